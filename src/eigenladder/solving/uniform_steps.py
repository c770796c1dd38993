"""List the levels and steps of a uniform ladder, each after the one that it starts from."""

from contextlib import suppress
from dataclasses import replace
from itertools import product

from eigenladder import schemes
from eigenladder.errors import StudyError
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.schemes import Step, Task
from eigenladder.solving.defaults import resolves_many
from eigenladder.solving.levels import Budget
from eigenladder.solving.method import Method
from eigenladder.solving.slices import takes_slices
from eigenladder.solving.uniform_ladder import PlannedStep, UniformSchedule
from eigenladder.study.model import Study


def direct_if_faster(hierarchy: Hierarchy, budget: Budget, level: int) -> Budget:
    """Replace the default scheme by `direct` where multigrid would be slower on this level."""
    element = hierarchy.discretisation
    if budget.study.schemes is None and not element.iterates_well(budget.unknowns(level)):
        factorising = replace(budget, method=replace(budget.method, schemes=("direct",)))
        with suppress(StudyError):  # multigrid remains where a factorisation does not fit
            factorising.require(level)
            return factorising
    return budget


def solved_levels(
    budget: Budget, first: int, coarse: int, refinements: int, max_unknowns: float | None
) -> list[int]:
    """Return the levels to report, of which the last must fit and give every scheme a result."""
    study = budget.study
    levels = sorted(set(study.levels or range(refinements + 1)))
    if resolves_many(study):
        levels = [refinements]
    needed, lowest = require_results(budget.method, first, coarse, levels[-1])
    if max_unknowns is None:
        start = (study.coarse_levels or [coarse])[-1]
        if levels[-1] < (last := _lowest_level(needed, first, start)):
            raise StudyError(
                f"coarse: from level {start}, {needed} has its first result on level {last}, but "
                f"the finest is {levels[-1]}. Add a level, or leave {start} out."
            )
    else:
        levels = [level for level in levels if budget.unknowns(level) <= max_unknowns]
        if max(levels, default=-1) < lowest:
            levels.append(lowest)
    budget.require(levels[-1])
    return levels


def uniform_schedule(
    hierarchy: Hierarchy, budget: Budget, levels: list[int], first: int, starts: list[int]
) -> UniformSchedule:
    """List a step for each level, scheme and coarse level in `starts` that has a result."""
    study, method = budget.study, budget.method
    reported = []
    steps: dict[Step, PlannedStep] = {}
    for level, name, start in product(levels, method.schemes, starts):
        if level >= _lowest_level(name, first, start):
            reported.append(_add_step(steps, Step(name, level), study, start, levels))
    reported = list(dict.fromkeys(reported))
    if takes_slices(hierarchy, method):
        for step, planned in steps.items():
            estimates = study.estimate and step.level == levels[-1]
            steps[step] = replace(
                planned, task=replace(planned.task, is_sliced=True, estimates=estimates)
            )
    bounded = sorted({step.level for step in reported}) if study.bounds else []
    return UniformSchedule(list(steps.values()), reported, bounded)


def require_results(method: Method, first: int, coarse: int, finest: int) -> tuple[str, int]:
    """Return the scheme whose first result comes last, and that level, which must be reached."""
    name = max(method.schemes, key=lambda name: _lowest_level(name, first, coarse))
    if finest < (lowest := _lowest_level(name, first, coarse)):
        raise StudyError(
            f"refinements: {name} has its first result on level {lowest}, but the finest "
            f"is {finest}. Add a level, lower `coarse`, or ask for fewer eigenvalues."
        )
    return name, lowest


def _lowest_level(name: str, first: int, coarse: int) -> int:
    """Return the first level on which this scheme has a result."""
    scheme = schemes.load(name)
    if scheme.above_coarse is None:
        return max(first, int(scheme.interpolates))
    return coarse + scheme.above_coarse


def _add_step(
    steps: dict[Step, PlannedStep], step: Step, study: Study, coarse: int, levels: list[int]
) -> Step:
    """Add a step to `steps`, after those that it starts from, and return its key there."""
    code = study.scheme_code(step.scheme)
    scheme = schemes.load(step.scheme, code)
    is_measured = study.compares_coarse_levels and scheme.above_coarse is not None
    step = step._replace(coarse=coarse if is_measured else None)
    if step in steps:
        return step
    previous = max((level for level in levels if level < step.level), default=-1)
    start = scheme.start(step.level, coarse, previous)
    if start is not None:
        start = _add_step(steps, start, study, coarse, levels)
    # A task holds only what its scheme reads, so other settings can change without a rerun.
    task = Task(
        level=step.level,
        count=study.eigenvalues,
        coarse=None if scheme.above_coarse is None else coarse,
        start_level=None if start is None else start.level,
        tolerance=study.tolerance if scheme.iterates else None,
        ranks=study.ranks if scheme.distributes else None,
        is_measured=is_measured,
        may_start_higher=scheme.corrects and study.coarse is None,
        code=code,
    )
    steps[step] = PlannedStep(step, task, start)
    return step
