"""Solving with A - shift B, for one shift after another."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import diags_array

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import SolverError
from eigenladder.linalg.pencil import Pencil
from eigenladder.linalg.residuals import row_sizes

if TYPE_CHECKING:
    from eigenladder.linalg.ldlt.multifrontal import Multifrontal

# With fewer entries than this, SuperLU has finished before Numba is imported.
SMALL = 100_000
_SMALL_IF_LITTLE_FILL = 3_000_000
_CONVERGED, _ACCEPTABLE, _REFINEMENTS = 2e-15, 1e-12, 6
_PANEL = 8  # right-hand sides at a time


class ShiftedSolver:
    """Large symmetric systems use a threaded LDL^T, whose ordering serves all shifts.

    It does not pivot. So each solution is refined until its backward error is round-off, and
    if that fails, a factorisation with pivoting takes over.
    """

    def __init__(
        self,
        a: Sparse,
        b: Sparse,
        shift: complex,
        symmetric: bool = True,
        little_fill: bool = False,
    ) -> None:
        self.a, self.b, self.symmetric, self._little_fill = a, b, symmetric, little_fill
        self._sizes = row_sizes(a), row_sizes(b)
        self._ldl: Multifrontal | None = None
        self.factorise(shift)

    @classmethod
    def of(cls, pencil: Pencil, shift: complex) -> "ShiftedSolver":
        return cls(pencil.a, pencil.b, shift, pencil.symmetric, pencil.little_fill)

    def factorise(self, shift: complex) -> None:
        self.shift = shift
        is_symmetric = np.isrealobj(shift) and (self.symmetric or shift == 0)
        is_small = _is_small(self.a, self._little_fill)
        has_diagonal = is_symmetric and (self.a.diagonal() - shift * self.b.diagonal()).all()
        if is_small or not has_diagonal:
            self._superlu(pivoting=not (has_diagonal and self._little_fill))
            return
        from eigenladder.linalg.ldlt.multifrontal import Multifrontal

        ldl = self._ldl or (
            Multifrontal(self.a, self.b) if self.symmetric else Multifrontal(self.a)
        )
        ldl.factorise(self.a - shift * self.b if shift else self.a)
        self._ldl, self._has_pivoted = ldl, False
        self._apply: Callable[[Array, bool], Array] = lambda rhs, _transposed: np.column_stack(
            [ldl.solve(column) for column in rhs.T]
        )

    def solve(self, rhs: Array, transposed: bool = False) -> Array:
        if np.iscomplexobj(rhs) and np.isrealobj(self.shift):
            return self.solve(rhs.real, transposed) + 1j * self.solve(rhs.imag, transposed)
        if not rhs.any():
            return np.zeros_like(rhs)
        columns = np.ascontiguousarray(rhs).reshape(len(rhs), -1)
        with np.errstate(all="ignore"):  # a tiny pivot may overflow, which the error shows
            parts = [
                self._refined(columns[:, first : first + _PANEL], transposed)
                for first in range(0, columns.shape[1], _PANEL)
            ]
        if (error := max(error for _, error in parts)) <= _ACCEPTABLE:
            return np.hstack([solution for solution, _ in parts]).reshape(rhs.shape)
        if self._has_pivoted:
            raise SolverError(f"a linear system could not be solved (backward error {error:.0e}).")
        self._superlu(pivoting=True)
        return self.solve(rhs, transposed)

    def _refined(self, rhs: Array, transposed: bool) -> tuple[Array, float]:
        a, b = (self.a.T, self.b.T) if transposed else (self.a, self.b)
        sizes = (self._sizes[0] + abs(self.shift) * self._sizes[1])[:, None]
        solution, residual, error = np.zeros(rhs.shape), rhs, np.inf
        for _ in range(_REFINEMENTS):
            trial = solution + self._apply(residual, transposed)
            residual = rhs - a @ trial
            if self.shift != 0:
                residual = residual + self.shift * (b @ trial)
            scales = _lengths(sizes * trial) + _lengths(rhs)
            reached = float((_lengths(residual) / np.where(scales > 0, scales, 1)).max())
            if not (reached < error and np.isfinite(scales).all()):
                break
            solution, error = trial, reached
            if error <= _CONVERGED:
                break
        return solution, error

    def _superlu(self, pivoting: bool) -> None:
        from scipy.sparse.linalg import splu

        self._ldl, self._has_pivoted = None, pivoting
        matrix = self.a - self.shift * self.b if self.shift else self.a
        try:
            if not pivoting:
                factor = symmetric_superlu(matrix)
                self._apply = lambda rhs, _transposed: factor.solve(rhs)
                return
            # Pivots are chosen by size, so the blocks of a system are first brought to one size.
            weights = 1 / np.sqrt(self._sizes[0] + abs(self.shift) * self._sizes[1])
            factor = splu((diags_array(weights) @ matrix @ diags_array(weights)).tocsc())
        except RuntimeError:
            if not pivoting:
                return self._superlu(pivoting=True)
            raise SolverError(
                "a shifted matrix is singular. Choose another `coarse` level."
            ) from None
        self._apply = lambda rhs, transposed: (
            weights[:, None] * factor.solve(weights[:, None] * rhs, "NT"[transposed])
        )


def symmetric_superlu(matrix: Sparse) -> Any:
    """It keeps to the diagonal unless an entry there is zero."""
    from scipy.sparse.linalg import splu

    # The transpose is the same matrix in column form.
    return splu(matrix.T.copy(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})


def _is_small(matrix: Sparse, little_fill: bool) -> bool:
    return bool(matrix.nnz < (_SMALL_IF_LITTLE_FILL if little_fill else SMALL))


def _lengths(columns: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->j", columns.conj(), columns).real)


def warm_up(pencil: Pencil) -> None:
    """Load the kernels that a matrix of this size needs, so that a clock can start after it."""
    if not _is_small(pencil.a, pencil.little_fill):
        from eigenladder.linalg.ldlt.multifrontal import load_kernels

        load_kernels()


def projector_off(
    kernel: Sparse | None, b: Sparse, little_fill: bool = False
) -> Callable[[Array], Array]:
    """The B-orthogonal projection that removes the span of `kernel`."""
    if kernel is None or kernel.shape[1] == 0:
        return lambda vectors: vectors
    weighted = (kernel.T @ b).tocsr()
    gram = weighted @ kernel
    solver = ShiftedSolver(gram, gram, 0.0, little_fill=little_fill)
    return lambda vectors: vectors - kernel @ solver.solve(weighted @ vectors)
