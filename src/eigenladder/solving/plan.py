"""Turn a study into steps, and first make every check that needs no solve.

There are three kinds of ladder. With `accuracy`, the hp-adaptive loop runs until the values are
accurate enough. With an `estimator`, the textbook loop marks and bisects a fixed number of times.
Any other study takes uniformly refined meshes, and all its steps are listed beforehand.
"""

from dataclasses import dataclass, replace
from math import inf
from typing import Any

from eigenladder import problems
from eigenladder.machine import limits
from eigenladder.mesh.refinement.ladder import MeshLadder
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.solving import cost
from eigenladder.solving.adaptive.obstacles import Obstacle
from eigenladder.solving.coarsest import recipe_for
from eigenladder.solving.compatibility import require_compatible
from eigenladder.solving.defaults import choose_method, why_not_adaptive
from eigenladder.solving.levels import Budget, choose_levels
from eigenladder.solving.method import Method
from eigenladder.solving.schedule import Review, Schedule
from eigenladder.solving.thin_bodies import accuracy_to_reach, with_flat_cells
from eigenladder.solving.uniform_steps import (
    direct_if_faster,
    require_results,
    solved_levels,
    uniform_schedule,
)
from eigenladder.study.ladder_kinds import Chooser, Refinement
from eigenladder.study.model import Study
from eigenladder.study.recipe import Recipe
from eigenladder.study.solver_keys import MAX_LEVEL

# A mesh that is adapted unasked has at most these unknowns, by dimension. This is a judgement of
# about a minute's work: more would keep the user waiting, and fewer would miss three digits.
_REMEDY_UNKNOWNS = {2: 400_000, 3: 150_000}


@dataclass(frozen=True)
class Plan:
    """A plan holds all that was resolved from a study, so that nothing is left to a default."""

    hierarchy: Hierarchy
    method: Method
    recipe: Recipe
    schedule: Schedule
    notes: list[str]
    chosen: dict[str, int | list[int]]  # the keys for levels and degree that the plan has fixed
    review: Review | None = None  # of a uniform ladder
    remedy: "Plan | None" = None  # the adaptive ladder that may take the place of our mesh

    @property
    def study(self) -> Study:
        return self.hierarchy.study

    @property
    def mesh_by(self) -> Chooser:
        """Tell whether the user or eigenladder answers for the accuracy of the mesh."""
        return self.review.mesh_by if self.review else Chooser.USER

    @property
    def settings(self) -> dict[str, Any]:
        """Return the study's data, with every default filled in."""
        # Only a user's forms read the parameters; all else holds their values by now.
        parameters = self.study.parameters if self.hierarchy.problem.reads_parameters else None
        method = {"element": self.method.element, "schemes": list(self.method.schemes)}
        resolved = (
            {"parameters": parameters}
            | method
            | self.chosen
            | self.hierarchy.discretisation.defaults()
        )
        return self.study.model_copy(update=resolved).as_data()


@dataclass(frozen=True)
class _Request:
    """Every planner is given this: the study with its method and limits."""

    budget: Budget
    rim: float | None  # as in `Recipe`
    max_unknowns: float | None


@dataclass(frozen=True)
class _Discretised:
    """Every kind of ladder starts from this: a study that is meshed on level 0, and checked."""

    hierarchy: Hierarchy
    recipe: Recipe
    notes: list[str]


def make_plan(
    study: Study, megabytes: float | None = None, max_unknowns: float | None = None
) -> Plan:
    """Return the plan of a study, or raise StudyError if it cannot be solved as it stands.

    `megabytes` is the memory at hand, by default all there is; the study's `memory_gb` overrides
    it. Levels with more than `max_unknowns` are dropped, as in a quick run.
    """
    study, rim = with_flat_cells(study)
    method = choose_method(study)
    limit = 1e3 * study.memory_gb if study.memory_gb else megabytes or limits.megabytes()
    request = _Request(Budget(study, method, limit), rim, max_unknowns)
    return _PLANNERS[study.refinement](request)


def _discretise(request: _Request, finest: int | None) -> _Discretised:
    """Mesh level 0, and let the problem and the element check the levels up to `finest`."""
    study, method = request.budget.study, request.budget.method
    recipe = replace(recipe_for(study), rim=request.rim)
    meshes = MeshLadder(recipe.mesh(study.domain), study.subdivision)
    hierarchy = problems.hierarchy_of(study, method.element, [method.degree], meshes)
    pencils = map(hierarchy.pencil, range(1 + (MAX_LEVEL if finest is None else finest)))
    notes = [*meshes(0).notes, *hierarchy.problem.check(), *hierarchy.discretisation.check(pencils)]
    require_compatible(hierarchy, method)
    return _Discretised(hierarchy, recipe, notes)


def _adaptive_plan(request: _Request) -> Plan:
    """Plan the hp-adaptive loop, which chooses its levels and degrees as it runs."""
    from eigenladder.solving.adaptive.loop import AdaptiveSchedule

    budget = request.budget
    budget.require(0)
    given, accuracy = _discretise(request, finest=0), accuracy_to_reach(budget.study)
    limit = _if_finite(budget.megabytes)
    schedule = AdaptiveSchedule(budget.method, accuracy, limit, request.max_unknowns)
    return Plan(given.hierarchy, budget.method, given.recipe, schedule, given.notes, {})


def _marked_plan(request: _Request) -> Plan:
    """Plan the loop of an `estimator`, whose degree and number of steps are fixed."""
    from eigenladder.solving.adaptive.estimators import require_estimator
    from eigenladder.solving.adaptive.marked_ladder import DEFAULT_STEPS, MarkedSchedule

    budget = request.budget
    budget.require(0)
    study, method, given = budget.study, budget.method, _discretise(request, finest=0)
    require_estimator(given.hierarchy)
    count = DEFAULT_STEPS if study.refinements is None else study.refinements
    require_results(method, first=0, coarse=min(study.coarse_levels, default=0), finest=count)
    limit = _if_finite(budget.megabytes)
    schedule = MarkedSchedule(method, count, study.estimate, limit, request.max_unknowns)
    chosen: dict[str, int | list[int]] = {"degree": method.degree, "refinements": count}
    return Plan(given.hierarchy, method, given.recipe, schedule, given.notes, chosen)


def _uniform_plan(request: _Request) -> Plan:
    """Plan every step of a uniform ladder, and the review of its last level."""
    budget, study, max_unknowns = request.budget, request.budget.study, request.max_unknowns
    finest = max(study.levels) if study.levels and study.refinements is None else study.refinements
    # A level that is sure to be solved and cannot fit is refused before anything is meshed.
    if max_unknowns is None:
        budget.require(finest or max(study.coarse_levels, default=0))
    given = _discretise(request, finest)

    first, coarse, refinements = choose_levels(given.hierarchy, budget, finest)
    budget = direct_if_faster(given.hierarchy, budget, refinements)
    levels = solved_levels(budget, first, coarse, refinements, max_unknowns)
    starts = study.coarse_levels or [coarse]
    schedule = uniform_schedule(given.hierarchy, budget, levels, first, starts)
    chosen: dict[str, int | list[int]] = {
        "degree": budget.method.degree,
        "refinements": refinements,
        "coarse": starts if study.compares_coarse_levels else coarse,
    }
    plan = Plan(given.hierarchy, budget.method, given.recipe, schedule, given.notes, chosen)
    if not study.estimate:
        return plan
    return _with_review(plan, levels[-1], budget.megabytes, max_unknowns is None)


# Each planner loads its own loop, so that a study pays for no other.
_PLANNERS = {
    Refinement.UNIFORM: _uniform_plan,
    Refinement.ADAPTIVE: _adaptive_plan,
    Refinement.MARKED: _marked_plan,
}


def _if_finite(megabytes: float) -> float | None:
    """Write no limit as None, since a schedule is JSON data, which has no infinity."""
    return megabytes if megabytes < inf else None


def _with_review(plan: Plan, level: int, megabytes: float, is_complete: bool) -> Plan:
    """Add the review of the last `level`, and a remedy if we chose the mesh and can adapt it.

    A run that drops fine levels is not complete, and does not answer for their digits.
    """
    study, need, obstacle = plan.study, cost_of_review(plan, level), None
    if need.megabytes > megabytes or need.entries >= cost.MAX_ENTRIES:
        obstacle = f"the next degree needs {need.megabytes / 1e3:.3g} GB of memory"
    if study.refinements is not None or study.levels is not None or not is_complete:
        return replace(plan, review=Review(Chooser.USER, obstacle=obstacle))
    reason = why_not_adaptive(study, plan.hierarchy.discretisation)
    review = Review(Chooser.EIGENLADDER, reason, obstacle)
    return replace(plan, review=review, remedy=None if reason else _remedy(plan, megabytes))


def _remedy(plan: Plan, megabytes: float) -> Plan:
    """Plan the adaptive ladder that takes the place of a default mesh which falls short."""
    from eigenladder.solving.adaptive.loop import AdaptiveSchedule

    accuracy = accuracy_to_reach(plan.study)
    study = plan.study.model_copy(update={"accuracy": accuracy, "element": plan.method.element})
    method, meshes = choose_method(study), plan.hierarchy.mesh
    hierarchy = problems.hierarchy_of(study, method.element, [method.degree], meshes)
    limit, most = _if_finite(megabytes), _REMEDY_UNKNOWNS[meshes(0).dim]
    schedule = AdaptiveSchedule(method, accuracy, limit, most, Obstacle.UNASKED)
    return Plan(hierarchy, method, plan.recipe, schedule, [], {})


def cost_of_review(plan: Plan, level: int) -> cost.Cost:
    """Return the most that the estimates on this last level take."""
    norm = plan.hierarchy.discretisation.dual_norm
    return cost.of_estimate(plan.study, plan.method, level, norm)
