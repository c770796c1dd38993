"""Add error estimates to the direct solve of a level.

A value's indicators in the next degree are raised by the part of a singular error that they cannot
see. The errors of quadrature and round-off are added, and the sum is calibrated on earlier levels.
The error of a curved mesh's shape comes on top.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import SensitivityError
from eigenladder.linalg.modes import Modes
from eigenladder.problems.common.discretisation import DualNorm
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.solving.adaptive.estimates import FIRST_SAFETY, calibrated
from eigenladder.solving.adaptive.refiners import Refiner
from eigenladder.solving.adaptive.smoothness import unmeasured
from eigenladder.solving.estimation.hidden_kinks import HiddenKinks
from eigenladder.solving.estimation.indicators import NextDegree, amplification, in_order
from eigenladder.solving.estimation.noise import noise_of, relative_error_of_geometry, sizes_of
from eigenladder.solving.result import Assessment, Estimate, Result

# Where no origin is named below, a value is a rule of thumb.

# Right and left vectors must overlap by this much, about the root of round-off. A larger value
# refuses problems that can be solved, and a smaller one refines hopeless ones for long.
_LEAST_OVERLAP = 1e-8
# The diagonal may understate a norm by this factor, half of the estimate's safety factor; a thin
# plate has 30 to 300. A larger one makes estimates unsafe, and a smaller one factorises in vain.
_NO_LOCKING = 1.25
# This is more than a step gains in the quadrature of a kink. A larger value trusts a chance
# cancellation, and a smaller one holds the estimate above the error.
_KINK_GAIN = 8
# Only this share of the noise is indicated, since the safety factor multiplies it. More would end a
# ladder short of digits that it has, and less would claim some that it has not.
_SHARE_OF_NOISE = 1 / 4
# A mode is taken to fall by up to so many times its estimate; in a small curved core, 3.4 was seen.
# With less, a slight understatement becomes a gross one for a mode that it passes. More costs time.
_REACH = 5


def assessed(
    hierarchy: Hierarchy,
    refiner: Refiner,
    result: Result,
    count: int,
    earlier: Sequence[Assessment],
) -> Result:
    """Return the result with an estimate and an assessment, cut to the `count` wanted values.

    The other values were guards, which stay among its `modes`. `earlier` are the assessments of
    the levels below.
    """
    level, degree, values = result.level, hierarchy.degree(result.level), result.values
    modes, mesh = result.modes.take(slice(len(values))), hierarchy.mesh(level)
    judged = _within_reach(refiner, values, count, earlier)
    found = NextDegree(hierarchy, level, _dual_norm(hierarchy, earlier)).indicators(modes, judged)
    sizes = sizes_of(hierarchy, result)
    # The indicators are for the pencil's eigenvalues, of which users may see a root.
    as_reported = np.divide(
        np.abs(values), np.abs(modes.values), np.ones(len(sizes)), where=modes.values != 0
    )
    cells = (found.cells + HiddenKinks(hierarchy, level).errors(modes)) * as_reported
    inconsistency = found.inconsistency * as_reported
    noise = noise_of(result, degree, sizes)

    smoothness = unmeasured(mesh, degree, (cells / sizes).sum(axis=1))
    smoothness, exponents = refiner.exponents(level, smoothness, earlier)
    quadrature_error = inconsistency
    # Along a kink, the errors of quadrature have either sign and may cancel by chance.
    if earlier and any(probe.has_kinks for probe in hierarchy.discretisation.probes):
        quadrature_error = np.maximum(inconsistency, earlier[-1].inconsistency.max() / _KINK_GAIN)
    cells *= amplification(exponents, degree)[:, None]
    indicated = cells.sum(axis=0) + quadrature_error + _SHARE_OF_NOISE * noise
    if judged < len(values):
        indicated[judged:] = earlier[-1].indicated[judged:]
    errors = calibrated(modes.places, values, indicated, earlier, refiner.learning_levels)
    geometry_errors = relative_error_of_geometry(mesh) * sizes

    # A guard steers the mesh only while it could still fall among the wanted values, or
    # while it raises the last one's estimate.
    lowest = values.real - _REACH * errors
    may_fall = (values.real - errors < values.real[count - 1]) | (lowest < lowest[count - 1])
    matters = (np.arange(len(values)) < count) | may_fall
    assessment = Assessment(
        smoothness=smoothness,
        cell_errors=(cells / sizes)[:, matters].sum(axis=1),
        unresolved=found.unresolved,
        places=modes.places,
        values=values,
        sizes=sizes,
        indicated=indicated,
        inconsistency=inconsistency,
        noise=noise + geometry_errors,
        understatement=found.understatement,
    )
    return replace(
        result,
        modes=modes,
        values=values[:count],
        residuals=result.residuals[:count],
        roundoff=result.roundoff[:count],
        estimate=Estimate(degree, (in_order(values, errors, _REACH) + geometry_errors)[:count]),
        assessment=assessment,
    )


def _within_reach(
    refiner: Refiner, values: Array, count: int, earlier: Sequence[Assessment]
) -> int:
    """Return how many modes are wanted or may yet fall among those, by the level before.

    The other guards keep the indicators that they had, unless the refiner learns from them.
    """
    values = values.real
    if refiner.learns_from_guards or len(earlier) < 2:
        return len(values)
    if not np.array_equal(earlier[-1].places, np.arange(len(values)) + 1):
        return len(values)
    before = earlier[-1]
    # A guard whose kept indicators reached the wanted values would hold up their estimates forever.
    kept = calibrated(before.places, values, before.indicated, earlier, refiner.learning_levels)
    # The least margin is that of level 0, so as not to lose sight of a guard that still falls.
    margins = np.maximum(_REACH * kept, FIRST_SAFETY * before.indicated)
    lowest = np.minimum(values, before.values.real) - margins
    return max(count, 1 + int(np.flatnonzero(lowest <= values[count - 1]).max(initial=0)))


def _dual_norm(hierarchy: Hierarchy, earlier: Sequence[Assessment]) -> DualNorm:
    """Return the element's norm, but spare its factorisation if level 0 has shown no locking.

    Flat cells lock most at the lowest degree, and a factorisation costs most at the highest.
    """
    element = hierarchy.discretisation
    is_needless = bool(earlier) and earlier[0].understatement < _NO_LOCKING
    if element.dual_norm is DualNorm.SOLVED and element.takes_stretched_cells and is_needless:
        return DualNorm.DIAGONAL
    return element.dual_norm


def require_insensitive(modes: Modes) -> None:
    """Raise SensitivityError if the right and left vectors of a mode lie far apart in space.

    No digit of such a value is right until the mesh is very fine.
    """
    x, y = (np.abs(v) / np.linalg.norm(v, axis=0) for v in (modes.vectors, modes.duals))
    if (overlap := (x * y).sum(axis=0).min()) < _LEAST_OVERLAP:
        raise SensitivityError(
            f"accuracy: the eigenvalues are too sensitive, with a condition number of at least "
            f"{1 / overlap:.0e}. Transform the convection away, or give `degree` and `levels`."
        )


def estimated_beside(result: Result, direct: Result) -> Result:
    """Return another scheme's result with the estimate of `direct`, plus its distance from it."""
    assert direct.estimate is not None
    errors = direct.estimate.errors + np.abs(result.values - direct.values)
    return replace(result, estimate=replace(direct.estimate, errors=errors))
