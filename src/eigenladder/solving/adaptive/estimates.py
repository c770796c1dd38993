"""From indicators to an estimate of each eigenvalue's error that errs on the safe side."""

from collections.abc import Sequence

import numpy as np

from eigenladder.arrays import Array
from eigenladder.solving.result import Assessment

# The indicators are multiplied by this. On the seeded random polygons and solids of the tests, the
# true error is then at most about half the estimate. A larger factor costs needless levels.
SAFETY = 2.5
# These margins take its place on level 0, which has nothing to be compared with, and while the
# exponents are being learnt. Smaller ones may end a ladder too early, and larger ones too late.
FIRST_SAFETY, _SAFETY_WHILE_LEARNING = 32, 4
# An earlier level calibrates the indicators if they have fallen by this factor since. As a rule of
# thumb, a smaller fall is too uncertain to divide by, and a larger one reaches too far back.
_FALLEN = 3


def calibrated(
    places: Array,
    values: Array,
    indicated: Array,
    earlier: Sequence[Assessment],
    learning_levels: int,
) -> Array:
    """Return an estimate of each value's error, which is its indicators times a safety factor.

    The arrays are those of an `Assessment`, and `earlier` are the assessments of the levels below.
    Where a value has moved by more than its indicators fell, they are scaled up by as much. Up to
    the level `learning_levels`, the safety factor is larger.
    """
    factors, is_open = np.ones(len(values)), np.ones(len(values), bool)
    for before in reversed(earlier):
        _, now, old = np.intersect1d(places, before.places, return_indices=True)
        usable = is_open[now] & (before.indicated[old] > _FALLEN * indicated[now])
        now, old = now[usable], old[usable]
        moved = np.abs(values[now] - before.values[old])
        factors[now] = np.maximum(moved / (before.indicated[old] - indicated[now]), 1)
        is_open[now] = False
    safety = _SAFETY_WHILE_LEARNING if len(earlier) <= learning_levels else SAFETY
    return (safety if earlier else FIRST_SAFETY) * factors * indicated
