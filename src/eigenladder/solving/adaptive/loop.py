"""The adaptive loop: solve, estimate, mark and refine, until the values are accurate enough.

Direct solves steer it. The study's other schemes follow on the same meshes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import inf, log

import numpy as np

from eigenladder import problems
from eigenladder.errors import SensitivityError, SolverError, VerificationError
from eigenladder.machine import threads
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.schemes import Step, Task
from eigenladder.solving import cost
from eigenladder.solving.adaptive.assessment import (
    assessed,
    estimated_beside,
    require_insensitive,
)
from eigenladder.solving.adaptive.first_level import may_take_layers, start_of
from eigenladder.solving.adaptive.followers import follow, following_steps
from eigenladder.solving.adaptive.layered_ladder import Layering
from eigenladder.solving.adaptive.obstacles import Obstacle, ObstacleError, SizeLimits
from eigenladder.solving.adaptive.refiners import Bisecting, Refiner
from eigenladder.solving.adaptive.stopping_rules import Progress
from eigenladder.solving.method import Method
from eigenladder.solving.result import Result
from eigenladder.solving.schedule import OpenSchedule, Outcome, Run, run_bounds
from eigenladder.solving.slices import takes_slices
from eigenladder.solving.step import run_step
from eigenladder.study.model import Study

# The values below are rules of thumb.

# Guards are modes beyond the wanted ones, which might yet fall among them. So many are computed at
# first, and at most. More cost time on every level, and fewer may miss a mode.
_GUARDS, _MAX_GUARDS = 2, 10
# Guards are added until the last lies this far above the wanted values, relatively. That must be
# more than a mode can fall that no indicator has followed; a wider gap only takes more guards.
_GAP = 0.05
# Below this relative error, a level starts from the modes of the one before. An earlier start may
# lack a mode, and a later one wastes iterations.
_SETTLED = 3e-2
# After so many steps have been aimed at the request and missed it, full steps follow. With more,
# the ladder could creep, and with fewer a near miss costs a full step.
_AIMED_STEPS = 2
# A solve may leave this share of the error that its level is expected to have. A larger share could
# show beside that error, and a smaller one costs iterations.
_ALGEBRAIC_SHARE = 1e-3
# For that, a level is expected to gain the first value for each degree, by dimension. A relative
# error counts as at most the second. Both are on the safe side of what the benchmarks show.
_GAIN_AT_BEST, _ROUGHEST = {2: 1000, 3: 30}, 1e-3


@dataclass(frozen=True)
class AdaptiveSchedule(OpenSchedule):
    """This is the schedule of a study with `accuracy`. Its steps are found only as it runs."""

    method: Method
    accuracy: float
    megabytes: float | None = None  # it ends before a level that needs more
    max_unknowns: float | None = None  # and before one that has more
    beyond_max_unknowns: Obstacle = Obstacle.QUICK_SCALE  # what its warning then says

    def steering(self, hierarchy: Hierarchy) -> dict[str, bool]:
        return {
            "layers": may_take_layers(hierarchy, self.method),
            "slices": takes_slices(hierarchy, self.method),
        }

    def run(self, hierarchy: Hierarchy, run: Run) -> Outcome:
        with threads.using(run.threads):
            return _Loop(self, hierarchy.study, hierarchy.mesh(0), run).outcome()


class _Loop:
    """This holds the meshes, degrees and results of one run of an adaptive schedule."""

    def __init__(self, schedule: AdaptiveSchedule, study: Study, given: Mesh, run: Run) -> None:
        self.schedule, self.study, self.method, self.run = schedule, study, schedule.method, run
        self.progress = Progress(schedule.accuracy, self.method.schemes, study.bounds)
        start = start_of(study, self.method, given, _GUARDS)
        self.notes, self.aimed_steps = start.notes, 0
        self.limits = SizeLimits(
            schedule.megabytes or inf, schedule.max_unknowns or inf, schedule.beyond_max_unknowns
        )
        # These lists have one entry for each level.
        self.degrees, self.meshes = [start.degree], [start.mesh]
        self.hierarchy = problems.hierarchy_of(
            study, self.method.element, self.degrees, self.meshes.__getitem__
        )
        self.refiner: Refiner = (Layering if start.takes_layers else Bisecting)(self.hierarchy)
        self.meshes[0] = run.store.adapted_mesh(0, self.refiner.first_mesh())

    def outcome(self) -> Outcome:
        self._solve_direct(0)
        self.lowest_shift = self.hierarchy.pencil(0).shift  # before that pencil is freed
        self._solve_other_schemes()
        try:
            while not self.progress.is_finished(self._enclose):
                self._add_level()
        except ObstacleError as obstacle:
            return self._outcome_up_to(self.progress.best_level, str(obstacle))
        return self._outcome_up_to(
            self.progress.level, "its own error has stopped falling; raise `coarse`"
        )

    def _outcome_up_to(self, last: int, reason: str) -> Outcome:
        """Return the outcome of the levels up to `last`.

        The warnings give `reason` for whatever is less accurate than was asked for.
        """
        self._enclose(last)
        accuracy, names = self.schedule.accuracy, self.method.schemes
        results = {
            step: result for step, result in self.progress.results.items() if step.level <= last
        }
        if missing := set(names) - {step.scheme for step in results}:
            raise SolverError(f"{min(missing)} has no result, since {reason}. Lower `coarse`.")
        del self.meshes[last + 1 :], self.degrees[last + 1 :]
        notes = [
            f"accuracy: {accuracy:g} was not reached by {name}, since {reason}. Its values are "
            f"estimated to be within {error:.1e}."
            for name in names
            if (error := self.progress.error(last, name)) > accuracy
        ]
        if self.study.bounds and (width := self.progress.width(last)) > accuracy:
            notes.append(
                f"accuracy: {accuracy:g} is not proved, since {reason}. "
                f"The bounds have a relative width of {width:.1e}."
            )
        reported = [step for step in results if step.scheme in names]
        bounds = {level: found for level, found in self.progress.bounds.items() if level <= last}
        notes = [*dict.fromkeys(self.notes), *notes]
        return Outcome(self.hierarchy, results, reported, bounds, notes, memory=self.limits.memory)

    def _shortfall(self) -> float:
        """Return the factor by which the estimate must yet fall, or inf if that does not say all.

        Bounds and other schemes may need further levels, and so may a mode that is still hidden.
        """
        may_aim = (
            self.method.schemes == ("direct",)
            and not self.study.bounds
            and self.progress.level > 0
            and not self.progress.assessments[-1].unresolved.any()
            and self.aimed_steps < _AIMED_STEPS
        )
        return self.progress.error(self.progress.level) / self.schedule.accuracy if may_aim else inf

    def _add_level(self) -> None:
        """Refine and solve the next level, or raise ObstacleError if that cannot be done."""
        proposal = self.refiner.next_level(
            self.progress.level, self.progress.assessments[-1], self._shortfall()
        )
        if proposal is None:
            raise ObstacleError(Obstacle.TINY_CELLS)
        mesh, degree, is_aimed = proposal
        need = cost.of_adaptive_level(self.study, replace(self.method, degree=degree), mesh)
        self.limits.admit(need, is_required=self.progress.level == 0)
        level = self.progress.level + 1
        if is_aimed:
            self.run.store.depend_on_request(level)
            self.aimed_steps += 1
        mesh, last = self.run.store.adapted_mesh(level, mesh), self.meshes[-1]
        is_same = not self.refiner.is_nested and mesh.has_cells_of(last)
        self.meshes.append(last if is_same else mesh)  # one mesh makes the two spaces nested
        self.degrees.append(degree)
        if self.method.schemes == ("direct",):
            self.hierarchy.forget(level - 1)
        try:
            try:
                self._solve_direct(level)
            except (VerificationError, SensitivityError):
                raise
            except SolverError as error:
                raise ObstacleError(Obstacle.UNSOLVED, error) from None
            self._solve_other_schemes()
        except MemoryError:
            del self.progress.assessments[level:]
            self.limits.note_lack_of_memory()
            raise ObstacleError(Obstacle.OUT_OF_MEMORY) from None

    def _solve_direct(self, level: int) -> None:
        count, below = self.study.eigenvalues, self.progress.results.get(Step("direct", level - 1))

        def solve() -> Result:
            guards, is_sliced = self._guards(), takes_slices(self.hierarchy, self.method)
            is_settled = (
                level > 1
                and (self.refiner.is_nested or self.meshes[level] is self.meshes[level - 1])
                and not is_sliced
                and self.progress.error(level - 1) < _SETTLED
                and not self.progress.assessments[-1].unresolved.any()
                and len(self.progress.assessments[-1].values) == count + guards
            )
            tolerance = self._algebraic_error(level)
            task = Task(
                level, count + guards, tolerance=tolerance, is_sliced=is_sliced, guards=guards
            )
            start = below if is_settled else None
            result = run_step(self.hierarchy, "direct", task, start, self.run.threads)
            if below and not is_settled:  # as `run_step` counts the steps that led here
                result = replace(result, seconds=result.seconds + below.seconds)
            wanted = max(len(result.values) - guards, 1)
            return assessed(self.hierarchy, self.refiner, result, wanted, self.progress.assessments)

        assessment = self._take(Step("direct", level), solve).assessment
        assert assessment is not None
        self.progress.assessments.append(assessment)
        if level >= 2 and self.progress.error(level) > 1:
            require_insensitive(self.progress.results[Step("direct", level)].modes)

    def _algebraic_error(self, level: int) -> float | None:
        """Return the `Slack.error` that a level's solve may leave, going by its best value."""
        if level == 0:
            return None
        below = self.progress.assessments[level - 1]
        heights = np.maximum(below.sizes, np.abs(below.values - self.lowest_shift))
        errors = (below.indicated / heights)[below.values != 0]
        rise = max(self.degrees[level] - self.degrees[level - 1], 1)
        expected = errors.min(initial=_ROUGHEST) / _GAIN_AT_BEST[self.meshes[level].dim] ** rise
        return float(_ALGEBRAIC_SHARE * expected)

    def _solve_other_schemes(self) -> None:
        def solve(step: Step) -> Result:
            result = follow(self.hierarchy, step, self.progress.results, self.run.threads)
            return estimated_beside(result, self.progress.results[Step("direct", step.level)])

        for step in following_steps(self.study, self.method, self.progress.level):
            self._take(step, partial(solve, step))

    def _take(self, step: Step, solve: Callable[[], Result]) -> Result:
        self._show(str(step))
        self.progress.results[step] = self.run.store.result(step, solve)
        return self.progress.results[step]

    def _enclose(self, level: int) -> None:
        if self.study.bounds and level not in self.progress.bounds:
            self._show(f"bounds on level {level}")
            known = self.progress.results[Step("direct", level)].modes
            enclose = partial(run_bounds, self.hierarchy, level, self.run.threads, known)
            self.progress.bounds[level] = self.run.store.bounds(level, enclose)

    def _show(self, doing: str) -> None:
        error = self.progress.error(self.progress.level)
        share_of_digits = log(min(error, 1), self.schedule.accuracy)
        self.run.show(doing, min(share_of_digits, 1))

    def _guards(self) -> int:
        """Return the next level's guards: more, until the last is well above the wanted ones."""
        if not self.progress.assessments:
            return _GUARDS
        values = self.progress.assessments[-1].values.real
        count = len(self.progress.results[Step("direct", self.progress.level)].values)
        last_wanted = values[count - 1]
        is_crowded = self.study.near is None and values[-1] < last_wanted + _GAP * abs(last_wanted)
        return min(len(values) - count + (_GUARDS if is_crowded else 0), _MAX_GUARDS)
