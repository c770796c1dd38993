"""An error estimate for every value on the last level of a uniform ladder.

Where a value's order has settled, it is the distance from Richardson's extrapolation. Any other
value is judged by its residual in the next degree.
"""

from dataclasses import dataclass, field
from functools import cache, cached_property

import numpy as np

from eigenladder import schemes
from eigenladder.arrays import Array
from eigenladder.errors import SolverError
from eigenladder.linalg.matrix_hierarchy import ResultSpace
from eigenladder.linalg.modes import Modes
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.schemes import Step
from eigenladder.solving.estimation.close_partners import distances_among_partners
from eigenladder.solving.estimation.extrapolation import CLEAR, ROUNDOFF, TOO_FEW, extrapolated
from eigenladder.solving.estimation.hidden_kinks import HiddenKinks
from eigenladder.solving.estimation.indicators import in_order
from eigenladder.solving.estimation.noise import noise_of, relative_error_of_geometry, sizes_of
from eigenladder.solving.estimation.single_level import SingleLevel, algebraic_errors
from eigenladder.solving.estimation.unlisted_modes import (
    are_as_rough_as_the_basis,
    are_displaced,
    overtaking,
)
from eigenladder.solving.mode_count import confirm_no_mode_is_missed, may_hide_mode
from eigenladder.solving.result import Result
from eigenladder.solving.schedule import Outcome
from eigenladder.solving.slices import NEAR_AN_END, SLICE_ERRORS, SLICE_MISSES

# Where no origin is named below, a value is a rule of thumb.

# An estimate is at most this many times the last difference, or the one before over this, if that
# is more. At order 1 the error equals the last difference, and at a higher one it is less. A
# smaller margin trusts a chance agreement, and a larger one lets a residual overstate the error.
_MARGIN = 4
# A lower mode with so many times the last one's relative error is singular, so an unlisted one may
# be too. A smaller ratio searches in vain, and a larger one may miss a mode.
_UNEVEN = 5


@dataclass
class Findings:
    """These are the findings on a last level. A step that could not be checked has no errors."""

    errors: dict[Step, Array] = field(default_factory=dict)
    doubts: list[str] = field(default_factory=list)  # on whether the right modes are listed
    unchecked: str | None = None  # the reason


def estimate_last_level(outcome: Outcome, obstacle: str | None) -> Findings:
    """Estimate the errors of each reported step on the last level, and collect any doubts.

    `obstacle` says why no value can be judged in the next degree, if that is so.
    """
    return _Estimation(outcome, obstacle).findings


class _Estimation:
    def __init__(self, outcome: Outcome, obstacle: str | None) -> None:
        self._outcome, self._hierarchy, self._obstacle = outcome, outcome.hierarchy, obstacle
        self._level = max(step.level for step in outcome.reported)
        self._estimator = cache(lambda space: SingleLevel(*self._holder(space)))
        self.findings = Findings()
        steps = [step for step in outcome.reported if step.level == self._level]
        for step in sorted(steps, key=lambda step: step.scheme != "direct"):
            if (errors := self._errors(step)) is not None:
                self.findings.errors[step] = errors

    def _errors(self, step: Step) -> Array | None:
        """Return each value's estimate from the cheapest source that has one, or else None.

        The sources are the step's ladder, the direct solve beside it, and the next degree.
        """
        result, scheme = self._outcome.results[step], schemes.load(step.scheme)
        errors, ceilings = self._from_ladder(step)
        direct = Step("direct", self._level)
        has_direct = direct in self.findings.errors and scheme.space is ResultSpace.OF_LEVEL
        if has_direct and len(known := self._outcome.results[direct].values) == len(errors):
            distances = np.abs(result.values - known)
            errors = np.where(errors >= distances, errors, self.findings.errors[direct] + distances)
        elif self._may_have_missed_mode(step):
            self._look_for_missed_mode(step)

        # Only the next degree tells whether the neighbours of an interval may truly lie in it.
        if np.isnan(errors).any() or (self._hierarchy.study.between and not has_direct):
            if reason := self._why_no_next_degree():
                self.findings.unchecked = reason if np.isnan(errors).any() else None
            else:
                separate = np.minimum(self._from_next_degree(step), ceilings)
                errors = np.where(np.isnan(errors), separate, errors)
        if not np.isfinite(errors).all():
            self.findings.unchecked = self.findings.unchecked or "the next degree gave no number"
            return None
        if self._hierarchy.discretisation.is_symmetric:
            if scheme.space is ResultSpace.OF_LEVEL:
                errors = self._with_overtaking(step, errors)
            else:
                errors = self._with_partners(step, errors)
            errors = in_order(result.values, errors)
            # A correction keeps the order of its start, so a value may stand in another's place.
            order = np.argsort(result.values.real, kind="stable")
            errors = np.abs(result.values - result.values[order]) + errors[order]
        return errors

    def _with_overtaking(self, step: Step, errors: Array) -> Array:
        """Raise the last value's error if a slower mode from beyond it may take its place."""
        result, hierarchy = self._outcome.results[step], self._hierarchy
        relative, last = errors / sizes_of(hierarchy, result), np.argmax(result.indices)
        is_uneven = relative.max() > _UNEVEN * relative[last]
        may_be_slower = is_uneven or may_hide_mode(hierarchy, self._level, result.values[last].real)
        if not may_be_slower or hierarchy.study.between or self._why_no_next_degree():
            return errors
        floor = result.values[last].real - errors[last]
        depth = overtaking(hierarchy, self._level, result.indices[last], floor)
        return errors + depth * (np.arange(len(errors)) == last)

    def _with_partners(self, step: Step, errors: Array) -> Array:
        """Raise the errors of a scheme that improves `direct`, where it has split a close pair."""
        result, direct = (self._outcome.results[s] for s in (step, Step("direct", self._level)))
        try:
            distances = distances_among_partners(self._hierarchy, result, direct)
        except (SolverError, np.linalg.LinAlgError):
            self.findings.doubts.append(f"{step.scheme} has failed on the neighbouring modes")
            return errors
        return errors + self._hierarchy.problem.reported_errors(
            result.modes.values[: len(errors)], distances
        )

    def _why_no_next_degree(self) -> str | None:
        return self._obstacle or self._hierarchy.discretisation.why_no_next_degree()

    @cached_property
    def _differences_mislead(self) -> bool:
        """Tell whether the levels do not halve h, or may all share an error of quadrature."""
        is_local = self._hierarchy.study.refinement.is_local
        return is_local or HiddenKinks(self._hierarchy, self._level).are_present

    def _from_ladder(self, step: Step) -> tuple[Array, Array]:
        """Return each value's estimate or NaN, and the ceiling that its differences set for one.

        In a mixed or discontinuous method two errors may cancel, which a residual does not show.
        """
        outcome, last = self._outcome, self._outcome.results[step]
        if self._differences_mislead:
            return np.full(len(last.values), np.nan), np.full(len(last.values), np.inf)
        series = [s for s in outcome.reported if (s.scheme, s.coarse) == (step.scheme, step.coarse)]
        by_index: dict[int, list[tuple[complex, int, float, float]]] = {}
        for result in (outcome.results[each] for each in sorted(series)):
            columns = result.indices, result.values, result.roundoff, self._algebraic(result)
            for index, value, roundoff, algebraic in zip(*columns, strict=True):
                by_index.setdefault(index, []).append((value, result.level, roundoff, algebraic))

        nominal = schemes.load(step.scheme).order(self._hierarchy.order)
        floors = CLEAR * self._noise(last) + self._algebraic(last)
        errors, ceilings = np.full((2, len(last.values)), np.inf)
        for position, index in enumerate(last.indices):
            values, levels, roundoff, algebraic = map(np.array, zip(*by_index[index], strict=True))
            found = extrapolated(values.astype(complex), levels, roundoff, algebraic, nominal)
            errors[position] = found.estimates[-1]
            # Two levels alone may agree by chance.
            if found.remarks[-1] == ROUNDOFF and found.remarks[-2] != TOO_FEW:
                errors[position] = floors[position] + abs(values[-1] - values[-2])
            if found.orders[-1] >= 1:
                before, latest = np.abs(np.diff(values[-3:]))
                ceilings[position] = max(_MARGIN * latest, before / _MARGIN) + floors[position]
        return np.maximum(errors, self._of_geometry(last)), ceilings

    def _from_next_degree(self, step: Step) -> Array:
        """Return each value's estimate from its residual, plus the solver's error and the noise."""
        result, scheme = self._outcome.with_vectors(step), schemes.load(step.scheme)
        modes, count, problem = result.modes, len(result.values), self._hierarchy.problem
        if not self._hierarchy.study.between:  # an interval's further modes are its neighbours
            modes = modes.take(slice(count))
        algebraic = modes.algebraic_error
        if algebraic is None and (scheme.corrects or scheme.interpolates):
            algebraic = algebraic_errors(*self._holder(scheme.space), modes)
        if SLICE_ERRORS in modes.columns:
            errors, may_miss_mode = modes.columns[SLICE_ERRORS], any(modes.columns[SLICE_MISSES])
        else:
            for level in range(1, self._level + 1):  # to make room for the next degree
                self._hierarchy.forget(level)
            errors, may_miss_mode = self._estimator(scheme.space).errors(modes)
        if may_miss_mode:
            self.findings.doubts.append("some cells are too large for a mode that may lie there")
        if algebraic is not None:
            errors = errors + algebraic

        values, errors = (
            problem.reported(modes.values),
            problem.reported_errors(modes.values, errors),
        )
        if self._hierarchy.discretisation.is_symmetric:
            errors = in_order(values, errors)
        self._check_interval(values, errors)
        errors = errors[:count] + self._noise(result) + self._of_geometry(result)
        self._check_places(modes.take(slice(count)), errors)
        return errors

    def _check_places(self, modes: Modes, errors: Array) -> None:
        """Add a doubt if modes that the level cannot show may truly take these modes' places."""
        hierarchy, study = self._hierarchy, self._hierarchy.study
        is_inside = bool(study.between) or study.near is not None
        may_count = is_inside and np.isfinite(errors).all()
        if not hierarchy.discretisation.is_symmetric:
            if are_as_rough_as_the_basis(hierarchy, self._level, modes):
                self.findings.doubts.append("the modes are as rough as this mesh can show")
        elif may_count and are_displaced(hierarchy, self._level, modes, errors):
            self.findings.doubts.append(
                "the next degree has more modes below, which shifts `index`"
            )

    def _check_interval(self, values: Array, errors: Array) -> None:
        """Add a doubt for each end of the study's interval that a value's error reaches."""
        is_rough = errors > NEAR_AN_END * np.abs(values)
        for end in self._hierarchy.study.between or []:
            if end and (is_rough & (np.abs(values - end) < errors)).any():
                doubt = f"a value's error reaches the end {end:g} of the interval"
                self.findings.doubts.append(doubt)

    def _may_have_missed_mode(self, step: Step) -> bool:
        """Tell whether a step's modes come from a coarse level, and no count has confirmed them."""
        scheme, result = schemes.load(step.scheme), self._outcome.results[step]
        if scheme.corrects:  # From a coarse level of ours, the step has checked itself.
            return self._hierarchy.study.coarse is not None
        # A nested iteration searches for new modes, but only on its lower levels.
        return scheme.iterates and may_hide_mode(
            self._hierarchy, result.coarse_level, result.values.real.max()
        )

    def _look_for_missed_mode(self, step: Step) -> None:
        """Add a doubt if the inertia shows a mode that a step has not followed."""
        result = self._outcome.with_vectors(step)
        first_scheme = "direct" if schemes.load(step.scheme).corrects else step.scheme
        coarse = self._outcome.results.get(Step(first_scheme, result.coarse_level))
        if coarse and not (result.modes.notes or self._hierarchy.study.verify):
            modes = result.modes.take(slice(len(result.values)))
            try:
                confirm_no_mode_is_missed(
                    self._hierarchy, step.level, modes, coarse.level, coarse.modes.values
                )
            except SolverError:
                self.findings.doubts.append(
                    f"the inertia does not confirm the modes that {step.scheme} has followed from "
                    f"level {result.coarse_level} (raise `coarse`)"
                )

    def _holder(self, space: ResultSpace) -> tuple[Hierarchy, int]:
        return self._hierarchy.holding(space, self._level)

    def _algebraic(self, result: Result) -> Array:
        modes = result.modes.take(slice(len(result.values)))
        if modes.algebraic_error is None:
            return np.zeros(len(result.values))
        return self._hierarchy.problem.reported_errors(modes.values, modes.algebraic_error)

    def _noise(self, result: Result) -> Array:
        sizes = sizes_of(self._hierarchy, result)
        return noise_of(result, self._hierarchy.degree(self._level), sizes)

    def _of_geometry(self, result: Result) -> Array:
        return relative_error_of_geometry(self._hierarchy.mesh(0)) * np.abs(result.values)
