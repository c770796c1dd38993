"""The eigenpairs of a symmetric pencil nearest a shift, by Lanczos, with no copy missed.

ARPACK iterates with (A - shift B)^-1 B in the inner product of B (Lehoucq, Sorensen and Yang,
ARPACK Users' Guide). One run sees only one direction of each eigenspace, so the complement of what
it found is then probed from random starts. Small pencils are solved as dense matrices, and those
with long rows by block Lanczos.
"""

from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from eigenladder.arrays import Array
from eigenladder.errors import SolverError
from eigenladder.linalg.eigen.block_lanczos import WIDTH, BlockLanczos
from eigenladder.linalg.inertia import eigenvalues_below, negative_eigenvalues
from eigenladder.linalg.modes import SAME_VALUE, Modes, clusters, whole_clusters
from eigenladder.linalg.pencil import Pencil, times
from eigenladder.linalg.shifted_solver import ShiftedSolver, projector_off_kernel

# Unless its comment gives a source, each of these values is a judgement.

# A pair has converged at this relative residual. The eigenvalue's error is about its square, which
# is round-off, so a smaller one only costs steps.
_TOLERANCE = 1e-8
# A probe for a missed value stops at this residual. A smaller one costs steps in every search, and
# a larger one makes more probes need a second, exact run.
_PROBE_TOLERANCE = 1e-4
# Block Lanczos asks for these residuals of the wanted pairs and of the next one, which only gives
# `Modes.beyond`. Smaller ones cost steps, and larger ones digits.
_BLOCK_TOLERANCE, _NEXT_TOLERANCE = 1e-7, 1e-2
# A guard's residual is this share of its gap to the wanted values, since only that gap is read. A
# smaller share costs steps, as guards converge last, and a larger one blurs the gap.
_SHARE_OF_GAP = 0.02
# A pencil with up to this many eigenvalues is solved as a dense matrix. That has a cubic cost, but
# ARPACK needs room for its basis.
_DENSE = 120
# For the same reason, a dense solve replaces the probes if fewer values than this are left to find.
_FEW_LEFT = 40
# Blocks are used above this many entries in a mean row. They take more solves but read the factors
# less often, which pays only where those are large.
_LONG_ROW = 100
# The shift moves up only if the spectrum is this many times the scale away; a compact domain has
# its lowest value at a tenth of that. A lower bound wastes first looks, and a higher one leaves
# crowded values to converge slowly.
_FAR = 1000
# This is the tolerance of a first look at the lowest values, and so the share of the distance that
# a move of the shift leaves. A smaller one makes the look dearer, and a larger one takes more
# moves.
_ROUGH = 0.02
# The shift keeps this relative distance from the lowest value. Nearer, round-off could decide the
# inertia; further off, very crowded values converge slowly.
_CLOSEST = 1e-7
# ARPACK's basis has two vectors for each value, and this many more in a full run and in a rough
# one. More take memory and orthogonalisation, and fewer take more restarts.
_SPARE_VECTORS, _PROBE_SPARE_VECTORS = 10, 7
# More restarts than this would mainly delay the error, and far fewer would fail on crowded values.
_MAX_RESTARTS = 2000


def _basis_for(count: int) -> int:
    """Return the size of basis that block Lanczos is expected to need, by a rule of thumb."""
    return 4 * count + 14 * WIDTH


class Part(Enum):
    """The part of the spectrum around the shift that is sought."""

    LOWEST = auto()  # the shift lies below the spectrum
    INTERIOR = auto()  # the nearest on either side
    ABOVE = auto()  # the nearest above it


@dataclass(frozen=True)
class Slack:
    """This says how far from exact the pairs may be. Only block Lanczos saves steps by it."""

    error: float = 0.0  # in each value, as a share of its distance from the shift
    guards: int = 0  # so many of the last pairs are only watched


_NO_SLACK = Slack()


class LanczosSearch:
    """A search for more and more of the spectrum, each time in the complement of what it has.

    It works on the unknowns where B is not zero. There B is definite, so a singular B needs no
    further care; one more solve extends each vector to the other unknowns.
    """

    def __init__(
        self,
        pencil: Pencil,
        shift: float,
        *,
        part: Part = Part.LOWEST,
        slack: Slack = _NO_SLACK,
        solver: ShiftedSolver | None = None,
    ) -> None:
        """A `solver` that is given has been factorised at this shift."""
        self.part, self.slack = part, slack
        self.pencil, self.shift, self.kind = pencil, shift, complex if pencil.is_complex else float
        self.solver = solver or ShiftedSolver(pencil, shift)
        self.support = np.flatnonzero(pencil.b.diagonal())
        self.reduced = len(self.support) < pencil.size
        self.b = pencil.b[self.support][:, self.support] if self.reduced else pencil.b
        kernel = None if pencil.kernel is None else pencil.kernel[self.support]
        self.off_kernel = projector_off_kernel(replace(pencil, b=self.b, kernel=kernel))
        self.capacity = len(self.support) - (0 if kernel is None else kernel.shape[1])
        self.capacity -= pencil.constraints
        if part is Part.ABOVE:
            self.capacity -= negative_eigenvalues(pencil.a - shift * pencil.b) - pencil.constraints
        self.values, self.vectors = np.empty(0), np.empty((len(self.support), 0), self.kind)
        self.random = np.random.default_rng(0)

    def nearest(self, count: int) -> Modes:
        """Return at least the nearest `count` pairs, or all that exist, in rising order."""
        count = min(count, self.capacity)
        if self.capacity <= max(_DENSE, 3 * count):
            self._find_all()
        elif self._takes_blocks(count) and (beyond := self._find_by_blocks(count)) is not None:
            return self._modes(count, beyond)
        elif count > len(self.values):
            if self.part is Part.LOWEST and not len(self.values):
                self._approach()
            self._add(*self._lanczos(count - len(self.values), _TOLERANCE))
        return self._modes(count, self._close_gaps(count))

    def _modes(self, count: int, beyond: float) -> Modes:
        kept = whole_clusters(self.values, count, self.pencil.scale)
        vectors = self.vectors[:, :kept]
        if self.reduced:
            vectors = self._solve(self.b @ vectors) * (self.values[:kept] - self.shift)
        modes = Modes(*self.pencil.ritz(vectors))
        return replace(modes, beyond=float(min([beyond, *self.values[kept:]])))

    def _takes_blocks(self, count: int) -> bool:
        """Tell whether blocks pay, as they do for the long rows of a high degree in space."""
        has_long_rows = max(self.pencil.a.nnz, self.b.nnz) > _LONG_ROW * self.pencil.size
        is_roomy = self.capacity > 4 * _basis_for(count)
        return has_long_rows and is_roomy and self.part is Part.LOWEST and not len(self.values)

    def _find_by_blocks(self, count: int) -> float | None:
        """Find the lowest `count` pairs by block Lanczos, and return the next eigenvalue.

        Return None if they do not converge, or if a cluster may have further copies.
        """
        lanczos = BlockLanczos(self._inverse, self.b, self.kind, _basis_for(count))
        needed = count - self.slack.guards
        while lanczos.size < 2 * _basis_for(count):
            lanczos.step()
            if lanczos.size < 3 * count + 2 * WIDTH:
                continue
            reciprocals, coordinates, residuals = (part[..., ::-1] for part in lanczos.ritz())
            values, errors = self.shift + 1 / reciprocals, residuals / reciprocals
            kept = whole_clusters(values[: count + WIDTH], count, self.pencil.scale)
            gaps = 1 - reciprocals[: kept + 1] / reciprocals[needed - 1]
            # A Ritz value's error is its squared residual over the gap to the values not yet found.
            tolerance = max(_BLOCK_TOLERANCE, np.sqrt(self.slack.error * gaps[kept]))
            allowed = np.maximum(tolerance, _SHARE_OF_GAP * gaps)
            allowed[kept] = np.inf if self.slack.guards else _NEXT_TOLERANCE
            if (errors[: kept + 1] < allowed).all():
                if max(map(len, clusters(values[:kept], self.pencil.scale))) >= WIDTH:
                    return None
                self._add(values[:kept], lanczos.vectors(coordinates[:, :kept]))
                return float(values[kept])
        return None

    def _approach(self) -> None:
        """Where the lowest values are crowded, as on a long strip, move the shift up to them."""
        # Two steps of inverse iteration estimate the distance from the shift to the spectrum.
        weighted = self.b @ np.random.default_rng(0).standard_normal(len(self.support))
        once = self._inverse(weighted)
        weighted = self.b @ once
        distance = abs(np.vdot(once, weighted) / np.vdot(self._inverse(weighted), weighted))
        while distance > _FAR * self.pencil.scale:
            first, second = np.sort(self._lanczos(2, _ROUGH)[0]) - self.shift
            nearer, distance = self.shift + (1 - _ROUGH) * first, _ROUGH * first
            try:
                is_crowded = 0 < second - first < 10 * _ROUGH * first
                if (
                    not is_crowded
                    or distance < _CLOSEST * nearer
                    or eigenvalues_below(self.pencil, nearer) > 0
                ):
                    return
            except SolverError:
                return
            self.shift = nearer
            self.solver.factorise(nearer)

    def _close_gaps(self, count: int) -> float:
        """Probe the complement for missed values, and return the first one beyond the wanted.

        A Lanczos run sees one direction of each eigenspace, so each probe has a new random start.
        """
        while len(self.values) < self.capacity:
            if self.capacity - len(self.values) < _FEW_LEFT:
                self._find_all()
                break
            last = abs(self.values[count - 1] - self.shift)
            reach = max(last, self.pencil.scale)
            values, vectors = self._lanczos(1, _PROBE_TOLERANCE)
            if abs(values[0] - self.shift) <= last + 10 * _PROBE_TOLERANCE * reach:
                values, vectors = self._lanczos(1, _TOLERANCE, start=vectors[:, 0])
                self._add(values, vectors)
            # Inside the spectrum a copy of the last one is not wanted, and there may be thousands.
            same = SAME_VALUE * reach
            limit = last - same if self.part is Part.INTERIOR else last + same
            if abs(values[0] - self.shift) > limit:
                return float(values[0])
        return np.inf

    def _solve(self, rhs: Array) -> Array:
        """Solve for a right side on the support of B, and return the solution on all unknowns."""
        extended = np.zeros((self.pencil.size, *rhs.shape[1:]), rhs.dtype)
        extended[self.support] = rhs
        return self.solver.solve(extended)

    def _inverse(self, rhs: Array) -> Array:
        """Apply (A - shift B)^-1 on the support of B, and project the kernel out."""
        return self.off_kernel(
            self._solve(rhs)[self.support] if self.reduced else self.solver.solve(rhs)
        )

    def _lanczos(
        self, count: int, tolerance: float, start: Array | None = None
    ) -> tuple[Array, Array]:
        """Return the `count` nearest pairs that are B-orthogonal to those found so far."""
        found, weighted, size = self.vectors, self.b @ self.vectors, len(self.support)

        def deflated(rhs: Array) -> Array:
            solution = self._inverse(rhs - weighted @ (found.conj().T @ rhs))
            return np.asarray(
                self.pencil.scale * (solution - found @ (weighted.conj().T @ solution))
            )

        inverse = LinearOperator((size, size), deflated, dtype=self.kind)
        mass = LinearOperator((size, size), partial(times, self.b), dtype=self.kind)
        if start is None:
            start = self.random.standard_normal(size).astype(self.kind)
        spare = _SPARE_VECTORS if tolerance == _TOLERANCE else _PROBE_SPARE_VECTORS
        try:
            values, vectors = eigsh(
                inverse, count, mass, sigma=0, OPinv=inverse, v0=start, tol=tolerance,
                which="LA" if self.part is Part.ABOVE else "LM",
                ncv=2 * count + spare, maxiter=_MAX_RESTARTS, rng=self.random,
            )  # fmt: skip
        except ArpackError as error:
            raise SolverError(f"Lanczos has not converged ({error}).") from None
        if self.kind is complex:  # ARPACK then runs Arnoldi, whose copies are not orthogonal
            vectors = vectors @ np.linalg.inv(
                np.linalg.cholesky(vectors.conj().T @ (self.b @ vectors), upper=True)
            )
        return self.shift + self.pencil.scale * values, vectors

    def _find_all(self) -> None:
        """Find every pair from the dense matrix L^H (A - shift B)^-1 L, where B = L L^H."""
        if len(self.values) == self.capacity:
            return
        root = scipy.linalg.cholesky(self.b.toarray(), lower=True)
        inverse = root.conj().T @ np.column_stack([self._inverse(column) for column in root.T])
        reciprocals, vectors = scipy.linalg.eigh((inverse + inverse.conj().T) / 2)
        nearness = reciprocals if self.part is Part.ABOVE else np.abs(reciprocals)
        wanted = np.argsort(-nearness)[: self.capacity]
        self.values, self.vectors = self.values[:0], self.vectors[:, :0]
        vectors = scipy.linalg.solve_triangular(root.conj().T, vectors[:, wanted])
        self._add(self.shift + 1 / reciprocals[wanted], vectors)

    def _add(self, values: Array, vectors: Array) -> None:
        values, vectors = np.concatenate([self.values, values]), np.hstack([self.vectors, vectors])
        order = np.argsort(np.abs(values - self.shift))
        self.values, self.vectors = values[order], vectors[:, order]
