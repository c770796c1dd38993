"""Answer for a coarse level that we chose: a step that it spoils is taken from a higher one."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from eigenladder.errors import SolverError
from eigenladder.linalg.eigen.mode_identity import RAISE_COARSE
from eigenladder.linalg.eigen.spectrum import first_modes, in_rising_order
from eigenladder.linalg.modes import Modes
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.schemes import Scheme, Task
from eigenladder.solving.mode_count import confirm_no_mode_is_missed, gain_from, left_by
from eigenladder.solving.result import Result

# A scheme may add this relative error, a quarter of that which leaves three digits. This is a
# margin: more would eat into those digits, and less would repeat sound steps.
_ALLOWED = 2.5e-4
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
    gain = gain_from(hierarchy, max(task.level - start_level, 1))
    level_errors = np.abs(start.values[: task.count] - modes.values) / (gain - 1)
    if (left_by(modes, start.values) > np.maximum(allowed, level_errors)).any():
        return False
    confirm_no_mode_is_missed(hierarchy, task.level, modes, start_level, start.values)
    return True
