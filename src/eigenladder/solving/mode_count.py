"""Check by the inertia that a scheme which starts from a coarse level has missed no mode."""

import numpy as np

from eigenladder.arrays import Array
from eigenladder.linalg.inertia import confirm_count, confirm_no_more_on
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.residuals import residuals_and_roundoff
from eigenladder.problems.common.hierarchy import Hierarchy

# A step without an estimate is taken to leave this share of its change as an error. This is a rule
# of thumb: a larger share repeats sound steps, and a smaller one passes poor ones.
_SHARE_OF_CHANGE = 1 / 16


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
        downwards = np.maximum(rises, np.abs(rises) / gain_from(hierarchy, lower - start_level))
        confirm_no_more_on(hierarchy.pencil(lower), modes, errors + downwards)


def left_by(modes: Modes, start: Array) -> Array:
    """Return the algebraic errors of a step's modes, given the values that it started from."""
    if modes.algebraic_error is not None:
        return modes.algebraic_error
    return _SHARE_OF_CHANGE * np.abs(start[: len(modes.values)] - modes.values)


def gain_from(hierarchy: Hierarchy, refinements: int) -> float:
    """Return the factor by which so many refinements lower a smooth mode's error."""
    return float(2.0 ** ((hierarchy.order or 2) * refinements))
