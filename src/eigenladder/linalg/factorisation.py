"""Solving with A - shift B, for one shift after another."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse import coo_array, diags_array, tril

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import SolverError
from eigenladder.linalg.accuracy import row_sizes
from eigenladder.threads import ngsolve_tasks

# Below this size SuperLU has finished before NGSolve is imported.
_SMALL = 3000
_CONVERGED, _ACCEPTABLE, _REFINEMENTS = 2e-15, 1e-12, 6


class ShiftedSolver:
    """Large symmetric systems use NGSolve's threaded LDL^T, whose ordering serves all shifts.

    It does not pivot. So each solution is refined until its backward error is round-off, and
    if that fails, a factorisation with pivoting takes over.
    """

    def __init__(self, a: Sparse, b: Sparse, shift: complex, symmetric: bool = True) -> None:
        self.a, self.b, self.symmetric = a, b, symmetric
        self._sizes = row_sizes(a), row_sizes(b)
        self._ldl: _NgsolveFactor | None = None
        self.factorise(shift)

    def factorise(self, shift: complex) -> None:
        self.shift = shift
        is_symmetric = np.isrealobj(shift) and (self.symmetric or shift == 0)
        large = self.a.shape[0] >= _SMALL and is_symmetric
        if not (large and (self.a.diagonal() - shift * self.b.diagonal()).all()):
            self._pivot()
            return
        # As one complex matrix, A and B keep a common pattern whatever cancels.
        both = tril(self.a, format="csr")
        if self.symmetric:
            both = both + 1j * tril(self.b, format="csr")
        lower = both.tocoo()
        lower.data = lower.data.real - shift * lower.data.imag
        del both
        if self._ldl is None:
            self._ldl = _NgsolveFactor(lower)
        else:
            self._ldl.update(lower)
        self._apply: Callable[[Array, bool], Array] = self._ldl.solve
        self._pivoted = False

    def solve(self, rhs: Array, transposed: bool = False) -> Array:
        if rhs.ndim == 2:
            return np.column_stack([self.solve(column, transposed) for column in rhs.T])
        if np.iscomplexobj(rhs) and np.isrealobj(self.shift):
            return self.solve(rhs.real, transposed) + 1j * self.solve(rhs.imag, transposed)
        if not rhs.any():
            return np.zeros_like(rhs)
        with np.errstate(all="ignore"):  # a tiny pivot may overflow, which the error shows
            solution, error = self._refined(np.ascontiguousarray(rhs), transposed)
        if error <= _ACCEPTABLE:
            return solution
        if self._pivoted:
            raise SolverError(f"a linear system could not be solved (backward error {error:.0e}).")
        self._pivot()
        return self.solve(rhs, transposed)

    def _refined(self, rhs: Array, transposed: bool) -> tuple[Array, float]:
        a, b = (self.a.T, self.b.T) if transposed else (self.a, self.b)
        sizes = self._sizes[0] + abs(self.shift) * self._sizes[1]
        solution, residual, error = np.zeros(len(rhs)), rhs, np.inf
        for _ in range(_REFINEMENTS):
            trial = solution + self._apply(residual, transposed)
            residual = rhs - a @ trial
            if self.shift != 0:
                residual = residual + self.shift * (b @ trial)
            reached = float(
                np.linalg.norm(residual) / (np.linalg.norm(sizes * trial) + np.linalg.norm(rhs))
            )
            if not (reached < error and np.isfinite(np.linalg.norm(trial))):
                break
            solution, error = trial, reached
            if error <= _CONVERGED:
                break
        return solution, error

    def _pivot(self) -> None:
        from scipy.sparse.linalg import splu

        self._ldl, self._pivoted = None, True
        matrix = self.a - self.shift * self.b
        # Pivots are chosen by size, so the blocks of a system are first brought to one size.
        weights = 1 / np.sqrt(self._sizes[0] + abs(self.shift) * self._sizes[1])
        try:
            factor = splu((diags_array(weights) @ matrix @ diags_array(weights)).tocsc())
        except RuntimeError:
            raise SolverError(
                "a shifted matrix is singular. Choose another `coarse` level."
            ) from None
        self._apply = lambda rhs, transposed: (
            weights * factor.solve(weights * rhs, "NT"[transposed])
        )


class _NgsolveFactor:
    """Of a symmetric matrix, so transposing changes nothing."""

    def __init__(self, matrix: coo_array) -> None:
        self._matrix = _to_ngsolve(matrix)
        with ngsolve_tasks():
            self._inverse = self._matrix.Inverse(inverse="sparsecholesky")
        self._rhs, self._solution = (self._matrix.CreateColVector() for _ in range(2))

    def update(self, matrix: coo_array) -> None:
        """New values on the same pattern."""
        fresh = _to_ngsolve(matrix)  # named, since its vector does not keep it alive
        self._matrix.AsVector().data = fresh.AsVector()
        with ngsolve_tasks():
            self._inverse.Update()

    def solve(self, rhs: Array, _transposed: bool) -> Array:
        self._rhs.FV().NumPy()[:] = rhs
        with ngsolve_tasks():
            self._inverse.Mult(self._rhs, self._solution)
        return np.array(self._solution.FV().NumPy())


def _to_ngsolve(matrix: coo_array) -> Any:
    from ngsolve.la import SparseMatrixd
    from pyngcore import Array_D_S, Array_I_S

    parts = Array_I_S(matrix.nnz), Array_I_S(matrix.nnz), Array_D_S(matrix.nnz)
    for part, values in zip(parts, (matrix.row, matrix.col, matrix.data), strict=True):
        part.NumPy()[:] = values
    with ngsolve_tasks():
        return SparseMatrixd.CreateFromCOO(*parts, *matrix.shape)


def projector_off(kernel: Sparse | None, b: Sparse) -> Callable[[Array], Array]:
    """The B-orthogonal projection that removes the span of `kernel`."""
    if kernel is None or kernel.shape[1] == 0:
        return lambda vectors: vectors
    weighted = (kernel.T @ b).tocsr()
    gram = weighted @ kernel
    solver = ShiftedSolver(gram, gram, 0.0)
    return lambda vectors: vectors - kernel @ solver.solve(weighted @ vectors)
