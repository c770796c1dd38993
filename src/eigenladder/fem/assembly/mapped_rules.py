"""Carry NGSolve's quadrature rules onto straight or curved cells.

A cell's map is its straight map plus its bulge, interpolated as for NGSolve. So one table of the
interpolating basis gives the Jacobians of all cells, in a single matrix product.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache

import ngsolve as ng
import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.spaces.numbering import Space
from eigenladder.machine.threads import in_chunks
from eigenladder.mesh.geometry import cell_geometry, determinants
from eigenladder.mesh.polynomials import Lagrange, MapBasis, orthogonal, to_orthogonal
from eigenladder.mesh.simplices import Mesh

# A chunk has about so many points. More would leave the cache, and fewer would spend the time on
# calls. The value is a rule of thumb.
_POINTS = 2**14


@dataclass(frozen=True)
class Rule:
    """This is NGSolve's rule of some order on the reference simplex."""

    dim: int
    order: int

    @property
    def points(self) -> Array:
        """Return the barycentric points (points, dim + 1)."""
        return _points_and_weights(self)[0]

    @property
    def weights(self) -> Array:
        """Return the weights, which sum to one."""
        return _points_and_weights(self)[1]


@cache
def _points_and_weights(rule: Rule) -> tuple[Array, Array]:
    given = ng.IntegrationRule(ng.TRIG if rule.dim == 2 else ng.TET, rule.order)
    points, weights = np.array(given.points), np.array(given.weights)
    return np.column_stack([points, 1 - points.sum(axis=1)]), weights / weights.sum()


# The tables of a high degree take tens of megabytes. This many serve a level and its next degree.
_TABLES_KEPT = 6


@lru_cache(maxsize=_TABLES_KEPT)
def values_at(rule: Rule, basis: Lagrange) -> Array:
    """Return the values (points, functions) of a basis."""
    return basis.values(rule.points)


@lru_cache(maxsize=_TABLES_KEPT)
def slopes_at(rule: Rule, basis: Lagrange) -> Array:
    """Return the derivatives (dim, points, functions) of a basis on the reference simplex."""
    return np.asarray(orthogonal(basis.degree, rule.points) @ _expanded_slopes(basis))


@lru_cache(maxsize=_TABLES_KEPT)
def _expanded_slopes(basis: Lagrange) -> Array:
    """Return the derivatives in the orthogonal basis. The nodes are far fewer than the points."""
    at_nodes = np.ascontiguousarray(basis.derivatives(basis.nodes).transpose(2, 0, 1))
    return np.asarray(to_orthogonal(basis) @ at_nodes)


class CellMaps:
    """These are the maps of all cells of a space."""

    def __init__(self, space: Space) -> None:
        self.mesh: Mesh = space.mesh
        self._basis = MapBasis(self.mesh.dim, space.map_degree)
        self._volumes, gradients = cell_geometry(self.mesh)
        self._gradients = gradients[:, :-1]  # of the barycentric coordinates, on the straight cell

    def positions(self, rule: Rule) -> Array:
        """Return the images (cells, points, dim) of the rule's points."""
        straight = rule.points @ self.mesh.points[self.mesh.cells]
        if self._bulges is None:
            return np.asarray(straight)
        return np.asarray(straight + values_at(rule, self._basis) @ self._bulges)

    def weights(self, rule: Rule) -> Array:
        """Return the rule's weights (cells, points) on the mapped cells."""
        weights = np.outer(self._volumes, rule.weights)

        def stretch(cells: slice) -> None:
            weights[cells] *= np.abs(determinants(self._stretches(rule, cells)))

        if self._bulges is not None:
            self._in_chunks(stretch, rule)
        return weights

    def gradients(self, rule: Rule) -> Array:
        """Return the gradients of the reference coordinates as (cells, coordinates, dim, points).

        On straight cells they are constant, and the last axis has the length one.
        """
        if self._bulges is None:
            return self._gradients[..., None]
        result = np.empty((*self._gradients.shape, len(rule.weights)))

        def invert(cells: slice) -> None:
            inverses = _inverses(self._stretches(rule, cells)).transpose(2, 0, 1, 3)
            result[cells] = self._gradients[cells, None].mT @ inverses

        self._in_chunks(invert, rule)
        return result

    @cached_property
    def _bulges(self) -> Array | None:
        """Return how far the nodes (cells, nodes, dim) of the maps lie off the straight cells."""
        if self.mesh.curving is None or self._basis.degree == 1:
            return None
        return self.mesh.curving.bulges(np.arange(len(self.mesh.cells)), self._basis.nodes)

    def _stretches(self, rule: Rule, cells: slice) -> Array:
        """Return the Jacobians (dim, dim, cells, points) in the straight cells' coordinates.

        There a straight map has the identity, so a flat or tiny cell loses no digits.
        """
        assert self._bulges is not None
        bulges = self._gradients[cells] @ self._bulges[cells].mT
        stretches = np.tensordot(bulges, slopes_at(rule, self._basis), (2, 2)).transpose(1, 2, 0, 3)
        return np.asarray(stretches + np.eye(self.mesh.dim)[:, :, None, None])

    def _in_chunks(self, work: Callable[[slice], None], rule: Rule) -> None:
        slopes_at(rule, self._basis)  # so that the threads do not each compute the table
        in_chunks(work, len(self._volumes), _POINTS // len(rule.weights) + 1)


def _inverses(matrices: Array) -> Array:
    """Return inverses over the first two axes, by Cramer's rule."""
    if len(matrices) == 2:
        (a, b), (c, d) = matrices
        return np.asarray(np.array([[d, -b], [-c, a]]) / determinants(matrices))
    columns = [np.cross(matrices[k - 2], matrices[k - 1], axis=0) for k in range(3)]
    return np.asarray(np.stack(columns, axis=1) / (matrices[0] * columns[0]).sum(axis=0))
