"""Answer for a coarse level that we chose: a step that it spoils is taken from a higher one."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import SolverError
from eigenladder.linalg.eigen.mode_identity import RAISE_COARSE
from eigenladder.linalg.eigen.spectrum import first_modes, in_rising_order
from eigenladder.linalg.inertia import confirm_count, confirm_no_more_on
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.residuals import residuals_and_roundoff
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.schemes import Scheme, Task
from eigenladder.solving.result import Result

# A scheme may add this relative error, a quarter of that which leaves three digits. This is a
# margin: more would eat into those digits, and less would repeat sound steps.
_ALLOWED = 2.5e-4
# A step without an estimate is taken to leave this share of its change as an error. This is a rule
# of thumb: a larger share repeats sound steps, and a smaller one passes poor ones.
_SHARE_OF_CHANGE = 1 / 16
_INADEQUATE = (
    "From every coarse level, the scheme misses a mode or adds more than the level's own error. "
    "See `algebraic_error`."
)


def from_adequate_start(
    hierarchy: Hierarchy, scheme: Scheme, task: Task, start: Result
) -> tuple[Modes, Task]:
    """Return the step's modes, and the task with the coarse level that they have come from.

    If no level below is adequate, they are those of a direct solve. But no such solve may pass for
    a user's scheme, whose first result is then kept, with a warning.
    """
    modes, wanted, as_planned = start.modes, hierarchy.wanted, task
    lowest = start.level + (start.scheme == "direct")
    for level in range(min(lowest, task.level), task.level + 1):
        with suppress(SolverError, np.linalg.LinAlgError):
            found = scheme.solve(hierarchy, task, modes)
            if _is_adequate(hierarchy, task, modes, found):
                return found, task
        if task.code and level == task.level:
            return scheme.solve(hierarchy, as_planned, start.modes).noting(_INADEQUATE), as_planned
        modes = first_modes(hierarchy.pencil(level), task.count, wanted(level))
        modes = in_rising_order(modes, task.count, wanted(level))
        task = replace(task, coarse=level, start_level=level)
    return replace(modes, algebraic_error=np.zeros(len(modes.values))), task


def confirm_no_mode_is_missed(
    hierarchy: Hierarchy, level: int, modes: Modes, start_level: int, start: Array
) -> None:
    """Raise VerificationError if the inertia shows a mode that a correction has not followed.

    `start` are the values before the step. The count takes a factorisation. Where multigrid has
    spared one, it is taken on the highest level that is factorised, if that lies above the start.
    It is left out where a filter has spurious modes to count.
    """
    pencil = hierarchy.pencil(level)
    if not pencil.symmetric or hierarchy.wanted(level).filter:
        return
    errors = residuals_and_roundoff(pencil, modes)[1] + left_by(modes, start)
    if not hierarchy.multigrid_pays(level):
        confirm_count(pencil, modes, errors)
        return
    between = range(level - 1, start_level, -1)
    if lower := next((each for each in between if not hierarchy.multigrid_pays(each)), None):
        # A method that is not conforming may err downwards there: by that level's error, and by
        # as much as the value has risen, since a singular mode rises slowly.
        rises = modes.values - start[: len(modes.values)]
        downwards = np.maximum(rises, np.abs(rises) / _gain(hierarchy, lower - start_level))
        confirm_no_more_on(hierarchy.pencil(lower), modes, errors + downwards)


def left_by(modes: Modes, start: Array) -> Array:
    """Return the algebraic errors of a step's modes, given the values that it started from."""
    if modes.algebraic_error is not None:
        return modes.algebraic_error
    return _SHARE_OF_CHANGE * np.abs(start[: len(modes.values)] - modes.values)


def _is_adequate(hierarchy: Hierarchy, task: Task, start: Modes, found: Modes) -> bool:
    """Tell whether a step has kept every mode, in order, and has added little to its error."""
    if any(RAISE_COARSE in note for note in found.notes):
        return False
    modes, pencil = found.take(slice(task.count)), hierarchy.pencil(task.level)
    allowed = _ALLOWED * np.maximum(np.abs(modes.values), pencil.scale)
    if pencil.symmetric and (np.abs(modes.values - np.sort(modes.values)) > allowed).any():
        return False
    # The change since the start gives the discretisation error. A scheme may add as much again.
    start_level = task.start_level or 0
    gain = _gain(hierarchy, max(task.level - start_level, 1))
    level_errors = np.abs(start.values[: task.count] - modes.values) / (gain - 1)
    if (left_by(modes, start.values) > np.maximum(allowed, level_errors)).any():
        return False
    confirm_no_mode_is_missed(hierarchy, task.level, modes, start_level, start.values)
    return True


def _gain(hierarchy: Hierarchy, refinements: int) -> float:
    """Return the factor by which so many refinements lower a smooth mode's error."""
    return float(2.0 ** ((hierarchy.order or 2) * refinements))
