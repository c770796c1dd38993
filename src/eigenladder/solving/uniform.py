"""The schedule of a study on uniformly refined meshes: all its steps are known beforehand."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from eigenladder.problems.common.problem import Problem
from eigenladder.schemes import Step, Task
from eigenladder.solving.bounding import run_bounds
from eigenladder.solving.result import BOUNDS, Outcome, Result
from eigenladder.solving.schedule import Run, Schedule
from eigenladder.solving.step import run_step


@dataclass(frozen=True)
class PlannedStep:
    step: Step
    task: Task
    start: Step | None


@dataclass(frozen=True)
class UniformSchedule(Schedule):
    steps: list[PlannedStep]  # each after the one that it starts from
    reported: list[Step]  # those that the study asks for

    def run(self, problem: Problem[Any], run: Run) -> Outcome:
        results: dict[Step, Result] = {}

        def solve(planned: PlannedStep) -> Result:
            scheme, level = planned.step
            if scheme == BOUNDS:
                return run_bounds(problem, level, run.threads)
            start = None if planned.start is None else results[planned.start]
            return run_step(problem, scheme, planned.task, start, run.threads)

        work = [2 ** (problem.mesh(0).dim * planned.step.level) for planned in self.steps]
        for done, planned in enumerate(self.steps):
            run.show(planned.step, sum(work[:done]) / sum(work))
            results[planned.step] = run.store.result(planned.step, partial(solve, planned))
        return Outcome(problem, results, self.reported, [])
