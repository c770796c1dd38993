"""Right and left eigenvectors of a non-symmetric pencil near a shift, with their copies.

ARPACK finds the largest eigenvalues of scale (A - shift B)^-1 B, and of the same operator for the
transposed pencil (Lehoucq, Sorensen and Yang, ARPACK Users' Guide). Each invariant subspace grows
by deflation, until a probe of its complement finds nothing nearer.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import SolverError
from eigenladder.linalg.modes import SAME_VALUE, Modes, clusters
from eigenladder.linalg.pencil import Pencil, bilinear
from eigenladder.linalg.residuals import row_sizes
from eigenladder.linalg.shifted_solver import ShiftedSolver

# Unless its comment gives a source, each of these values is a judgement.

# A pair has converged at this relative residual. Without symmetry a Ritz value's error is of first
# order in it, so a larger one costs digits. A smaller one costs steps.
_TOLERANCE = 1e-11
# A probe for a missed value stops at this residual. A smaller one costs steps in every search, and
# a larger one makes more probes need a second, exact run.
_PROBE_TOLERANCE = 1e-4
# Up to this size, or four times the count, the basis is the whole space. That has a cubic cost, but
# ARPACK needs room.
_DENSE = 150
# ARPACK's basis has this many spare vectors at first, and three times as many after each failure,
# up to the second number. More take memory and orthogonalisation, and fewer converge slowly.
_FIRST_WIDTH, _WIDEST = 16, 144
# A run fails after this many restarts, or at the widest basis after the second number. Higher
# limits persist with too narrow a basis, and lower ones discard runs that would converge.
_RESTARTS, _LAST_RESTARTS = 12, 300
# There are so many searches at most, with a balancing after each. More reach stronger convection,
# but delay the error.
_BALANCINGS = 6
# The sides are balanced once the cosine between their row norms exceeds this. A higher bound
# repeats searches needlessly, and a lower one accepts sensitive values.
_OVERLAP = 1e-2
# This is added to the row norms. With less, round-off would set the weights; with more, one
# balancing would achieve less.
_NOISE = 1e-13
# The search ends with this many unwanted copies of the last wanted value, since a mixed form may
# have one for each unknown. More cost Arnoldi runs, and fewer may cut a true multiple value.
_SPARE_COPIES = 8
# This relative margin serves the cut-off, and matches left values to right ones. A smaller one
# loses sensitive copies, and a larger one joins distinct values.
_SAME_RECIPROCAL = 100 * SAME_VALUE
# A reciprocal below this share of the largest belongs to an infinite eigenvalue. A smaller bound
# takes round-off for a value, and a larger one drops distant values.
_INFINITE = 1e-12
# A matrix equals its transpose within this share of its rows' sizes. A smaller bound wastes a
# search for left vectors, and a larger one gives wrong ones.
_ASYMMETRY = 1e-12
# New directions below this relative singular value are dropped. A smaller bound keeps the noise
# between two conjugate vectors, and a larger one loses nearly parallel modes.
_RANK_TOLERANCE = 1e-7


class ArnoldiSearch:
    """A search that finds more and more of the spectrum around a shift."""

    def __init__(self, pencil: Pencil, shift: complex) -> None:
        self.pencil, self.shift, self.capacity = pencil, shift, pencil.size
        self._solver = ShiftedSolver(pencil, shift)
        self._start(np.ones(pencil.size))

    def _start(self, weights: Array) -> None:
        """Start afresh, with right vectors divided by `weights` and left ones multiplied."""
        pencil, self._weights = self.pencil, weights
        b, transposed = pencil.b, pencil.b.T

        def right(x: Array) -> Array:
            return pencil.scale * (self._solver.solve(b @ (weights * x.T).T).T / weights).T

        def left(y: Array) -> Array:
            return (
                pencil.scale
                * (self._solver.solve(transposed @ (y.T / weights).T, True).T * weights).T
            )

        kind = np.result_type(self.shift, pencil.a.dtype, b.dtype)
        self.right = self.left = _InvariantSubspace(right, pencil.size, kind)
        # A complex symmetric pencil, as with a PML, needs no separate left search.
        if not (_equals_its_transpose(pencil.a) and _equals_its_transpose(b)):
            self.left = _InvariantSubspace(left, pencil.size, kind)

    def _balance(self, count: int) -> None:
        """Rescale the unknowns until the right and the left vectors overlap.

        Under strong convection they live at opposite ends of the domain. The operator is then far
        from normal, and Arnoldi's values are slow and wrong. Scaling makes both alike (Chen and
        Demmel, Balancing sparse matrices for computing eigenvalues).
        """
        for _ in range(_BALANCINGS):
            x, y = (
                np.linalg.norm(side.extend_to(count), axis=1) for side in (self.right, self.left)
            )
            if x @ y > _OVERLAP * np.linalg.norm(x) * np.linalg.norm(y):
                return
            self._start(self._weights * np.sqrt((x + _NOISE) / (y + _NOISE)))
        raise SolverError(
            "the eigenvalues are too sensitive to be computed: their right and left vectors hardly "
            "overlap. Weaken the convection, or transform it away."
        )

    def nearest(self, count: int) -> Modes:
        """Return at least the `count` pairs nearest the shift, by distance, or all finite ones."""
        self._balance(count)
        least = self.right.grow(count)
        if self.left is not self.right:
            self.left.grow(count)
        reciprocals = self.right.eigenvalues()  # each is scale / (lambda - shift)
        finite = max(least * (1 - _SAME_RECIPROCAL), _INFINITE * abs(reciprocals[0]))
        reciprocals = reciprocals[np.abs(reciprocals) >= finite]
        values, rights, lefts = [], [], []
        for group in clusters(reciprocals, 0):
            centre = reciprocals[group].mean()
            if self.right.kind.kind == "f" and abs(centre.imag) <= SAME_VALUE * abs(centre):
                centre = centre.real
            # Of very many copies, the two sides may have found different numbers.
            on_left = np.isclose(self.left.eigenvalues(), centre, _SAME_RECIPROCAL, 0).sum()
            copies = on_left if _SPARE_COPIES <= on_left < len(group) else len(group)
            right, left = (side.eigenspace(centre, copies) for side in (self.right, self.left))
            right, left = right * self._weights[:, None], left / self._weights[:, None]
            values += [self.shift + self.pencil.scale / centre] * copies
            rights.append(right)
            lefts.append(biorthogonal(self.pencil, left, right))
        return Modes(np.array(values, dtype=complex), np.hstack(rights), np.hstack(lefts))


def biorthogonal(pencil: Pencil, left: Array, right: Array) -> Array:
    """Return the basis Y of the span of `left` with Y^T B X = I, where X is `right`."""
    return np.asarray(left @ np.linalg.pinv(bilinear(pencil.b, left, right)).T)


def _equals_its_transpose(matrix: Sparse) -> bool:
    probe = np.random.default_rng(0).standard_normal(matrix.shape[0])
    return bool((np.abs(matrix @ probe - matrix.T @ probe) <= _ASYMMETRY * row_sizes(matrix)).all())


class _InvariantSubspace:
    """An orthonormal basis for an operator's largest eigenvalues, grown by deflation."""

    def __init__(self, operator: Callable[[Array], Array], size: int, kind: np.dtype) -> None:
        self.operator, self.size, self.kind = operator, size, kind
        self.basis = self.image = np.empty((size, 0), dtype=kind)
        self.random, self._spare_width = np.random.default_rng(0), _FIRST_WIDTH

    def extend_to(self, count: int) -> Array:
        """Extend the basis to about the `count` largest values, and return it.

        Copies of a multiple value may still be missing.
        """
        if self.size <= max(_DENSE, 4 * count):
            self._add(np.eye(self.size))
        elif count > self.basis.shape[1]:
            self._add(self._arnoldi(count - self.basis.shape[1], _TOLERANCE)[1])
        return self.basis

    def grow(self, count: int) -> float:
        """Include the `count` largest and their copies, and return the least modulus of these.

        Of the last, it may stop at `_SPARE_COPIES` further ones.
        """
        while True:
            least = float(np.abs(self.eigenvalues()[:count])[-1])
            if self.basis.shape[1] == self.size:
                return least
            if self._arnoldi(1, _PROBE_TOLERANCE)[0] < least * (1 - 100 * _PROBE_TOLERANCE):
                return least
            largest, vectors = self._arnoldi(2, _TOLERANCE)  # two, for a conjugate pair
            self._add(vectors)
            lower, upper = least * (1 - _SAME_RECIPROCAL), least * (1 + _SAME_RECIPROCAL)
            spare = (np.abs(self.eigenvalues()[count:]) > lower).sum()
            if largest < upper and (spare >= _SPARE_COPIES or largest < lower):
                return least

    def eigenvalues(self) -> Array:
        """Return the operator's eigenvalues in the subspace, by falling modulus."""
        values = scipy.linalg.eigvals(self.basis.conj().T @ self.image)
        return np.asarray(values[np.argsort(-np.abs(values))])

    def eigenspace(self, value: complex, multiplicity: int) -> Array:
        """Return an orthonormal basis of the eigenspace of `value`.

        It is found as a null space, since `eig` may give nearly parallel vectors for copies.
        """
        shifted = self.basis.conj().T @ self.image - value * np.eye(self.basis.shape[1])
        return np.asarray(self.basis @ scipy.linalg.svd(shifted)[2][-multiplicity:].conj().T)

    def _complement(self, vectors: Array) -> Array:
        return np.asarray(vectors - self.basis @ (self.basis.conj().T @ vectors))

    def _arnoldi(self, count: int, tolerance: float) -> tuple[float, Array]:
        """Return the largest modulus in the complement, and the `count` leading vectors there."""

        def deflated(vector: Array) -> Array:
            return self._complement(self.operator(self._complement(vector)))

        operator = LinearOperator((self.size, self.size), deflated, dtype=self.kind)
        start = deflated(self.random.standard_normal(self.size).astype(self.kind))
        # Among many values of nearly one modulus, a wide basis converges far sooner than restarts.
        while True:
            width = min(2 * count + self._spare_width, self.size)
            is_widest = self._spare_width >= _WIDEST
            try:
                values, vectors = eigs(
                    operator, count, v0=start, tol=tolerance, ncv=width,
                    maxiter=_LAST_RESTARTS if is_widest else _RESTARTS, rng=self.random,
                )  # fmt: skip
                return float(np.abs(values).max()), vectors
            except ArpackError as error:
                if is_widest:
                    raise SolverError(f"Arnoldi has not converged ({error}).") from None
                self._spare_width *= 3

    def _add(self, vectors: Array) -> None:
        if self.basis.shape[1] == self.size:
            return
        if self.kind.kind == "f":
            vectors = np.hstack([vectors.real, vectors.imag])
        new = scipy.linalg.orth(self._complement(self._complement(vectors)), rcond=_RANK_TOLERANCE)
        self.basis = np.hstack([self.basis, new])
        self.image = np.hstack([self.image, self.operator(new)])
