"""Choose the levels of a uniform ladder, within the memory at hand."""

from collections.abc import Callable
from dataclasses import dataclass

from eigenladder import schemes
from eigenladder.errors import StudyError
from eigenladder.linalg.matrix_hierarchy import Trait
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.solving import cost
from eigenladder.solving.defaults import UNKNOWNS_PER_VALUE, resolves_many
from eigenladder.solving.method import Method
from eigenladder.study.model import Study
from eigenladder.study.solver_keys import MAX_LEVEL

# Where no origin is named below, a value is a rule of thumb.

# The automatic coarse level has this many eigenvalues for each one that is wanted. With fewer it
# may lack a wanted mode, and with more its direct solve is dear.
_RESOLUTION = 16
# Four levels give two observed orders, which is the least that shows whether they have settled.
_LEVELS_OF_AN_ESTIMATE = 4
# The default finest level has at most this many unknowns, which is a few seconds' work. More would
# give further digits, but keep the user waiting.
_DEFAULT_UNKNOWNS = {"factorised": 70_000, "iterated": 300_000, "with a reference": 20_000}
# The search for that level ends here, far beyond any that fits the memory.
_SEARCHED_LEVELS = 20


@dataclass(frozen=True)
class Budget:
    """A budget judges the levels of a study by their estimated cost, before they are meshed."""

    study: Study
    method: Method
    megabytes: float

    def unknowns(self, level: int) -> float:
        """Return about how many unknowns the largest of the schemes' spaces has on this level."""
        needs = (cost.estimate(self.study, self.method, s, level) for s in self.method.schemes)
        return max(need.unknowns for need in needs)

    def require(self, level: int) -> None:
        """Raise StudyError if this level needs too much memory, or too many matrix entries."""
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


def choose_levels(hierarchy: Hierarchy, budget: Budget, finest: int | None) -> tuple[int, int, int]:
    """Return the first level with enough eigenvalues, the lowest coarse level, and the finest.

    `finest` is the level that the study names, or None if it is to be chosen here.
    """
    study, search = budget.study, _LevelSearch(hierarchy, budget)
    last = MAX_LEVEL if finest is None else finest
    _require_none_above(study, last)
    coarse = min(study.coarse_levels, default=None)
    first = search.first_solvable(coarse, last)
    if resolves_many(study):
        return first, first, search.resolving_many(last)

    used = [schemes.load(name) for name in budget.method.schemes]
    # A correction scheme needs a level above the coarse one to be more than a direct solve.
    steps_needed = int(any(s.above_coarse is not None and s.factorises for s in used))
    iterates = all(s.iterates for s in used)
    if coarse is None:
        coarse = search.default_coarse(first, last - steps_needed)
    if finest is None:
        least = max([coarse, *study.coarse_levels]) + steps_needed
        finest = search.default_finest(least, iterates)
    if iterates and study.coarse is None:  # it searches for missed modes, so it may start lower
        coarse = max(first, min(coarse, finest - _LEVELS_OF_AN_ESTIMATE + 1))
    return first, coarse, finest


def _require_none_above(study: Study, last: int) -> None:
    """Raise StudyError if `coarse` or `levels` names a level above the last."""
    highest_coarse = max(study.coarse_levels, default=0)
    for key, level in (("coarse", highest_coarse), ("levels", max(study.levels or [0]))):
        if level > last:
            raise StudyError(
                f"{key}: level {level} lies above `refinements`. Lower it, or raise that."
            )


class _LevelSearch:
    """Each method finds one of the levels that a study may leave open."""

    def __init__(self, hierarchy: Hierarchy, budget: Budget) -> None:
        self._hierarchy, self._budget, self._study = hierarchy, budget, budget.study
        # The values of an interval are counted among the modes below its upper end.
        self._count = 1 if budget.study.between else budget.study.eigenvalues

    def first_solvable(self, coarse: int | None, last: int) -> int:
        """Return the first level that has the wanted values, which may not lie above `coarse`."""
        # Inside the spectrum, the number of lower modes is known only roughly.
        margin = 1 if self._study.near is None and self._study.between is None else 2
        highest, key = (last, "refinements") if coarse is None else (coarse, "coarse")
        first = self._first_with(self._hierarchy.capacity, margin, self._count, highest)
        if first is None:
            raise self._too_few(highest, key)
        return first

    def resolving_many(self, last: int) -> int:
        """Return the first level that resolves the highest of many modes."""
        each = UNKNOWNS_PER_VALUE[self._hierarchy.problem.mode_dimension]
        resolved = self._first_with(self._hierarchy.resolution, each, self._count, last)
        assert resolved is not None  # the memory ends before the levels do
        return resolved

    def default_coarse(self, first: int, highest: int) -> int:
        """Return the first level that resolves the wanted modes, or else the highest allowed."""
        count = max(self._count, 2)
        resolved = self._first_with(self._hierarchy.resolution, _RESOLUTION, count, highest)
        return max(first, highest) if resolved is None else resolved

    def default_finest(self, least: int, iterates: bool) -> int:
        """Return the last level that is quickly solved, but none below `least`."""
        is_cheap = iterates and Trait.ELLIPTIC in self._hierarchy.discretisation.traits
        most = _DEFAULT_UNKNOWNS["iterated" if is_cheap else "factorised"]
        if self._study.eigenfunction_errors:
            most = _DEFAULT_UNKNOWNS["with a reference"]
        levels = range(_SEARCHED_LEVELS)
        return max([least, *(level for level in levels if self._budget.unknowns(level) <= most)])

    def _first_with(
        self, measure: Callable[[int], int], each: int, count: int, last: int
    ) -> int | None:
        """Return the first level up to `last` whose `measure` is at least `each` for every mode.

        The modes are the `count` wanted ones and all below them.
        """
        for level in range(last + 1):
            self._budget.require(level)
            if measure(level) >= each * (count + self._hierarchy.modes_below(level)):
                return level
        return None

    def _too_few(self, level: int, key: str) -> StudyError:
        if self._study.near is not None or self._study.between:
            wanted = "between" if self._study.between else "near"
            return StudyError(
                f"{wanted}: level {level} is too coarse for values there. Raise `{key}`."
            )
        return StudyError(
            f"eigenvalues: {self._count} are asked for, but level {level} has only "
            f"{self._hierarchy.capacity(level)}. Ask for fewer, or raise `{key}`."
        )
