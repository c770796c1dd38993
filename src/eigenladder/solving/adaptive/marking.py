"""The next mesh and degree of an adaptive ladder that bisects.

Dörfler's marking (A convergent adaptive algorithm for Poisson's equation) and bisection are
repeated on predicted errors, with no solve in between, until the prediction has fallen by a fixed
factor. So a corner gets many layers in one step. Only for the last step does the factor depend on
the request, so a ladder for more digits shares all the others.

The prediction takes a singular cell's error to be like (h / p^2)^s, with the exponent s that
`smoothness` has learnt. A smooth cell's is like h^(2p), and falls by a fixed factor with each
degree.
"""

from math import ceil, log

import numpy as np

from eigenladder.arrays import Array
from eigenladder.mesh.boundaries.periodic import Period, rematched
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.simplices import Mesh
from eigenladder.solving.adaptive.smoothness import singularities
from eigenladder.solving.result import Assessment

# Where no origin is named below, a value is a rule of thumb. The keys of tables are dimensions.

# This is Dörfler's parameter, at a customary value. A larger one tends to uniform refinement, and a
# smaller one takes more rounds.
BULK = 0.5
# The degree ends at the first value, and rises by at most the second in one step. Higher degrees
# cost more than they save, and in space much more; lower ones need more cells and more steps.
_LAST_DEGREE, _DEGREE_STEP = {2: 11, 3: 6}, {2: 2, 3: 1}
# A step aims to divide the error by this. A larger gain overshoots the request, and a smaller one
# takes more solves. The values were found by timing the cases of the benchmark.
_GAIN, _GAIN_AT_FIXED_DEGREE = {2: 800, 3: 4}, {2: 4, 3: 3}
# A last step aims at the first value times the needed gain to the power of the second, since a long
# prediction is less sure. Smaller margins more often need a further level; larger ones overshoot.
_AIM_MARGIN, _AIM_POWER = 1.5, 1.2
# A degree is taken to divide a smooth error by this, on a mesh that is graded by halves. With a
# larger value steps fall short of their aim, and with a smaller one they bisect in vain.
_GAIN_OF_A_DEGREE = 15
# A smooth error is taken to fall at most like this power of h. A higher one would expect more of a
# halving than a coarse mesh gives, and a lower one would bisect in vain.
_HIGHEST_ORDER = 10
# One step bisects a cell at most so often. More would trust the prediction too far, and fewer would
# take more solves to grade a corner.
_MAX_GENERATIONS = {2: 36, 3: 6}
# For the same reasons, a step stops bisecting at this multiple of the number of cells, plus so many
# as the grading of corners needs.
_MAX_GROWTH, _GRADING_CELLS = 4, 2000
# A cell must be this large against its coordinates, which is 64 units in the last place. Rounding
# would distort a smaller one, and a larger limit would end the grading sooner.
_SMALLEST = 2.0**-46


def full_gain(dim: int, *, may_raise: bool) -> float:
    """Return the factor by which a step should lower the error while the request is far off."""
    return (_GAIN if may_raise else _GAIN_AT_FIXED_DEGREE)[dim]


def aimed_gain(shortfall: float) -> float:
    """Return the factor to aim at, if the error must fall by the factor `shortfall`."""
    return float(_AIM_MARGIN * shortfall**_AIM_POWER)


def next_level(
    mesh: Mesh,
    degree: int,
    assessment: Assessment,
    periods: list[Period],
    gain: float,
    *,
    may_raise: bool,
) -> tuple[Mesh, int] | None:
    """Return the next mesh and degree, or None if neither can go on.

    They should divide the error by `gain`. The degree stays unless `may_raise`. Sides that
    `periods` pair are refined alike.
    """
    errors, smoothness = assessment.cell_errors, assessment.smoothness
    dim, (singular_vertices, exponents) = mesh.dim, singularities(smoothness, mesh, degree)
    singular, raised = np.isfinite(exponents), degree
    goal = errors.sum() / gain
    is_first = not np.isfinite(smoothness.exponents).any()
    if may_raise:
        raised = _raised_degree(degree, dim, errors[~singular].sum(), errors[singular].sum(), goal)
    if raised > degree and is_first:
        goal = np.inf  # the first step only learns where the modes are smooth
    gains = np.where(
        singular, (degree / raised) ** (2 * exponents), _GAIN_OF_A_DEGREE ** (degree - raised)
    )
    exponents = np.where(singular, exponents, min(2 * raised, _HIGHEST_ORDER))

    bisection = Bisection(mesh)
    bisection.split(assessment.unresolved & divisible(bisection))
    # An error as large as the values says only that the modes are not yet resolved.
    may_grade = may_raise and errors.sum() < 1
    while len(bisection.cells) < _MAX_GROWTH * len(mesh.cells) + _GRADING_CELLS * may_grade:
        parents = bisection.parents
        # A singular cell's error stays in those of its parts that touch the singularity.
        carries = _touches_singularity(bisection, singular_vertices) | ~singular[parents]
        shrunk = 2.0 ** (-bisection.generations * exponents[parents] / dim)
        predicted = (errors * gains / np.bincount(parents, carries))[parents] * shrunk
        predicted[~carries] *= _GAIN_OF_A_DEGREE ** (0.5 - raised)  # the other parts are smooth
        predicted[~divisible(bisection)] = 0
        candidates = np.where(bisection.generations < _MAX_GENERATIONS[dim], predicted, 0)
        # Cells that may not be bisected further use up the goal, but leave a quarter to the rest.
        left_of_goal = max(goal - (predicted - candidates).sum(), goal / 4)
        if candidates.sum() <= left_of_goal:
            break
        bisection.split(bulk(candidates))
    if raised == degree and len(bisection.cells) == len(mesh.cells):
        return None
    return rematched(bisection, periods), raised


def _raised_degree(
    degree: int, dim: int, smooth_error: float, singular_error: float, goal: float
) -> int:
    """Return the degree that should bring the smooth error to half the goal, within the limits."""
    # In space an edge takes so many cells that a higher degree pays only for a smooth error.
    if not (dim == 2 or smooth_error > singular_error):
        return degree
    needed = ceil(log(max(2 * smooth_error / goal, 1), _GAIN_OF_A_DEGREE))
    return min(degree + min(max(needed, 1), _DEGREE_STEP[dim]), _LAST_DEGREE[dim])


def _touches_singularity(bisection: Bisection, singular_vertices: Array) -> Array:
    """Mark the cells with a vertex that lies in the hull of their parent's singular vertices."""
    is_within = (bisection.places > 0) <= singular_vertices[bisection.parents][:, None]
    return np.asarray(np.any(is_within.all(axis=2), axis=1))


def bulk(errors: Array, share: float = BULK, tie: float = 0.999) -> Array:
    """Mark the fewest cells that carry this share of the errors, as Dörfler does.

    A cell with over `tie` times the least marked error is marked too, which keeps a symmetry.
    """
    falling = np.sort(errors)[::-1]
    sums = np.cumsum(falling)
    return errors >= tie * falling[np.searchsorted(sums, share * sums[-1])]


def divisible(bisection: Bisection) -> Array:
    """Mark the cells that are large enough for their coordinates to tell their halves apart."""
    corners = bisection.points[bisection.cells]
    reach = np.maximum(np.abs(corners).max(axis=(1, 2)), _SMALLEST * np.abs(bisection.points).max())
    return np.asarray(np.ptp(corners, axis=1).max(axis=1) > _SMALLEST * reach)
