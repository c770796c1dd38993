"""Sparse LU factors from SciPy's SuperLU, with their solves and the signs of their pivots."""

from collections.abc import Callable
from typing import Any

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.machine.work import WORK


def symmetric_superlu(matrix: Sparse) -> Any:
    """Return SuperLU's factors of a Hermitian matrix, with diagonal pivots unless one is zero."""
    from scipy.sparse.linalg import splu

    # The conjugate transpose is the same matrix in column form.
    by_columns = matrix.T.conj(copy=True)
    # With this ordering, relaxed supernodes only pad the factors with zeros.
    return splu(by_columns, "MMD_AT_PLUS_A", 0.0, relax=1, options={"SymmetricMode": True})


def counted_solve(factor: Any) -> Callable[[Array, bool], Array]:
    """Return SuperLU's solve, and count its work as if all columns were equally long."""
    WORK.add((factor.nnz / 2) ** 2 / max(factor.shape[0], 1))

    def solve(rhs: Array, transposed: bool) -> Array:
        WORK.add(factor.nnz * rhs.shape[1])
        return factor.solve(rhs, "NT"[transposed])

    return solve


def has_positive_pivots(factor: Any) -> bool:
    """Tell whether SuperLU has taken positive diagonal pivots only, which is always stable."""
    return np.array_equal(factor.perm_r, factor.perm_c) and (factor.U.diagonal().real > 0).all()
