"""The first wanted eigenpairs of any pencil, by shift-invert."""

from dataclasses import replace

import numpy as np

from eigenladder.errors import SolverError
from eigenladder.linalg.eigen.arnoldi import ArnoldiSearch
from eigenladder.linalg.eigen.lanczos import LanczosSearch
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil


def first_modes(pencil: Pencil, count: int) -> Modes:
    search = LanczosSearch(pencil) if pencil.symmetric else ArnoldiSearch(pencil, pencil.floor)
    select = pencil.select or (lambda modes, _: modes)
    asked = count if pencil.select is None else 2 * count + 2
    while True:
        candidates = search.nearest(asked)
        exhausted = asked >= search.capacity or len(candidates.values) < asked
        if not pencil.symmetric:
            reach = np.inf if exhausted else float(np.abs(candidates.values).max())
            candidates = replace(candidates, beyond=reach)
        modes = select(candidates, count)
        if modes is not None:
            break
        if exhausted:
            raise SolverError(
                f"this mesh has fewer than {count} eigenvalues of the wanted kind. Start from a "
                "finer mesh, or ask for fewer eigenvalues."
            )
        asked += max(4, asked // 2)
    return modes if pencil.symmetric else with_quotients(pencil, modes)


def with_quotients(pencil: Pencil, modes: Modes) -> Modes:
    """Values from two-sided quotients, whose error is the product of the two vectors' errors."""
    values = pencil.quotients(modes.duals, modes.vectors)
    if np.iscomplexobj(modes.values):
        values = np.where(modes.values.imag == 0, values.real, values).astype(complex)
    return replace(modes, values=values)
