"""The next degree of a layered solid, and the error that it should leave.

While the request is far off, the degree rises, unless nearly all the error is singular after level
0. Once the request is within one step, it is the goal, and the degree rises only as needed.
"""

from math import comb
from typing import NamedTuple

from eigenladder.arrays import Array

# The constants are rules of thumb. `benchmarks/solids.py` measures the cost of the ladder that they
# give.

# The degree ends here. A higher one makes the cell matrices dear; a lower one needs more cells.
LAST_DEGREE = 11
# The degree rises by two or three at once if the cell matrices then have fewer entries than this.
# A larger value saves levels, but overshoots the request at a higher price.
_CHEAP = 2e6
# One more degree is taken to divide a smooth error by this. With a larger value the layers run
# ahead of the degree, and with a smaller one they lag behind it.
_GAIN_OF_A_DEGREE = 8
# The degree stays while the singularities have over this share of the error. A larger share raises
# it in vain, and a smaller one spends levels on layers alone.
_DOMINANT = 0.9

# A last step aims below the request by this factor. With less it more often needs a further level,
# and with more it overshoots.
_AIM_MARGIN = 1.3
# One degree divides a smooth error by a factor of 4 to 27 on the solids of the benchmark.
# A last step counts on the first, and takes two degrees if it needs more than the second.
_LEAST_GAIN, _MOST_GAIN = 4, 20

# The singularities are left at least this share of the next level's error. It is below a half since
# a layer costs far less than a degree, but a much smaller one adds layers that do not show.
_SINGULAR_SHARE = 0.3


class Goal(NamedTuple):
    """The next level has this degree, and should have these errors."""

    degree: int
    error: float
    singular_error: float  # the part of it that may lie at the singularities
    is_aimed: bool  # at the request


def goal_after(
    level: int, degree: int, errors: Array, singular_error: float, shortfall: float
) -> Goal:
    """Return the goal of the step after a level, whose estimate is `shortfall` times the request.

    `errors` are those of its cells, and `singular_error` of their sum lies at the singularities.
    """
    # Level 1 has shown too little of the singularities for a step of two degrees.
    reach = _GAIN_OF_A_DEGREE**2 if level > 1 else _MOST_GAIN
    if _AIM_MARGIN * shortfall <= reach:
        return _last_goal(degree, errors, singular_error, _AIM_MARGIN * shortfall)
    return _full_goal(level, degree, errors, singular_error)


def _full_goal(level: int, degree: int, errors: Array, singular_error: float) -> Goal:
    """Return the goal of a step while the request is far off."""
    needs_only_layers = singular_error > _DOMINANT * errors.sum() and level > 0
    raised = degree if needs_only_layers else _raised_degree(degree, len(errors))
    error = errors.sum() / _GAIN_OF_A_DEGREE ** max(raised - degree, 1)
    return Goal(raised, error, _SINGULAR_SHARE * error, is_aimed=False)


def _last_goal(degree: int, errors: Array, singular_error: float, gain: float) -> Goal:
    """Return the goal of a step that should divide the error by `gain`, at the least degree."""
    error, smooth_error = errors.sum() / gain, errors.sum() - singular_error
    needs_only_layers = smooth_error <= (1 - _SINGULAR_SHARE) * error
    rise = 0 if needs_only_layers else 1 if smooth_error <= _MOST_GAIN * error else 2
    raised = min(degree + rise, LAST_DEGREE)
    left_to_singularities = error - smooth_error / _LEAST_GAIN ** (raised - degree)
    return Goal(raised, error, max(left_to_singularities, _SINGULAR_SHARE * error), is_aimed=True)


def _raised_degree(degree: int, cell_count: int) -> int:
    """Return the next degree, which is up to three higher while its cell matrices are cheap."""

    def entries(of_degree: int) -> int:
        return cell_count * comb(of_degree + 3, 3) ** 2

    cheap_rises = [rise for rise in (2, 3) if entries(degree + rise) < _CHEAP]
    return min(degree + max(cheap_rises, default=1), LAST_DEGREE)
