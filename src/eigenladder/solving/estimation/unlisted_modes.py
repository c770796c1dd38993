"""Whether a mode beyond the listed ones may truly lie below the last of them.

A mode that is singular, or confined to a narrow well, converges slowly. Its discrete value may
stand just above that of a smooth mode, while its true value lies below. The smooth mode's estimate
is then far too small for its place. Inside the spectrum no listed value need hint at that, so the
next degree's inertia is asked.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import EigenladderError
from eigenladder.linalg.eigen.spectrum import first_modes
from eigenladder.linalg.inertia import eigenvalues_below
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.solving.estimation.single_level import SingleLevel
from eigenladder.solving.mode_count import MOST_SEARCHED, may_hide_mode

# Where no origin is named below, a value is a rule of thumb.

# So many further modes are examined, since a corner's singular modes are sparser than that in the
# spectrum. More cost time, and fewer may not include the one that falls.
_GUARDS = 3
# Their estimates are raised by this factor, since where a condition changes at a corner, a mode is
# more singular than at a slit's tip. A larger one inflates the last value's estimate in vain.
_MARGIN = 2
# The search starts so many levels lower, at a sixteenth of the cost in the plane. Most gaps are
# clear there already; lower still, few are.
_COARSER = 2
# Beyond these the search would cost as much as the ladder, whose errors are then small. Lower
# limits would leave coarse levels unchecked.
_MOST_MODES, _MOST_UNKNOWNS = 100, 60_000
# The next degree is factorised up to so many unknowns, by dimension, which trade the same.
_MOST_COUNTED = {2: 60_000, 3: 15_000}
# The count is taken so many estimates below a value, and at least this share of its size. Nearer,
# the value itself or round-off could decide; further off, a mode that has fallen less is missed.
_ESTIMATES_BELOW, _LEAST_DISTANCE = 5, 1e-6
# A discrete spectrum ends within so many of the steps by which one more degree moves the basis
# functions' quotients. More would doubt values that lie far off for another reason, as in a
# first-order system, and fewer would pass the highest ones.
_STEPS_TO_THE_END = 30


def overtaking(hierarchy: Hierarchy, level: int, count: int, floor: float) -> float:
    """Return by how much the true value of a mode after the first `count` may lie below `floor`."""
    problem, most = hierarchy.problem, _MOST_UNKNOWNS
    if may_hide_mode(hierarchy, level, floor):
        most = MOST_SEARCHED[hierarchy.mesh(0).dim]
    for tried in range(max(level - _COARSER, 0), level + 1):
        if tried < level and may_hide_mode(hierarchy, tried, floor):
            continue  # A confined mode need not be among the next few there.
        if count + _GUARDS > min(hierarchy.capacity(tried) // 2, _MOST_MODES):
            continue
        if hierarchy.capacity(tried) > most:
            break
        pencil = hierarchy.pencil(tried)
        if pencil.inertia_offset and hierarchy.discretisation.has_gradient_kernel:
            break  # a search from the lowest value on would find each copy of it
        modes = first_modes(pencil, count + _GUARDS, replace(hierarchy.wanted(tried), near=None))
        guards = modes.take(slice(count, count + _GUARDS))
        errors = _MARGIN * SingleLevel(hierarchy, tried).errors(guards).errors
        lowest = problem.reported(guards.values) - problem.reported_errors(guards.values, errors)
        if (depth := floor - float(np.min(lowest))) <= 0:
            break
        if tried == level:
            return depth
    return 0


def are_displaced(hierarchy: Hierarchy, level: int, modes: Modes, errors: Array) -> bool:
    """Tell whether the next degree has more eigenvalues below these modes than their places allow.

    The pencil must be symmetric. A level that is too large, or cannot be counted, passes.
    """
    element, mesh = hierarchy.discretisation, hierarchy.mesh(level)
    fields = element.raised(mesh, hierarchy.degree(level))
    if sum(fields.sizes) > _MOST_COUNTED[mesh.dim]:
        return False
    with suppress(EigenladderError):
        pencil, values = element.assemble(fields), modes.values.real
        sizes = np.maximum(np.abs(values), pencil.scale)
        floors = values - _ESTIMATES_BELOW * errors - _LEAST_DISTANCE * sizes
        floors = np.minimum.accumulate(floors[::-1])[::-1]
        # The count is taken in the highest gap between the values that their errors leave open.
        above = np.flatnonzero(floors > np.append(-np.inf, values[:-1]))[-1]
        if (skipped := element.selection(pencil).skipped) is not None:
            return eigenvalues_below(pencil, floors[above]) - skipped >= modes.places[above]
    return False


def are_as_rough_as_the_basis(hierarchy: Hierarchy, level: int, modes: Modes) -> bool:
    """Tell whether a value lies at that end of the discrete spectrum which the mesh has cut off.

    This serves a pencil with no inertia. The end lies beyond the basis functions' mean Rayleigh
    quotient, on the side to which the next degree moves it. A level that is too large passes.
    """
    element, mesh, degree = hierarchy.discretisation, hierarchy.mesh(level), hierarchy.degree(level)
    raised = element.raised(mesh, degree)
    if sum(raised.sizes) > _MOST_COUNTED[mesh.dim] or hierarchy.pencil(level).blocks:
        return False
    mean = _mean_quotient(hierarchy.pencil(level))
    step = _mean_quotient(element.assemble_for_products(raised)) - mean
    is_beyond = ((modes.values - mean) * np.conj(step)).real > 0
    return bool((is_beyond & (np.abs(modes.values - mean) < _STEPS_TO_THE_END * abs(step))).any())


def _mean_quotient(pencil: Pencil) -> complex:
    masses = pencil.b.diagonal()
    quotients = pencil.a.diagonal()[masses != 0] / masses[masses != 0]
    return complex(quotients.mean()) if len(quotients) else 0j
