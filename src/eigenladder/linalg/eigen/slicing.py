"""The eigenpairs at some consecutive places in the spectrum of a symmetric pencil.

A shift is moved into the middle of the slice by inertia, and block Lanczos finds the values around
it. The slice is then widened to a gap on either side, and the inertia in those two gaps must show
exactly the values that were found (Grimes, Lewis and Simon, A shifted block Lanczos algorithm for
solving sparse symmetric generalized eigenproblems). So slices do not depend on one another.
A small pencil is solved whole instead, by a dense method that needs no count.

The pencil's `shift` lies below the whole spectrum, and its `scale` is the rough size of the lowest
values. A height is measured from that shift, and `capacity` counts the finite eigenvalues.
"""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import SolverError
from eigenladder.linalg.eigen.block_lanczos import WIDTH, BlockLanczos
from eigenladder.linalg.eigen.lanczos import LanczosSearch, Part
from eigenladder.linalg.inertia import eigenvalues_below
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil, times
from eigenladder.linalg.shifted_solver import ShiftedSolver
from eigenladder.machine.backends import Fill

# Unless its comment gives a source, each of these values is a judgement.

# A pair has converged at this relative residual. The eigenvalue's error is about its square, which
# is round-off, so a smaller one only costs steps.
_TOLERANCE = 1e-8
# Values with a smaller relative distance stay in one slice. In a narrower gap round-off could
# decide the inertia, while a larger bound makes neighbouring slices overlap more.
_GAP = 1e-6
# A shift that meets a zero pivot moves by this relative step, which is deliberately not round. A
# smaller step leaves the pivot tiny, and a larger one could cross a gap of the width _GAP.
_ASIDE = 1.2345e-7
# A count tries this many shifts, each at the cost of a factorisation, before it gives up.
_SHIFT_ATTEMPTS = 4
# The search for a shift takes at most this many counts. With fewer it may end far from its goal,
# which leaves more work to Lanczos.
_PROBES = 60
# The first guess puts the kth eigenvalue at about 10 k scale above the pencil's shift, since Weyl's
# law is linear in the plane. A poor guess only costs further counts. The odd digits keep the shift
# off eigenvalues that are round multiples of the scale.
_FIRST_HEIGHT = 10.123
# Until the goal is bracketed, the ratio of goal to count raises the height by at most this factor.
# A larger one overshoots where the count is still near zero, and a smaller one takes more counts.
_MOST_GROWTH = 10
# The nth such step also takes this factor to the power n, so that a count just short of the goal
# cannot stall the search. A larger one overshoots. It too is deliberately not round.
_EXTRA_GROWTH = 1.0123
# A bracket of this relative width is taken to hold a cluster, which no shift can divide. A smaller
# width spends more counts there, and a larger one stops short of the goal.
_NARROWEST = 1e-4
# An interpolated height stays between these shares of the bracket, on a logarithmic scale. Wider
# limits let the search creep along one end, and narrower ones spoil good guesses.
_LEAST_SHARE, _MOST_SHARE = 0.02, 0.98
# While no value lies below the bracket, the probes up to this number trust the count to go with the
# height. More waste counts where it is not; fewer give up a good guess for a bisection.
_PROPORTIONAL_PROBES = 4
# Once one does, a probe in this many bisects. That bounds the cost where the count jumps, but gains
# less than interpolation where it grows evenly.
_BISECTION_PERIOD = 3
# Lanczos runs at most this often, and each run finds up to WIDTH more copies of a value. More runs
# allow more copies, but delay the error if the count can never match.
_RESTARTS = 12
# Convergence is first tested with two vectors for each value, and this many more. An earlier test
# wastes a dense eigensolve, and a later one wastes linear solves.
_EXTRA_VECTORS = 12 * WIDTH
# The basis has room for this many vectors beyond that. More takes memory, and less a copy when the
# basis grows.
_SPARE_ROOM = 8 * WIDTH
# A Ritz value of the inverse, times the shift's height, counts as zero below this. Such zeros
# belong to `pencil.kernel` or to deflated vectors. A larger bound would drop distant values.
_LEAST_RECIPROCAL = 1e-4
# The inertia is read at this weighted mean of a gap's ends. Near an end a pivot would be tiny, and
# the exact middle may be a special value of a regular mesh.
_LOWER_WEIGHT, _UPPER_WEIGHT = 0.51, 0.49
# A pencil with up to this many eigenvalues is solved whole, as a dense matrix. That has a cubic
# cost, but Lanczos may run out of room in a small pencil.
_SMALL = 800
# For the same reason, a pencil is solved whole if it holds no more than this many slices.
_SMALL_IN_SLICES = 5


class Places(NamedTuple):
    """A range of places in the spectrum, which counts from 1 and includes both ends."""

    first: int
    last: int

    @property
    def size(self) -> int:
        return self.last - self.first + 1

    def moved(self, offset: int) -> "Places":
        return Places(self.first + offset, self.last + offset)


class _Probe(NamedTuple):
    """A trial shift, and the count that it gave."""

    height: float  # above the pencil's shift
    below: int  # the number of eigenvalues below it


class Counter:
    """A counter of eigenvalues, which factorises with one ordering for all shifts."""

    def __init__(self, pencil: Pencil, solver: ShiftedSolver | None = None) -> None:
        self._pencil, self._solver = pencil, solver or ShiftedSolver(pencil, pencil.shift)

    def below(self, bound: float) -> int:
        """Count the eigenvalues below `bound`, and leave the solver at or very near that shift."""
        for attempt in range(_SHIFT_ATTEMPTS):
            shift = bound + attempt * _ASIDE * max(abs(bound), self._pencil.scale)
            with suppress(SolverError):
                self._solver.factorise(shift)
                return eigenvalues_below(self._pencil, shift, self._solver.negative_pivots())
        raise SolverError("the inertia cannot be read: a pivot is zero. Change the mesh slightly.")

    def shift_within(self, places: Places) -> tuple[float, int]:
        """Return a shift whose count of lower eigenvalues lies in `places`, and that count.

        The search raises the shift until it has bracketed the middle of `places`, and then narrows
        the bracket. If a large cluster covers the places, or the probes run out, it ends near them
        with a count outside them, which costs only Lanczos steps. The solver is left at the shift.
        """
        floor, goal = self._pencil.shift, (places.first + places.last) / 2
        low = _Probe(0.0, 0)
        high: _Probe | None = None
        height = _FIRST_HEIGHT * self._pencil.scale * goal
        for probe in range(_PROBES):
            count = self.below(floor + height)
            if places.first <= count <= places.last:
                break
            if count < goal:
                low = _Probe(height, count)
            else:
                high = _Probe(height, count)
            if high is None:
                height *= min(goal / max(count, 1), _MOST_GROWTH) * _EXTRA_GROWTH**probe
            elif high.height - low.height < _NARROWEST * high.height:
                break
            else:
                height = _height_between(low, high, goal, probe)
        return float(self._solver.shift.real), count


def _height_between(low: _Probe, high: _Probe, goal: float, probe: int) -> float:
    """Guess the height with `goal` values below it, after the probe with the number `probe`.

    By Weyl's law the count grows like a power of the height, so their logarithms are interpolated.
    """
    if low.below <= 0:  # this count has no logarithm
        proportional = high.height * goal / high.below
        middle = (low.height + high.height) / 2
        is_trusted = probe < _PROPORTIONAL_PROBES and proportional > low.height
        return proportional if is_trusted else max(proportional, middle)
    bisects = (probe + 1) % _BISECTION_PERIOD == 0
    share = 0.5 if bisects else np.log(goal / low.below) / np.log(high.below / low.below)
    return low.height * (high.height / low.height) ** np.clip(share, _LEAST_SHARE, _MOST_SHARE)


def slice_of(pencil: Pencil, places: Places) -> Modes:
    """Return the eigenpairs at `places` with their `index`, and all of a cluster at either end.

    The caller must keep the places within the spectrum.
    """
    # `Fill.USUAL` chooses our LDL^T, the only one whose pivots count without a second
    # factorisation. The values are those of Lanczos, and are not recomputed from `pencil.energy`.
    return _SliceSearch(replace(pencil, fill=Fill.USUAL, energy=None)).modes_at(places)


class _SliceSearch(LanczosSearch):
    """The search for one slice. It keeps the values that it has found in rising order.

    Throughout, `first` is the place in the spectrum of `values[0]`. So `places.moved(-first)` gives
    positions in `values`.
    """

    def __init__(self, pencil: Pencil) -> None:
        # `Part.LOWEST` only makes `capacity` the whole spectrum. `modes_at` moves the shift.
        super().__init__(pencil, pencil.shift, part=Part.LOWEST)

    def modes_at(self, places: Places) -> Modes:
        if self.capacity <= max(_SMALL, _SMALL_IN_SLICES * places.size):
            self._find_all()
            # If every unknown has mass, the dense solve has also found `inertia_offset` unwanted
            # values, such as the zeros of gradients in H(curl). Those precede place 1. A multiplier
            # has no mass and gives no value, so it needs no such offset.
            first = 1 - (self.pencil.inertia_offset if self.pencil.b.diagonal().all() else 0)
            kept = self._widened(self.values, places.moved(-first), (True, True))
            assert kept is not None
            return self._pairs(kept, first)

        counter = Counter(self.pencil, self.solver)
        margin = 3 * places.size // 8  # any shift in the middle quarter of the slice will do
        shift, below = counter.shift_within(Places(places.first + margin, places.last - margin))
        for _ in range(_RESTARTS):
            kept = self._search(shift, below, places)
            first = below + 1 - int((self.values < shift).sum())
            if self._is_complete(counter, kept, first):
                return self._pairs(kept, first)
            # A block sees only as many copies of a value as it is wide, so look for more.
            self.solver.factorise(shift)
            self.solver.negative_pivots()  # which spares stable factors the refining of solves
        raise SolverError(
            f"the eigenvalues {places.first} to {places.last} do not match the inertia. A value "
            "may have very many copies: ask for fewer, or use `near`."
        )

    def _search(self, shift: float, below: int, places: Places) -> slice:
        """Add the values around `shift`, until they reach a gap beyond either end of `places`.

        `below` eigenvalues lie below the shift. Return the positions in `values` between the gaps.
        """
        found, weighted = self.vectors, times(self.b, self.vectors) if len(self.values) else None

        def deflated(rhs: Array) -> Array:
            solution = self._inverse(rhs)
            return (
                solution if weighted is None else solution - found @ (weighted.conj().T @ solution)
            )

        expected = 2 * places.size + _EXTRA_VECTORS
        lanczos = BlockLanczos(deflated, self.b, self.kind, expected + _SPARE_ROOM)
        while lanczos.size + len(self.values) + 2 * WIDTH <= self.capacity:
            lanczos.step()
            # The test takes a dense eigensolve, so it is made only at every other step.
            is_due = lanczos.size >= expected and lanczos.size % (2 * WIDTH) == 0
            if not is_due:
                continue
            reciprocals, coordinates, residuals = lanczos.ritz()
            new = _converged_around_shift(reciprocals, residuals, shift - self.pencil.shift)
            values = np.append(self.values, shift + 1 / reciprocals[new])
            first = below + 1 - int((values < shift).sum())
            ends = first <= 1, first + len(values) > self.capacity
            if kept := self._widened(np.sort(values), places.moved(-first), ends):
                vectors = np.hstack([found, lanczos.vectors(coordinates[:, new])])
                order = np.argsort(values)
                self.values, self.vectors = values[order], vectors[:, order]
                return kept
        raise SolverError("Lanczos has not converged in a slice. Use a finer mesh.")

    def _widened(self, values: Array, wanted: Places, ends: tuple[bool, bool]) -> slice | None:
        """Widen the positions `wanted` in the sorted `values` to a gap on either side.

        `ends` says whether the values reach the bottom and the top of the spectrum, which then
        count as gaps. Return None if a side has no gap yet.
        """
        sizes = np.maximum(np.abs(values[1:]), self.pencil.scale)
        # Cut k lies just before values[k].
        cuts = np.flatnonzero([ends[0], *(np.diff(values) > _GAP * sizes), ends[1]])
        starts, stops = cuts[cuts <= wanted.first], cuts[cuts > wanted.last]
        return slice(int(starts[-1]), int(stops[0])) if len(starts) and len(stops) else None

    def _is_complete(self, counter: Counter, kept: slice, first: int) -> bool:
        """Tell whether the inertia at both ends of `kept` shows that no value was missed."""

        def count_matches(cut: int) -> bool:
            expected = first - 1 + cut
            if not 0 < cut < len(self.values):  # only an end of the spectrum can lie here
                return expected in (0, self.capacity)
            in_gap = _LOWER_WEIGHT * self.values[cut - 1] + _UPPER_WEIGHT * self.values[cut]
            return counter.below(in_gap) == expected

        return count_matches(kept.start) and count_matches(kept.stop)

    def _pairs(self, kept: slice, first: int) -> Modes:
        values, vectors = self.values[kept], self.vectors[:, kept]
        if self.reduced:  # one more solve extends the vectors to the unknowns without mass
            # (A - s B) x = (lambda - s) B x holds for whichever shift s the solver has by now.
            vectors = self._solve(self.b @ vectors) * (values - self.solver.shift)
        return Modes(values, vectors, index=first + np.arange(kept.start, kept.stop))


def _converged_around_shift(reciprocals: Array, residuals: Array, height: float) -> Array:
    """Mark the converged Ritz values that no unconverged one separates from the shift.

    `reciprocals` are the 1 / (lambda - shift) in rising order, so the nearest values on either
    side are at the two ends. `height` is the shift's distance above the pencil's shift.
    """
    is_exact = residuals < _TOLERANCE * np.abs(reciprocals)
    is_exact &= np.abs(reciprocals) * height > _LEAST_RECIPROCAL
    from_below = np.logical_and.accumulate(is_exact & (reciprocals < 0))
    from_above = np.logical_and.accumulate((is_exact & (reciprocals > 0))[::-1])[::-1]
    return from_below | from_above
