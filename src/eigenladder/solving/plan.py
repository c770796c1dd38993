"""Turning a study into steps. Every check that needs no solve happens here, first."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import product
from math import inf
from typing import Any

from eigenladder import problems, schemes
from eigenladder.errors import StudyError, located
from eigenladder.linalg.hierarchy import Trait
from eigenladder.machine import limits
from eigenladder.mesh.refinement.uniform import MeshLadder
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.schemes import Step, Task
from eigenladder.solving import cost
from eigenladder.solving.adaptive.loop import AdaptiveSchedule
from eigenladder.solving.coarsest import recipe_for
from eigenladder.solving.defaults import choose_method
from eigenladder.solving.method import Method
from eigenladder.solving.uniform import PlannedStep, UniformSchedule
from eigenladder.study.model import MAX_LEVEL, Study
from eigenladder.study.recipe import Recipe

# The automatic coarse level has this many eigenvalues for each one that is wanted.
_RESOLUTION = 16
_LEVELS_OF_AN_ESTIMATE = 4  # two orders, to see that they have settled
# The default finest level has at most this many unknowns: a few seconds' work.
_DEFAULT_UNKNOWNS = {"factorised": 70_000, "iterated": 300_000, "with a reference": 20_000}


@dataclass(frozen=True)
class Plan:
    """What was resolved from a study: every field is known."""

    hierarchy: Hierarchy
    method: Method
    recipe: Recipe
    schedule: UniformSchedule | AdaptiveSchedule
    notes: list[str]
    chosen: dict[
        str, int | list[int]
    ]  # the study's keys for levels and degree, where the plan fixes them

    @property
    def study(self) -> Study:
        return self.hierarchy.study

    @property
    def settings(self) -> dict[str, Any]:
        """The data of a study that leaves nothing to a default."""
        # Only a user's own forms read the parameters; all else holds their values by now.
        parameters = self.study.parameters if self.hierarchy.problem.reads_parameters else None
        method = {"element": self.method.element, "schemes": list(self.method.schemes)}
        resolved = (
            {"parameters": parameters}
            | method
            | self.chosen
            | self.hierarchy.discretisation.defaults()
        )
        return self.study.model_copy(update=resolved).as_data()


def make_plan(
    study: Study, megabytes: float | None = None, max_unknowns: float | None = None
) -> Plan:
    """`megabytes` is the memory at hand. `max_unknowns` drops the levels with more."""
    method = choose_method(study)
    limit = 1e3 * study.memory_gb if study.memory_gb else megabytes or limits.megabytes()
    budget = _Budget(study, method, limit)
    finest = max(study.levels) if study.levels and study.refinements is None else study.refinements
    if study.accuracy:
        budget.require(finest := 0)
    elif max_unknowns is None:
        budget.require(finest or max(study.coarse_levels, default=0))
    recipe = recipe_for(study)
    meshes = MeshLadder(recipe.mesh(study.domain))
    hierarchy = problems.hierarchy_of(study, method.element, [method.degree], meshes)
    pencils = map(hierarchy.pencil, range(1 + (MAX_LEVEL if finest is None else finest)))
    notes = [*meshes(0).notes, *hierarchy.problem.check(), *hierarchy.discretisation.check(pencils)]
    if isinstance(study.near, complex) and hierarchy.discretisation.is_symmetric:
        raise StudyError(
            "near: this problem is symmetric, so its values are real. Give a real one."
        )
    if study.bounds:
        with located("bounds"):
            if study.near is not None:
                raise StudyError("the theorem needs all values from the lowest on. Remove `near`.")
            from eigenladder.bounds.vertices import require_no_sliver

            equation = hierarchy.discretisation.scalar_equivalent().equation
            if len(set(map(equation.material, range(len(equation.density))))) > 1:
                require_no_sliver(study.domain, meshes(0).extent)
    if study.eigenfunction_errors:
        with located("eigenfunction_errors"):
            hierarchy.discretisation.norms(hierarchy.fields(0))
    if study.accuracy:
        adaptive = AdaptiveSchedule(
            method, study.accuracy, limit if limit < inf else None, max_unknowns
        )
        return Plan(hierarchy, method, recipe, adaptive, notes, {})

    first, coarse, refinements = _choose_levels(hierarchy, budget, finest)
    if study.schemes is None and not hierarchy.discretisation.iterates_well(
        budget.unknowns(refinements)
    ):
        factorising = replace(budget, method=replace(method, schemes=("direct",)))
        with suppress(StudyError):  # multigrid remains where a factorisation does not fit
            factorising.require(refinements)
            budget, method = factorising, factorising.method
    levels = sorted(set(study.levels or range(refinements + 1)))
    lowest = {name: _lowest_level(name, first, coarse) for name in method.schemes}
    needed = max(lowest, key=lambda name: lowest[name])
    if levels[-1] < lowest[needed]:
        raise StudyError(
            f"refinements: {needed} has its first result on level {lowest[needed]}, but the finest "
            f"is {levels[-1]}. Add a level, lower `coarse`, or ask for fewer eigenvalues."
        )
    starts = study.coarse_levels or [coarse]
    if max_unknowns is None and levels[-1] < (last := _lowest_level(needed, first, starts[-1])):
        raise StudyError(
            f"coarse: from level {starts[-1]}, {needed} has its first result on level {last}, but "
            f"the finest is {levels[-1]}. Add a level, or leave {starts[-1]} out."
        )
    if max_unknowns is not None:
        levels = [level for level in levels if budget.unknowns(level) <= max_unknowns]
        levels += [lowest[needed]] * (max(levels, default=-1) < lowest[needed])
    budget.require(levels[-1])
    reported = []
    steps: dict[Step, PlannedStep] = {}
    for level, name, start in product(levels, method.schemes, starts):
        if level >= _lowest_level(name, first, start):
            reported.append(_add_step(steps, Step(name, level), study, start, levels))
    reported = list(dict.fromkeys(reported))
    bounded = sorted({step.level for step in reported}) if study.bounds else []
    chosen: dict[str, int | list[int]] = {
        "degree": method.degree,
        "refinements": refinements,
        "coarse": starts if study.compares_coarse_levels else coarse,
    }
    return Plan(
        hierarchy,
        method,
        recipe,
        UniformSchedule(list(steps.values()), reported, bounded),
        notes,
        chosen,
    )


@dataclass(frozen=True)
class _Budget:
    study: Study
    method: Method
    megabytes: float

    def unknowns(self, level: int) -> float:
        return cost.estimate(self.study, self.method, "direct", level).unknowns

    def require(self, level: int) -> None:
        needs = {s: cost.estimate(self.study, self.method, s, level) for s in self.method.schemes}
        if self.study.bounds:
            needs["bounds"] = cost.of_bounds(self.study, self.method, level)
        for scheme, need in needs.items():
            size = f"level {level} has about {need.unknowns:.3g} unknowns, and {scheme}"
            if need.megabytes > self.megabytes:
                raise StudyError(
                    f"refinements: {size} needs about {need.megabytes / 1e3:.3g} GB of memory, but "
                    f"{self.megabytes / 1e3:.3g} GB is at hand. Use fewer refinements or a coarser "
                    f"mesh, or set `memory_gb: {need.megabytes // 1000 + 1}` to run it anyway."
                )
            if need.entries >= cost.MAX_ENTRIES:
                raise StudyError(
                    f"refinements: {size} would exceed 2^31 matrix entries. Use fewer."
                )


def _choose_levels(
    hierarchy: Hierarchy, budget: _Budget, finest: int | None
) -> tuple[int, int, int]:
    """The first level with enough eigenvalues, the lowest coarse level, and the finest."""
    study, count = budget.study, budget.study.eigenvalues

    def first_with(measure: Callable[[int], int], each: int, least: int, last: int) -> int | None:
        for level in range(last + 1):
            budget.require(level)
            if measure(level) >= each * (least + hierarchy.modes_below(level)):
                return level
        return None

    def too_few(level: int, key: str) -> StudyError:
        if study.near is not None:
            return StudyError(f"near: level {level} is too coarse for values there. Raise `{key}`.")
        return StudyError(
            f"eigenvalues: {count} are asked for, but level {level} has only "
            f"{hierarchy.capacity(level)}. Ask for fewer, or raise `{key}`."
        )

    coarse, highest = min(study.coarse_levels, default=None), max(study.coarse_levels, default=0)
    last = MAX_LEVEL if finest is None else finest
    for key, level in (("coarse", highest), ("levels", max(study.levels or [0]))):
        if level > last:
            raise StudyError(
                f"{key}: level {level} lies above `refinements`. Lower it, or raise that."
            )
    first = first_with(
        hierarchy.capacity,
        1 if study.near is None else 2,
        count,
        last if coarse is None else coarse,
    )
    if first is None:
        raise too_few(last, "refinements") if coarse is None else too_few(coarse, "coarse")

    used = [schemes.load(name) for name in budget.method.schemes]
    # A correction scheme needs a level above the coarse one to be more than a direct solve.
    steps_needed = int(any(s.above_coarse is not None and s.factorises for s in used))
    iterates = all(s.iterates for s in used)
    if coarse is None:
        resolved = first_with(hierarchy.resolution, _RESOLUTION, max(count, 2), last - steps_needed)
        coarse = max(first, last - steps_needed) if resolved is None else resolved
    if finest is None:
        is_cheap = iterates and Trait.ELLIPTIC in hierarchy.discretisation.traits
        most = _DEFAULT_UNKNOWNS["iterated" if is_cheap else "factorised"]
        if study.eigenfunction_errors:
            most = _DEFAULT_UNKNOWNS["with a reference"]
        affordable = [level for level in range(20) if budget.unknowns(level) <= most]
        finest = max([max(coarse, highest) + steps_needed, *affordable])
    if iterates and study.coarse is None:  # it searches for missed modes, so it may start lower
        coarse = max(first, min(coarse, finest - _LEVELS_OF_AN_ESTIMATE + 1))
    return first, coarse, finest


def _lowest_level(name: str, first: int, coarse: int) -> int:
    scheme = schemes.load(name)
    if scheme.above_coarse is None:
        return max(first, int(scheme.interpolates))
    return coarse + scheme.above_coarse


def _add_step(
    steps: dict[Step, PlannedStep], step: Step, study: Study, coarse: int, levels: list[int]
) -> Step:
    """With those that it starts from. Returns its key in `steps`."""
    scheme = schemes.load(step.scheme)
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
    )
    steps[step] = PlannedStep(step, task, start)
    return step
