"""The first wanted eigenpairs of any pencil, by shift-invert."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import SolverError
from eigenladder.linalg.eigen.arnoldi import ArnoldiSearch
from eigenladder.linalg.eigen.lanczos import LanczosSearch
from eigenladder.linalg.inertia import eigenvalues_below
from eigenladder.linalg.modes import SAME_VALUE, Modes
from eigenladder.linalg.pencil import Pencil

# Given a pencil and a shift, it makes an object with the `capacity` and `nearest` of LanczosSearch.
Search = Callable[[Pencil, float], Any]

_ASIDE = 1.2345e-4  # relative, and no round number


def first_modes(pencil: Pencil, count: int, symmetric_search: Search = LanczosSearch) -> Modes:
    if pencil.near is not None:
        return _nearest_modes(pencil, count, *pencil.near, symmetric_search)
    search = (symmetric_search if pencil.symmetric else ArnoldiSearch)(pencil, pencil.shift)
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


def _nearest_modes(
    pencil: Pencil, count: int, target: float, reported: Callable[[Array], Array], search: Search
) -> Modes:
    """In the order of their distance. Those of a symmetric pencil get their true index."""
    # Slightly off, since the target may be an eigenvalue itself.
    shift = target - _ASIDE * max(abs(target), pencil.scale)
    if pencil.symmetric:
        modes = search(pencil, shift).nearest(count + 2)
        first = eigenvalues_below(pencil, shift) - (modes.values < shift).sum() + 1
        index, left_out = first + np.arange(len(modes.values)), None
        if pencil.select is not None:  # it leaves out some of the lowest modes
            left_out = first_modes(replace(pencil, near=None), 1, search).left_out
            index = index - len(left_out.values if left_out else [])
        modes = Modes(modes.values, modes.vectors, index=index, left_out=left_out)
        modes = modes.take(np.flatnonzero(index >= 1)) if left_out else modes
    else:
        modes = with_quotients(pencil, ArnoldiSearch(pencil, shift).nearest(2 * count + 4))
    distances = np.abs(reported(modes.values) - reported(np.array([target])))
    # Of copies, those nearest the target in the spectrum's order come first.
    places = np.abs(np.arange(len(distances)) + 0.5 - (modes.values.real < target).sum())
    ranks = np.round(distances / (SAME_VALUE * max(distances.max(), 1e-300)))
    return modes.take(np.lexsort((places, ranks))[:count])


def in_rising_order(modes: Modes, count: int, reported: Callable[[Array], Array]) -> Modes:
    """Sorts the first `count` by their real parts, the upper one of a pair first."""
    values = reported(modes.values[:count])
    order = np.lexsort(
        (-values.imag, np.round(values.real / np.abs(values).max(initial=1e-300), 12))
    )
    if modes.index is not None:
        order = np.argsort(modes.index[:count])
    return modes.take(np.append(order, np.arange(len(order), len(modes.values))))


def with_quotients(pencil: Pencil, modes: Modes) -> Modes:
    """Values from two-sided quotients, whose error is the product of the two vectors' errors."""
    values = pencil.quotients(modes.duals, modes.vectors)
    if np.iscomplexobj(modes.values):
        values = np.where(modes.values.imag == 0, values.real, values).astype(complex)
    return replace(modes, values=values)
