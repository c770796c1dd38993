"""The textbook loop of a study with an `estimator`: solve, estimate, mark and bisect.

The degree is fixed. The marking is Dörfler's (A convergent adaptive algorithm for Poisson's
equation), and each marked cell is bisected once. Direct solves steer the loop, and the study's
other schemes follow on the same meshes.
"""

from dataclasses import dataclass
from functools import partial
from math import inf

from eigenladder import problems
from eigenladder.errors import SolverError
from eigenladder.machine import threads
from eigenladder.mesh.boundaries.periodic import rematched
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.schemes import Step, Task
from eigenladder.solving import cost
from eigenladder.solving.adaptive.estimators import with_indicators
from eigenladder.solving.adaptive.first_level import refined_on_patches
from eigenladder.solving.adaptive.followers import follow, following_steps
from eigenladder.solving.adaptive.marking import BULK, bulk, divisible
from eigenladder.solving.adaptive.obstacles import Obstacle, ObstacleError, SizeLimits
from eigenladder.solving.estimation.review import reviewed
from eigenladder.solving.method import Method
from eigenladder.solving.result import Result
from eigenladder.solving.schedule import OpenSchedule, Outcome, Review, Run, run_bounds
from eigenladder.solving.step import run_step
from eigenladder.study.ladder_kinds import Chooser

# This is a judgement: fewer steps show no clear slope, and more take over seconds in the plane.
DEFAULT_STEPS = 20
# Indicators that differ by round-off alone are marked together. A narrower margin would break a
# mesh's symmetry by chance, and a wider one would depart from Dörfler's marking.
_TIE = 1 - 1e-8


@dataclass(frozen=True)
class MarkedSchedule(OpenSchedule):
    """This schedule knows the number of its steps beforehand, but not its meshes."""

    method: Method
    steps: int
    estimates: bool  # the errors on the last level
    megabytes: float | None = None  # it ends before a level that needs more
    max_unknowns: float | None = None  # and before one that has more

    def run(self, hierarchy: Hierarchy, run: Run) -> Outcome:
        with threads.using(run.threads):
            outcome = _Loop(self, hierarchy, run).outcome()
        if not self.estimates:
            return outcome
        return reviewed(outcome, Review(Chooser.USER), None, run.threads)


class _Loop:
    def __init__(self, schedule: MarkedSchedule, given: Hierarchy, run: Run) -> None:
        self.schedule, self.method = schedule, schedule.method
        self.study, self.run = given.study, run
        self.limits = SizeLimits(schedule.megabytes or inf, schedule.max_unknowns or inf)
        self.results: dict[Step, Result] = {}
        self.meshes = [run.store.adapted_mesh(0, _first_mesh(given))]
        self.degrees = [self.method.degree]  # one entry for each level, as for the meshes
        self.hierarchy = problems.hierarchy_of(
            self.study, self.method.element, self.degrees, self.meshes.__getitem__
        )

    def outcome(self) -> Outcome:
        notes, level = [], 0
        self._solve(level)
        try:
            while level < self.schedule.steps:
                self._add_mesh(level)
                self._solve(level := level + 1)
        except ObstacleError as obstacle:
            notes.append(f"refinements: the loop has ended after {level} steps, since {obstacle}.")
        if missing := set(self.method.schemes) - {step.scheme for step in self.results}:
            raise SolverError(f"{min(missing)} has no result. Lower `coarse`.")
        enclose = partial(run_bounds, self.hierarchy, level, self.run.threads)
        bounds = {level: self.run.store.bounds(level, enclose)} if self.study.bounds else {}
        reported = [step for step in self.results if step.scheme in self.method.schemes]
        memory = self.limits.memory
        return Outcome(self.hierarchy, self.results, reported, bounds, notes, memory=memory)

    def _solve(self, level: int) -> None:
        def solve(step: Step) -> Result:
            if step.scheme == "direct":
                task = Task(level, self.study.eigenvalues)
                result = run_step(self.hierarchy, "direct", task, None, self.run.threads)
            else:
                result = follow(self.hierarchy, step, self.results, self.run.threads)
            return with_indicators(self.hierarchy, result)

        for step in [Step("direct", level), *following_steps(self.study, self.method, level)]:
            self.run.show(str(step), level / (self.schedule.steps + 1))
            self.results[step] = self.run.store.result(step, partial(solve, step))

    def _add_mesh(self, level: int) -> None:
        """Mark and bisect the mesh of this level."""
        indicators = self.results[Step("direct", level)].indicators
        assert indicators is not None
        bisection = Bisection(self.meshes[level])
        marked = bulk(indicators, self.study.marking or BULK, _TIE)
        if not divisible(bisection)[marked].all():
            raise ObstacleError(Obstacle.TINY_CELLS)
        bisection.split(marked)
        mesh = rematched(bisection, self.hierarchy.problem.periods)
        need = cost.of_adaptive_level(self.study, self.method, mesh)
        self.limits.admit(need, is_required=level < min(self.study.coarse_levels, default=0) + 1)
        self.meshes.append(self.run.store.adapted_mesh(level + 1, mesh))
        self.degrees.append(self.method.degree)
        if self.method.schemes == ("direct",):
            self.hierarchy.forget(level)


def _first_mesh(given: Hierarchy) -> Mesh:
    """Return the study's mesh, or its first uniform refinement that has enough eigenvalues."""
    study, element, mesh = given.study, given.discretisation, given.mesh(0)
    while True:
        trial = Hierarchy(element, [mesh].__getitem__, given.degrees)
        if trial.capacity(0) >= study.eigenvalues + trial.modes_below(0):
            return mesh.as_level_0()
        mesh = refined_on_patches(mesh)
