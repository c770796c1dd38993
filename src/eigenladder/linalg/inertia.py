"""Counting eigenvalues without computing them, by Sylvester's law of inertia."""

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import SolverError
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil


def negative_eigenvalues(matrix: Sparse) -> int:
    """SuperLU gives L D L^T when it pivots on the diagonal only; NGSolve does not expose D."""
    from scipy.sparse.linalg import splu

    # Relaxed supernodes would multiply the fill on our numbering.
    options = {"SymmetricMode": True}
    try:
        factor = splu(
            matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, options=options
        )
    except RuntimeError:
        factor = None
    if factor is None or not np.array_equal(factor.perm_r, factor.perm_c):
        raise SolverError("the inertia cannot be read: a pivot is zero. Change the mesh slightly.")
    return int((factor.U.diagonal() < 0).sum())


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
