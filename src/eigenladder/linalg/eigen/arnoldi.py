"""Right and left eigenvectors of a non-symmetric pencil near a shift, with no copy missed."""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from eigenladder.arrays import Array
from eigenladder.errors import SolverError
from eigenladder.linalg.modes import SAME_VALUE, Modes, clusters
from eigenladder.linalg.pencil import Pencil, bilinear
from eigenladder.linalg.shifted import ShiftedSolver

_TOLERANCE, _PROBE_TOLERANCE = 1e-11, 1e-4
_DENSE = 150


class ArnoldiSearch:
    """Finds more and more of the spectrum around a shift."""

    def __init__(self, pencil: Pencil, shift: complex) -> None:
        self.pencil, self.shift, self.capacity = pencil, shift, pencil.size
        solver = ShiftedSolver(pencil, shift)
        b, scale, kind = (
            pencil.b,
            pencil.scale,
            np.result_type(shift, pencil.a.dtype, pencil.b.dtype),
        )
        self.right = _InvariantSubspace(lambda x: scale * solver.solve(b @ x), pencil.size, kind)
        transposed = b.T
        self.left = _InvariantSubspace(
            lambda y: scale * solver.solve(transposed @ y, True), pencil.size, kind
        )

    def nearest(self, count: int) -> Modes:
        """At least the `count` pairs nearest the shift, by distance, or all the finite ones."""
        least = self.right.grow(count)
        self.left.grow(count)
        reciprocals = self.right.eigenvalues()
        finite = max(least * (1 - 100 * SAME_VALUE), 1e-12 * abs(reciprocals[0]))
        reciprocals = reciprocals[np.abs(reciprocals) >= finite]
        values, rights, lefts = [], [], []
        for group in clusters(reciprocals, 0):
            centre = reciprocals[group].mean()
            if self.right.kind.kind == "f" and abs(centre.imag) <= SAME_VALUE * abs(centre):
                centre = centre.real
            right, left = (side.eigenspace(centre, len(group)) for side in (self.right, self.left))
            values += [self.shift + self.pencil.scale / centre] * len(group)
            rights.append(right)
            lefts.append(biorthogonal(self.pencil, left, right))
        return Modes(np.array(values, dtype=complex), np.hstack(rights), np.hstack(lefts))


def biorthogonal(pencil: Pencil, left: Array, right: Array) -> Array:
    """The basis Y of span(left) with Y^T B X = I."""
    return np.asarray(left @ np.linalg.pinv(bilinear(pencil.b, left, right)).T)


class _InvariantSubspace:
    """An orthonormal basis for an operator's largest eigenvalues, grown by deflation."""

    def __init__(self, operator: Callable[[Array], Array], size: int, kind: np.dtype) -> None:
        self.operator, self.size, self.kind = operator, size, kind
        self.basis = self.image = np.empty((size, 0), dtype=kind)
        self.random = np.random.default_rng(0)

    def grow(self, count: int) -> float:
        """Include the `count` largest, with all copies, and return the least modulus of these."""
        if self.size <= max(_DENSE, 4 * count):
            self._add(np.eye(self.size))
        elif count > self.basis.shape[1]:
            self._add(self._arnoldi(count - self.basis.shape[1], _TOLERANCE)[1])
        while True:
            least = float(np.abs(self.eigenvalues()[:count])[-1])
            if self.basis.shape[1] == self.size:
                return least
            if self._arnoldi(1, _PROBE_TOLERANCE)[0] < least * (1 - 100 * _PROBE_TOLERANCE):
                return least
            self._add(self._arnoldi(2, _TOLERANCE)[1])

    def eigenvalues(self) -> Array:
        values = scipy.linalg.eigvals(self.basis.conj().T @ self.image)
        return np.asarray(values[np.argsort(-np.abs(values))])

    def eigenspace(self, value: complex, multiplicity: int) -> Array:
        """By a null space, since `eig` may give nearly parallel vectors for a multiple value."""
        shifted = self.basis.conj().T @ self.image - value * np.eye(self.basis.shape[1])
        return np.asarray(self.basis @ scipy.linalg.svd(shifted)[2][-multiplicity:].conj().T)

    def _complement(self, vectors: Array) -> Array:
        return np.asarray(vectors - self.basis @ (self.basis.conj().T @ vectors))

    def _arnoldi(self, count: int, tolerance: float) -> tuple[float, Array]:
        def deflated(vector: Array) -> Array:
            return self._complement(self.operator(self._complement(vector)))

        operator = LinearOperator((self.size, self.size), deflated, dtype=self.kind)
        start = deflated(self.random.standard_normal(self.size).astype(self.kind))
        try:
            values, vectors = eigs(
                operator,
                count,
                v0=start,
                tol=tolerance,
                ncv=2 * count + 16,
                maxiter=2000,
                rng=self.random,
            )
        except ArpackError as error:
            raise SolverError(f"Arnoldi has not converged ({error}).") from None
        return float(np.abs(values).max()), vectors

    def _add(self, vectors: Array) -> None:
        if self.basis.shape[1] == self.size:
            return
        if self.kind.kind == "f":
            vectors = np.hstack([vectors.real, vectors.imag])
        new = scipy.linalg.orth(self._complement(self._complement(vectors)), rcond=1e-7)
        self.basis = np.hstack([self.basis, new])
        self.image = np.hstack([self.image, self.operator(new)])
