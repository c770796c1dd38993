"""Check by the inertia that a scheme which starts from a coarse level has missed no mode."""

from math import factorial

import numpy as np

from eigenladder.arrays import Array
from eigenladder.linalg.inertia import confirm_count, confirm_no_more_on
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.residuals import residuals_and_roundoff
from eigenladder.problems.common.hierarchy import Hierarchy

# A step without an estimate is taken to leave this share of its change as an error. This is a rule
# of thumb: a larger share repeats sound steps, and a smaller one passes poor ones.
_SHARE_OF_CHANGE = 1 / 16
# A level shows a confined mode if its wave has at most this relative error, that of the three
# digits which we answer for. A smaller error factorises more levels, and a larger one misses swaps.
_RESOLVED = 1e-3
# No level is factorised to look for such a mode beyond so many unknowns, by dimension. These are
# judgements: more would cost several times the solve by multigrid, and fewer miss narrow wells.
MOST_SEARCHED = {2: 300_000, 3: 60_000}


def confirm_no_mode_is_missed(
    hierarchy: Hierarchy, level: int, modes: Modes, start_level: int, start: Array
) -> None:
    """Raise VerificationError if the inertia shows a mode that a scheme has not followed.

    `start` are the values before the step. The count is left out where a filter has spurious modes
    to count, and where no level above the start is worth a factorisation.
    """
    pencil = hierarchy.pencil(level)
    if not pencil.symmetric or hierarchy.wanted(level).filter:
        return
    counted = _level_to_count(hierarchy, level, start_level, modes.values.real.max())
    if counted is None:
        return
    errors = residuals_and_roundoff(pencil, modes)[1] + left_by(modes, start)
    if counted == level:
        confirm_count(pencil, modes, errors)
        return
    # A method that is not conforming may err downwards there: by that level's error, and by as
    # much as the value has risen, since a singular mode rises slowly.
    rises = modes.values - start[: len(modes.values)]
    downwards = np.maximum(rises, np.abs(rises) / gain_from(hierarchy, counted - start_level))
    confirm_no_more_on(hierarchy.pencil(counted), modes, errors + downwards)


def _level_to_count(hierarchy: Hierarchy, level: int, start_level: int, top: float) -> int | None:
    """Return the highest level that is factorised anyway, or a higher one if that may hide a mode.

    A count on the start's level would repeat the start, so the next one is taken. `top` is the
    highest value found. None means that no level is worth a factorisation.
    """
    counted = level
    while counted > start_level and hierarchy.multigrid_pays(counted):
        counted -= 1
    # A start that multigrid has solved is a link in a chain, whose first links have been counted.
    lowest = start_level if hierarchy.multigrid_pays(start_level) else start_level + 1
    most = MOST_SEARCHED[hierarchy.mesh(0).dim]
    while counted < level and hierarchy.capacity(counted + 1) <= most:
        if counted >= lowest and not may_hide_mode(hierarchy, counted, top):
            break
        counted += 1
    return counted if counted > start_level else None


def may_hide_mode(hierarchy: Hierarchy, level: int, value: float) -> bool:
    """Tell whether a level is too coarse for a mode below `value` in a well or an inclusion."""
    if not (wave_number := hierarchy.problem.confined_wave_number(value)):
        return False
    kh = wave_number * hierarchy.mesh_size(level)
    return bool(dispersion_error(kh, hierarchy.degree(level)) > _RESOLVED)


def dispersion_error(kh: Array | float, p: int) -> Array:
    """Return the relative error in the value of a wave of number k, at degree p and cell size h.

    See Ainsworth, Discrete dispersion relation for hp-version finite element approximation at high
    wave number.
    """
    constant = (factorial(p) / factorial(2 * p)) ** 2 / (2 * p + 1)
    with np.errstate(over="ignore"):  # where a medium has no stiffness
        return np.asarray(constant * np.power(kh, 2 * p))


def left_by(modes: Modes, start: Array) -> Array:
    """Return the algebraic errors of a step's modes, given the values that it started from."""
    if modes.algebraic_error is not None:
        return modes.algebraic_error
    return _SHARE_OF_CHANGE * np.abs(start[: len(modes.values)] - modes.values)


def gain_from(hierarchy: Hierarchy, refinements: int) -> float:
    """Return the factor by which so many refinements lower a smooth mode's error."""
    return float(2.0 ** ((hierarchy.order or 2) * refinements))
