"""Solving with A - shift B, for one shift after another."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
from scipy.sparse import diags_array

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import SolverError
from eigenladder.linalg.residuals import row_sizes

if TYPE_CHECKING:
    from eigenladder.linalg.ldlt.multifrontal import Multifrontal

# With fewer entries than this, SuperLU has finished before Numba is imported.
_SMALL = 100_000
_CONVERGED, _ACCEPTABLE, _REFINEMENTS = 2e-15, 1e-12, 6


class ShiftedSolver:
    """Large symmetric systems use a threaded LDL^T, whose ordering serves all shifts.

    It does not pivot. So each solution is refined until its backward error is round-off, and
    if that fails, a factorisation with pivoting takes over.
    """

    def __init__(self, a: Sparse, b: Sparse, shift: complex, symmetric: bool = True) -> None:
        self.a, self.b, self.symmetric = a, b, symmetric
        self._sizes = row_sizes(a), row_sizes(b)
        self._ldl: Multifrontal | None = None
        self.factorise(shift)

    def factorise(self, shift: complex) -> None:
        self.shift = shift
        is_symmetric = np.isrealobj(shift) and (self.symmetric or shift == 0)
        large = self.a.nnz >= _SMALL and is_symmetric
        if not (large and (self.a.diagonal() - shift * self.b.diagonal()).all()):
            self._pivot()
            return
        from eigenladder.linalg.ldlt.multifrontal import Multifrontal

        ldl = self._ldl or (
            Multifrontal(self.a, self.b) if self.symmetric else Multifrontal(self.a)
        )
        ldl.factorise(self.a - shift * self.b if shift else self.a)
        self._ldl = ldl
        self._apply: Callable[[Array, bool], Array] = lambda rhs, _transposed: ldl.solve(rhs)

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
        if self._ldl is None:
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

        self._ldl = None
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


def warm_up(matrix: Sparse) -> None:
    """Load the kernels that a matrix of this size needs, so that a clock can start after it."""
    if matrix.nnz >= _SMALL:
        from eigenladder.linalg.ldlt.multifrontal import load_kernels

        load_kernels()


def projector_off(kernel: Sparse | None, b: Sparse) -> Callable[[Array], Array]:
    """The B-orthogonal projection that removes the span of `kernel`."""
    if kernel is None or kernel.shape[1] == 0:
        return lambda vectors: vectors
    weighted = (kernel.T @ b).tocsr()
    gram = weighted @ kernel
    solver = ShiftedSolver(gram, gram, 0.0)
    return lambda vectors: vectors - kernel @ solver.solve(weighted @ vectors)
