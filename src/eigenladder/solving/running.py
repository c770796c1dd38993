"""Running a whole plan in one process."""

from collections.abc import Callable
from math import log

from eigenladder.schemes import Step
from eigenladder.solving.adaptive.assessing import relative_errors
from eigenladder.solving.adaptive.climbing import Keeper, climb
from eigenladder.solving.bounding import run_bounds
from eigenladder.solving.plan import AdaptivePlan, UniformPlan
from eigenladder.solving.result import BOUNDS, Outcome, Result
from eigenladder.solving.step import run_step

Progress = Callable[[str, float], None]  # given what is being done, and the finished share


def run_plan(plan: UniformPlan | AdaptivePlan, threads: int, show: Progress) -> Outcome:
    if isinstance(plan, AdaptivePlan):
        return climb(
            plan.request, plan.problem.mesh(0), threads, _Shown(show, plan.request.accuracy)
        )
    results: dict[Step, Result] = {}
    work = {step: 2 ** (plan.problem.mesh(0).dim * step.level) for step in plan.jobs}
    for step, job in plan.jobs.items():
        show(
            f"{step.scheme} on level {step.level}",
            sum(map(work.__getitem__, results)) / sum(work.values()),
        )
        start = None if job.start is None else results[job.start]
        if step.scheme == BOUNDS:
            results[step] = run_bounds(plan.problem, step.level, threads)
        else:
            results[step] = run_step(plan.problem, step.scheme, job.task, start, threads)
    return Outcome(plan.problem, results, plan.reported, [])


class _Shown(Keeper):
    """Progress is the share of the digits that are there."""

    def __init__(self, show: Progress, accuracy: float) -> None:
        self._show, self._accuracy, self._share = show, accuracy, 0.0

    def result(self, step: Step, solve: Callable[[], Result]) -> Result:
        self._show(f"{step.scheme} on level {step.level}", self._share)
        result = solve()
        if step.scheme == "direct":
            self._share = min(max(log(relative_errors(result, result).max(), self._accuracy), 0), 1)
        return result
