"""Solving with A - shift B, for one shift after another.

The methods are a sparse LDL^T or LU factorisation and iterative refinement (Higham, Accuracy and
stability of numerical algorithms).
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csr_array, diags_array, eye_array

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import SolverError
from eigenladder.linalg.pencil import Pencil, Symmetry, times
from eigenladder.linalg.real_forms import real_form, real_pattern
from eigenladder.linalg.residuals import row_sizes
from eigenladder.linalg.superlu import counted_solve, has_positive_pivots, symmetric_superlu
from eigenladder.machine import backends
from eigenladder.machine.backends import Fill
from eigenladder.machine.work import WORK

if TYPE_CHECKING:
    from eigenladder.linalg.ldlt.multifrontal import Multifrontal

# Unless its comment gives a source, each of these values is a judgement.

# Refinement stops at this backward error, a small multiple of round-off. A smaller one wastes
# solves, and a larger one leaves digits.
_CONVERGED = 2e-15
# Above this backward error, pivoting takes over. A smaller bound calls that slower method more
# often, and a larger one accepts poor solutions.
_ACCEPTABLE = 1e-12
# A solution takes at most this many solves. More persist with poor factors, and fewer turn to
# pivoting sooner.
_REFINEMENTS = 6
# A zero block is replaced at this relative size. It is the root of round-off, which balances the
# change of the matrix against the growth that tiny pivots cause.
_REGULARISATION = 1e-8
# Lanczos can bear this backward error without refinement, since a quotient squares it. A smaller
# bound refines more often, and a larger one trusts unstable factors.
_UNREFINED = 1e-11
# So many right sides are refined at a time, which is the block of `ldlt.substitution`. More would
# take memory, and fewer would read the factors more often.
_PANEL = 8


class ShiftedSolver:
    """A factorisation of A - shift B, which can be renewed for another shift.

    Large symmetric systems use a threaded LDL^T, whose ordering serves all shifts. It does not
    pivot. So unless the matrix is definite, each solution is refined until its backward error is
    round-off, and if that fails, a factorisation with pivoting takes over.
    """

    def __init__(self, pencil: Pencil, shift: complex) -> None:
        self.a, self.b = pencil.a, pencil.b
        self._symmetry, self._fill = pencil.symmetry, pencil.fill
        self._transposes = self.a.T, self.b.T
        self._ldl: Multifrontal | None = None
        self.factorise(shift)

    @classmethod
    def of_hermitian(cls, matrix: Sparse, fill: Fill = Fill.USUAL) -> "ShiftedSolver":
        """Return a solver for one Hermitian matrix, with no shift."""
        return cls(Pencil(matrix, matrix, scale=1.0, fill=fill), 0.0)

    @classmethod
    def at_shift_of(cls, pencil: Pencil) -> "ShiftedSolver":
        """Return a solver at the pencil's shift. A spare one is taken out of the pencil."""
        while pencil.spare_solvers:
            spare = pencil.spare_solvers.pop()
            if spare.a is pencil.a and spare.b is pencil.b and spare.shift == pencil.shift:
                return spare
        return cls(pencil, pencil.shift)

    def factorise(self, shift: complex) -> None:
        """Factorise at this shift, and note whether the pivots prove the matrix definite."""
        self._factorise(shift)
        self.is_definite = self._is_stable

    def _factorise(self, shift: complex) -> None:
        """Factorise by LDL^T if the matrix is large and Hermitian, or else by LU."""
        a, b, self.shift = self.a, self.b, shift
        self._is_real = not any(map(np.iscomplexobj, (a, b, shift) if shift else (a,)))
        self._is_stable = False
        is_symmetric = self._symmetry is Symmetry.FULL
        is_hermitian = np.isrealobj(shift) and (
            is_symmetric or (self._symmetry is Symmetry.OF_A and shift == 0)
        )
        has_diagonal = is_hermitian and (a.diagonal() - shift * b.diagonal()).all()
        if not (is_hermitian and backends.kernels_factorise(a.nnz, self._fill)):
            self._superlu(pivoting=not has_diagonal)
            return
        if backends.factorises_densely(a.shape[0], a.nnz) and self._is_real and self._cholesky():
            return
        from eigenladder.linalg.ldlt.multifrontal import Multifrontal

        # `patterns` decide the ordering, and `terms` give the entries.
        patterns = (a, b) if is_symmetric else (a,)
        terms: tuple[Any, ...] = (a, b, shift)
        if not has_diagonal:
            terms, self._ldl = (_regularised(self._matrix()),), None
            patterns = (*patterns, eye_array(a.shape[0], format="csr"))
        if not self._is_real:
            terms = (real_form(self._matrix() if has_diagonal else terms[0]),)
        ldl = self._ldl or Multifrontal(
            *(patterns if self._is_real else map(real_pattern, patterns))
        )
        ldl.factorise(*terms)
        self._is_regularised = not has_diagonal
        self._is_stable = bool(has_diagonal and (ldl.diagonal > 0).all())
        is_real = self._is_real  # a closure over `self` would keep the factors until a collection

        def apply(rhs: Array, transposed: bool) -> Array:
            if is_real:
                return ldl.solve(rhs)
            columns = np.ascontiguousarray((rhs.conj() if transposed else rhs).T, complex)
            solution = np.column_stack([ldl.solve(c).view(complex) for c in columns.view(float)])
            return solution.conj() if transposed else solution

        self._ldl, self._has_pivoted = ldl, False
        self._apply: Callable[[Array, bool], Array] = apply

    def negative_pivots(self) -> int | None:
        """Count the negative pivots, or return None unless a real LDL^T solves well unrefined.

        After a successful count, solutions at this shift are no longer refined.
        """
        if self._ldl is None or not self._is_real or self._is_regularised:
            return None
        sizes = self._sizes[0] + abs(self.shift) * self._sizes[1]
        rhs = sizes * np.random.default_rng(0).standard_normal(len(sizes))
        with np.errstate(all="ignore"):
            x = self._ldl.solve(rhs)
            residual = rhs - self.a @ x + self.shift * (self.b @ x)
            self._is_stable = bool(
                np.linalg.norm(residual) < _UNREFINED * np.linalg.norm(sizes * x)
            )
        return int((self._ldl.diagonal < 0).sum()) if self._is_stable else None

    def solve(self, rhs: Array, transposed: bool = False) -> Array:
        """Return the x with (A - shift B) x = rhs, for a vector or for each column of a block."""
        if np.iscomplexobj(rhs) and self._is_real:
            return self.solve(rhs.real, transposed) + 1j * self.solve(rhs.imag, transposed)
        if not rhs.any():
            return np.zeros_like(rhs)
        columns = np.ascontiguousarray(rhs).reshape(len(rhs), -1)
        if self._is_stable:
            return self._apply(columns, transposed).reshape(rhs.shape)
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
        """Return the best solution that refinement reaches, and its largest backward error."""
        a, b = self._transposes if transposed else (self.a, self.b)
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

    @cached_property
    def _sizes(self) -> tuple[Array, Array]:
        """Return the sizes of the rows of A and of B, which stable factors never need."""
        return row_sizes(self.a), row_sizes(self.b)

    def _matrix(self) -> Sparse:
        return self.a - self.shift * self.b if self.shift else self.a

    def _cholesky(self) -> bool:
        """Factorise the matrix as a full one, and tell whether it was definite, as that needs."""
        try:
            factor = cho_factor(self._matrix().toarray(order="F"), overwrite_a=True)
        except np.linalg.LinAlgError:
            return False
        rows = self.a.shape[0]
        WORK.add(rows**3 / 6)

        def apply(rhs: Array, _transposed: bool) -> Array:
            WORK.add(rows * rhs.size)
            return np.ascontiguousarray(cho_solve(factor, rhs, check_finite=False))

        self._ldl, self._is_stable, self._apply = None, True, apply
        return True

    def _superlu(self, pivoting: bool) -> None:
        from scipy.sparse.linalg import splu

        self._ldl, self._has_pivoted, matrix = None, pivoting, self._matrix()
        try:
            if not pivoting:
                factor = symmetric_superlu(matrix)
                self._apply, self._is_stable = counted_solve(factor), has_positive_pivots(factor)
                return
            # Pivots are chosen by size, so the blocks of a system are first brought to one size.
            weights = 1 / np.sqrt(self._sizes[0] + abs(self.shift) * self._sizes[1])
            solve = counted_solve(
                splu((diags_array(weights) @ matrix @ diags_array(weights)).tocsc())
            )
        except RuntimeError:
            if not pivoting:
                return self._superlu(pivoting=True)
            raise SolverError(
                "a shifted matrix is singular. Choose another `coarse` level."
            ) from None
        self._apply = lambda rhs, transposed: (
            weights[:, None] * solve(weights[:, None] * rhs, transposed)
        )


def _regularised(matrix: Sparse) -> Sparse:
    """Return a saddle point matrix with its zero block replaced by a tiny negative diagonal.

    That is a small multiple of the Schur complement's diagonal. It makes the matrix quasi-definite,
    so it needs no pivoting (Vanderbei, Symmetric quasidefinite matrices), and iterative refinement
    removes the error.
    """
    diagonal, squares = matrix.diagonal().real, abs(matrix).power(2)
    filled = diagonal
    for _ in range(2):  # twice, for a multiplier on a multiplier
        inverse = np.divide(1, filled, np.zeros(len(filled)), where=filled != 0)
        filled = np.where(filled == 0, -(squares @ inverse), filled)
    return csr_array(matrix + diags_array(_REGULARISATION * (filled - diagonal)))


def _lengths(columns: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->j", columns.conj(), columns).real)


def warm_up(pencil: Pencil) -> None:
    """Load the kernels that a matrix of this size needs, so that a clock can start after it."""
    is_small = backends.factorises_densely(pencil.size, pencil.a.nnz)
    if backends.kernels_factorise(pencil.a.nnz, pencil.fill) and not is_small:
        from eigenladder.linalg.ldlt.multifrontal import load_kernels

        load_kernels()


def projector_off_kernel(pencil: Pencil) -> Callable[[Array], Array]:
    """Return the B-orthogonal projection that removes the span of the pencil's kernel."""
    kernel, b, gram = pencil.kernel, pencil.b, pencil.kernel_gram
    if kernel is None or kernel.shape[1] == 0:
        return lambda vectors: vectors
    adjoint = kernel.conj().T.tocsr()
    solver = ShiftedSolver.of_hermitian(gram() if gram else adjoint @ b @ kernel, fill=pencil.fill)
    return lambda vectors: vectors - times(kernel, solver.solve(times(adjoint, times(b, vectors))))
