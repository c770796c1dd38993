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


def calibrated(
    places: Array, values: Array, raw: Array, earlier: Sequence[tuple[Array, ...]]
) -> Array:
    """`raw` are the summed indicators; `earlier` holds these three of earlier levels.

    Where a value has moved by more than its indicators fell, they are scaled up by as much.
    """
    factors, open_ = np.ones(len(values)), np.ones(len(values), bool)
    for old_places, old_values, old_raw in reversed(earlier):
        _, own, old = np.intersect1d(places, old_places, return_indices=True)
        usable = open_[own] & (old_raw[old] > _FALLEN * raw[own])
        own, old = own[usable], old[usable]
        factors[own] = np.maximum(
            np.abs(values[own] - old_values[old]) / (old_raw[old] - raw[own]), 1
        )
        open_[own] = False
    return SAFETY[min(len(earlier), len(SAFETY) - 1)] * factors * raw


def in_order(values: Array, estimates: Array) -> Array:
    """A later mode may fall below an earlier one, and then takes its place in the spectrum."""
    is_later = values.real >= values.real[:, None]
    lowest = np.where(is_later, values.real - estimates, np.inf).min(axis=1)
    return np.maximum(estimates, values.real - lowest)
