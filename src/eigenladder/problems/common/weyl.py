"""The terms of Weyl's law."""

from math import gamma, pi

import numpy as np

from eigenladder.arrays import Array


def phase_volume(dim: int, measures: Array, slowness: Array) -> float:
    """The number of waves with |k| below the slowness, on pieces of these measures."""
    unit_ball = pi ** (dim / 2) / gamma(dim / 2 + 1)
    return float(unit_ball / (2 * pi) ** dim * np.sum(measures * slowness**dim))
