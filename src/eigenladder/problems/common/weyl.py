"""Compute the terms of Weyl's law, which counts eigenvalues by volume in phase space.

See Ivrii, "100 years of Weyl's law".
"""

from math import gamma, pi

import numpy as np

from eigenladder.arrays import Array


def phase_volume(dim: int, measures: Array, slowness: Array) -> float:
    """Return the number of waves with |k| below the slowness, on pieces of these measures.

    It is the sum of measure * slowness^dim, times the unit ball's volume over (2 pi)^dim.
    """
    unit_ball = pi ** (dim / 2) / gamma(dim / 2 + 1)
    return float(unit_ball / (2 * pi) ** dim * np.sum(measures * slowness**dim))


def wave_number_of(inertia: Array, stiffness: Array | float) -> Array:
    """Return the k with stiffness * k^2 = inertia, or zero where either is not positive."""
    is_wave = (inertia > 0) & (stiffness > 0)
    return np.sqrt(np.divide(inertia, stiffness, np.zeros(inertia.shape), where=is_wave))
