"""Counting eigenvalues without computing them, by Sylvester's law of inertia."""

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import SolverError
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil
from eigenladder.linalg.residuals import row_sizes


def negative_eigenvalues(matrix: Sparse) -> int:
    """The signs of D in L D L^T. Without pivoting they count only if the factors solve well."""
    from eigenladder.linalg.ldlt.multifrontal import Multifrontal

    ldl = Multifrontal(matrix)
    ldl.factorise(matrix)
    sizes = row_sizes(matrix)
    rhs = sizes * np.random.default_rng(0).standard_normal(len(sizes))
    with np.errstate(all="ignore"):
        x = ldl.solve(rhs)
        error = np.linalg.norm(matrix @ x - rhs) / np.linalg.norm(sizes * x)
    if not error < 1e-9:
        raise SolverError("the inertia cannot be read: a pivot is zero. Change the mesh slightly.")
    return int((ldl.diagonal < 0).sum())


def eigenvalues_below(pencil: Pencil, bound: float) -> int:
    # The first field of a saddle-point system adds negative pivots at every shift.
    offset = pencil.blocks[0] if len(pencil.blocks) > 1 else 0
    unwanted = 0 if pencil.kernel is None else pencil.kernel.shape[1]
    return negative_eigenvalues(pencil.a - bound * pencil.b) - offset - unwanted


def confirm_count(pencil: Pencil, modes: Modes, errors: Array) -> None:
    """Raise if the pencil has more eigenvalues below the last of `modes` than were found."""
    top = float(modes.values.max())
    margin = 4 * float(errors.max()) + 1e-7 * max(abs(top), pencil.scale)
    known = np.concatenate([modes.values, modes.extras.get("rejected_values", [])])
    found, present = int((known < top - margin / 2).sum()), eigenvalues_below(pencil, top - margin)
    if present > found:
        raise SolverError(
            f"verify: the matrices have {present} eigenvalues below {top - margin:.6g}, but only "
            f"{found} were found. Raise `coarse`, or use the scheme `direct`."
        )
