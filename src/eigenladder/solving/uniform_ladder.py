"""The schedule of a study on uniformly refined meshes: all its steps are known beforehand."""

from dataclasses import dataclass
from functools import partial

from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.schemes import Step, Task
from eigenladder.solving.result import Result
from eigenladder.solving.schedule import Outcome, Run, Schedule, run_bounds
from eigenladder.solving.step import run_step


@dataclass(frozen=True)
class PlannedStep:
    """This joins a step to its task, and to the step that it starts from, if any."""

    step: Step
    task: Task
    start: Step | None


@dataclass(frozen=True)
class UniformSchedule(Schedule):
    """This schedule takes its steps in order, and then encloses the eigenvalues if asked to."""

    steps: list[PlannedStep]  # each after the one that it starts from
    reported: list[Step]  # those that the study asks for
    bounded_levels: list[int]

    @property
    def finest_uniform_level(self) -> int:
        return max((planned.step.level for planned in self.steps), default=0)

    def run(self, hierarchy: Hierarchy, run: Run) -> Outcome:
        levels = [*(planned.step.level for planned in self.steps), *self.bounded_levels]
        work = [2 ** (hierarchy.mesh(0).dim * level) for level in levels]
        shares_done = (sum(work[:done]) / sum(work) for done in range(len(work)))

        results: dict[Step, Result] = {}
        for planned in self.steps:
            run.show(str(planned.step), next(shares_done))
            start = None if planned.start is None else results[planned.start]
            solve = partial(
                run_step, hierarchy, planned.step.scheme, planned.task, start, run.threads
            )
            results[planned.step] = run.store.result(planned.step, solve)
        bounds = {}
        for level in self.bounded_levels:
            run.show(f"bounds on level {level}", next(shares_done))
            bounds[level] = run.store.bounds(
                level, partial(run_bounds, hierarchy, level, run.threads)
            )
        return Outcome(hierarchy, results, self.reported, bounds, [])
