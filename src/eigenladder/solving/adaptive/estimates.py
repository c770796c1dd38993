"""From indicators to an estimate of each eigenvalue's error that errs on the safe side."""

from collections.abc import Sequence

import numpy as np

from eigenladder.arrays import Array

# By level; the last holds from there on. Level 0 has nothing to be compared with, and the next
# ones are still learning the exponents. On seeded random polygons the true error is then at most
# about half the estimate.
SAFETY = (32, 4, 4, 4, 2.5)
_FALLEN = 3  # an earlier level calibrates the indicators if they have fallen by this much since


def amplification(exponents: Array, degree: int) -> Array:
    """One more degree shows only a part of a singular error, like 1 - (p / (p + 1))^(2 s)."""
    return 1 / (1 - (degree / (degree + 1)) ** (2 * exponents))


def calibrated(values: Array, raw: Array, earlier: Sequence[tuple[Array, Array]]) -> Array:
    """`raw` are the summed indicators; `earlier` holds the values and sums of earlier levels.

    Where a value has moved by more than its indicators fell, they are scaled up by as much.
    """
    factors, open_ = np.ones(len(values)), np.ones(len(values), bool)
    for old_values, old_raw in reversed(earlier):
        count = min(len(values), len(old_values))
        usable = np.flatnonzero(open_[:count] & (old_raw[:count] > _FALLEN * raw[:count]))
        moved = np.abs(values[usable] - old_values[usable])
        factors[usable], open_[usable] = (
            np.maximum(moved / (old_raw[usable] - raw[usable]), 1),
            False,
        )
    return SAFETY[min(len(earlier), len(SAFETY) - 1)] * factors * raw


def in_order(values: Array, estimates: Array) -> Array:
    """A later mode may fall below an earlier one, and then takes its place in the spectrum."""
    lowest = np.minimum.accumulate((values.real - estimates)[::-1])[::-1]
    return np.maximum(estimates, values.real - lowest)
