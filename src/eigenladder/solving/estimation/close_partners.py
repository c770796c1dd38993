"""The error of an improved value whose close partner in the spectrum is not listed.

`postprocess` and `two_space` improve a direct solve's modes in a richer space. But those may be
mixtures of a close pair, or stand in the wrong order. No residual of the listed mode shows that. So
both are improved, and the Ritz values of their span are compared with the listed ones.
"""

import numpy as np

from eigenladder import schemes
from eigenladder.arrays import Array
from eigenladder.linalg.eigen.spectrum import first_modes
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.schemes import Task
from eigenladder.solving.result import Result

# Where no origin is named below, a value is a rule of thumb.

# So many further modes are examined. More cost time, and fewer may not include the partner.
_GUARDS = 4
# Two modes are partners if their gap is below this share of the largest value. Mixing adds
# e^2 / gap to a value whose direct error is e, which is then like an improved value's own error. A
# larger share improves modes in vain, and a smaller one understates that error.
_CLOSE = 0.1
# They are also partners if the gap is below so many times the most that a listed value has fallen,
# since another mode may fall further. The trade is the same.
_FALLS = 4
# The distance is raised by this factor, since the partner's Ritz value has an error too. With less
# an estimate may fall just short, and with more it hides a right digit.
_MARGIN = 2


def distances_among_partners(hierarchy: Hierarchy, result: Result, direct: Result) -> Array:
    """Return the error that shows in each value of `result` if its partners are improved too.

    `direct` is the solve that it has improved. The pencil must be symmetric.
    """
    level, count = result.level, len(result.values)
    listed, starts = result.modes.take(slice(count)), direct.modes.values[:count]
    fall, distances = np.abs(starts - listed.values).max(), np.zeros(count)
    reach = max(_CLOSE * np.abs(starts).max(), _FALLS * fall)
    next_value = min([direct.modes.beyond, *direct.modes.values[count:]])
    if hierarchy.study.near is None and starts.max() + reach < next_value < np.inf:
        return distances

    asked = min(count + _GUARDS, hierarchy.capacity(level))
    modes = first_modes(hierarchy.pencil(level), asked, hierarchy.wanted(level))
    is_listed = np.isin(modes.places, listed.places)
    is_pair = (np.abs(modes.values[:, None] - modes.values) < reach) & (
        is_listed[:, None] != is_listed
    )
    if not len(paired := np.flatnonzero(is_pair.any(axis=1))):
        return distances

    paired = paired[np.argsort(modes.places[paired])]
    scheme = schemes.load(result.scheme)
    improved = scheme.solve(hierarchy, Task(level, len(paired)), modes.take(paired))
    holder, held_level = hierarchy.holding(scheme.space, level)
    ritz_values = holder.pencil(held_level).ritz(improved.vectors)[0]
    _, among_listed, among_ritz = np.intersect1d(
        listed.places, modes.places[paired], return_indices=True
    )
    # The listed values are compared in rising order, as two of them may have changed places too.
    rising = np.sort(listed.values)[np.argsort(np.argsort(listed.places))]
    distances[among_listed] = _MARGIN * np.abs(rising[among_listed] - ritz_values[among_ritz])
    return distances
