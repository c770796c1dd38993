"""Measure what a formula does in the rim of a cell, beyond the outermost points of quadrature.

A kink just beside a facet leaves the formula smooth at every point of any Gauss rule, so all rules
err alike. Here the formula is interpolated inside the cell, and its distance from that polynomial
is integrated over the rim, in layers that get thinner towards the facets.
"""

from functools import cache
from typing import NamedTuple

import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.machine.threads import in_chunks
from eigenladder.mesh.geometry import positions
from eigenladder.mesh.polynomials import Lagrange, facet_rule, orthogonal
from eigenladder.mesh.simplices import Mesh

# Where no origin is named below, a value is a rule of thumb. The keys of tables are dimensions.

# The outermost of n Gauss points lies about 1.5 / n^2 from the end, and a rule for the degree p has
# at least p + 2 of them in each direction. At low degrees the rim is cut, to keep an inside.
_OUTERMOST, _MORE_POINTS = 1.5, 2
# The interpolant has this degree. A higher one costs samples, and a lower one leaves a larger
# misfit on smooth formulas, which hides weak kinks.
_DEGREE = {2: 7, 3: 4}
# The rim has so many layers, each thinner than the last by this ratio. More layers reach nearer to
# the facet, and a smaller ratio is sharper; both cost samples. A kink beyond them is left out.
_LAYERS, _RATIO = 7, 4
# Each layer is sampled by a rule of this order. A higher one finds shorter kinks, at more cost.
_ORDER_ALONG = 3
# In the rim, a smooth formula or a kink inside may leave so many times the misfit that shows
# inside. With a smaller multiple those are counted twice, and a larger one hides weak kinks.
_EXPLAINED = 10
# A smaller share of the formula's size is taken for the round-off of extrapolation.
_ROUND_OFF = 1e-12
# So many cells are sampled at a time. More would leave the cache, and fewer spend time on calls.
_CELLS = 1024


class Rims(NamedTuple):
    """Each array has one entry for each cell."""

    unseen: Array  # the mean over the cell of what the formula does in the rim alone
    sizes: Array  # the mean of the formula's modulus inside


class _Samples(NamedTuple):
    inside: Array  # barycentric points
    in_rim: Array
    weights: Array  # of the points in the rim, as shares of the cell's volume
    extension: Array  # takes the values inside to the interpolant's in the rim
    highest_part: Array  # takes them to their own misfit with one degree less


def rims_of(coefficient: Coefficient, mesh: Mesh, degree: int) -> Rims:
    """Return what the quadrature for elements of this degree misses of a coefficient on cells."""
    samples, numbers = _samples(mesh.dim, degree), np.arange(len(mesh.cells))

    def values_at(points: Array, cells: Array) -> Array:
        return coefficient.finite_at(positions(mesh, cells, points), mesh.regions[cells])

    def of_cells(part: slice) -> Array:
        inside, in_rim = (values_at(at, numbers[part]) for at in (samples.inside, samples.in_rim))
        sizes = np.abs(inside).mean(axis=1)
        misfits = np.abs(inside @ samples.highest_part.T).max(axis=1)
        explained = _EXPLAINED * misfits + _ROUND_OFF * sizes
        distances = np.abs(in_rim - inside @ samples.extension.T)
        return np.array([np.maximum(distances - explained[:, None], 0) @ samples.weights, sizes])

    return Rims(*np.hstack(in_chunks(of_cells, len(numbers), _CELLS)))


@cache
def _samples(dim: int, degree: int) -> _Samples:
    def drawn_in(points: Array, depth: float) -> Array:
        """Move barycentric points to the copy of the cell whose facets lie at this depth."""
        return depth + (1 - (dim + 1) * depth) * points

    rim = min(_OUTERMOST / (degree + _MORE_POINTS) ** 2, 0.2 / (dim + 1))  # some inside must stay
    basis, (on_facets, along) = Lagrange(dim, _DEGREE[dim]), facet_rule(dim, _ORDER_ALONG)
    inner_ends = rim / float(_RATIO) ** np.arange(_LAYERS)
    outer_ends = inner_ends / _RATIO
    # A kink's distance grows towards the facet, so a layer is sampled at its outer end.
    in_rim = np.concatenate([drawn_in(np.concatenate(on_facets), depth) for depth in outer_ends])
    weights = np.kron(dim * (inner_ends - outer_ends), np.tile(along, dim + 1))

    extension = basis.values((in_rim - rim) / (1 - (dim + 1) * rim))
    lower = orthogonal(basis.degree - 1, basis.nodes)
    highest_part = np.eye(len(lower)) - lower @ np.linalg.pinv(lower)
    return _Samples(drawn_in(basis.nodes, rim), in_rim, weights, extension, highest_part)
