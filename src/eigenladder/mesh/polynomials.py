"""Nodal and orthogonal polynomials on a simplex, and quadrature, in barycentric coordinates.

The orthogonal basis is that of Dubiner, Spectral methods on triangles and other domains. The nodes
of high degrees are those of Isaac, Recursive, parameter-free, explicitly defined interpolation
nodes for simplices.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property, partial
from itertools import product

import numpy as np
from numpy.polynomial.legendre import Legendre, leggauss

from eigenladder.arrays import Array

# Up to this degree equal spacing is harmless (a Lebesgue constant of 5.5 on a triangle), and beyond
# it that constant grows fast. Stored eigenvectors hold values at such nodes, so any change would
# misread them.
_EQUISPACED = 5
# A smaller value of a basis function is round-off. This is a margin: less would fill the transfer
# matrices with noise, and more would drop true entries.
_ZERO = 1e-13


@cache
def multi_indices(length: int, total: int) -> Array:
    """Return all rows of `length` counts with the sum `total`, in falling lexicographic order."""
    if length == 1:
        return np.array([[total]])
    firsts = range(total, -1, -1)
    return np.vstack(
        [np.insert(multi_indices(length - 1, total - k), 0, k, axis=1) for k in firsts]
    )


def orthogonal(degree: int, points: Array) -> Array:
    """Evaluate Dubiner's basis (..., functions) at barycentric points (..., dim + 1).

    Each function has the mean square one.
    """
    dim, sums = points.shape[-1] - 1, np.cumsum(points, axis=-1)
    # Each coordinate in turn multiplies every product by the factors that its degree has room for.
    degrees, products = [0], np.ones((1, *points.shape[:-1]))
    for k in range(1, dim + 1):
        x, s = points[..., k] - sums[..., k - 1], sums[..., k].copy()
        factors = {
            used: [
                factor * np.sqrt((2 * (used + n) + k) / k)
                for n, factor in enumerate(_jacobi(2 * used + k - 1, degree - used, x, s))
            ]
            for used in set(degrees)
        }
        pairs = [(row, factor) for row, used in enumerate(degrees) for factor in factors[used]]
        longer = np.empty((len(pairs), *x.shape), np.result_type(points, float))
        for place, (row, factor) in enumerate(pairs):
            np.multiply(products[row], factor, out=longer[place, ...])
        degrees = [total for used in degrees for total in range(used, degree + 1)]
        products = longer
    return np.moveaxis(products, 0, -1)


def _jacobi(alpha: int, degree: int, x: Array, s: Array) -> list[Array]:
    """Return s^n P_n(x / s) for n up to `degree`, by a recurrence that never divides by s.

    P_n is the Jacobi polynomial for the weight (1 - x)^alpha.
    """
    values = [np.ones_like(x), ((alpha + 2) * x + alpha * s) / 2]
    for n in range(2, degree + 1):
        c = 2 * n + alpha
        rising = (c - 1) * (c * (c - 2) * x + alpha**2 * s) * values[-1]
        falling = 2 * (n + alpha - 1) * (n - 1) * c * s * s * values[-2]
        values.append((rising - falling) / (2 * n * (n + alpha) * (c - 2)))
    return values[: degree + 1]


@dataclass(frozen=True)
class Lagrange:
    """This is the nodal basis on a simplex, with its functions in the order of `multi_indices`."""

    dim: int
    degree: int

    @property
    def _indices(self) -> Array:
        return multi_indices(self.dim + 1, self.degree)

    @property
    def is_equispaced(self) -> bool:
        return self.degree <= _EQUISPACED

    @property
    def nodes(self) -> Array:
        """Return the nodes (functions, dim + 1) in barycentric coordinates."""
        return self._indices / self.degree if self.is_equispaced else _lobatto_nodes(self)

    @cached_property
    def supports(self) -> list[tuple[int, ...]]:
        """Return the vertices of the vertex, edge, face or cell that each function belongs to."""
        return [tuple(np.flatnonzero(index).tolist()) for index in self._indices]

    def values(self, points: Array) -> Array:
        """Return the values (..., functions) at barycentric points (..., dim + 1)."""
        if not self.is_equispaced:
            # Exact zeros keep the traces sparse.
            vanishes = (points == 0) @ (self._indices > 0).T
            return np.where(vanishes, 0, orthogonal(self.degree, points) @ to_orthogonal(self))
        result = np.ones((*points.shape[:-1], len(self._indices)), dtype=points.dtype)
        for vertex, step in product(range(self.dim + 1), range(self.degree)):
            factor = (self.degree * points[..., vertex, None] - step) / (step + 1)
            result *= np.where(self._indices[:, vertex] > step, factor, 1)
        return result

    def derivatives(self, points: Array) -> Array:
        """Return the derivatives (..., functions, dim) of `values`, as `derivatives` takes them."""
        if self.is_equispaced:
            return derivatives(self.values, points)
        slopes = derivatives(partial(orthogonal, self.degree), points)
        return np.tensordot(slopes, to_orthogonal(self), (-2, 0)).swapaxes(-1, -2)

    def expand(self, coarse: "Lagrange", vertices: Array) -> Array:
        """Express the functions of `coarse` in this basis, on sub-cells with these `vertices`.

        The vertices are barycentric, and the result has the shape (..., nodes, coarse functions).
        """
        table = coarse.values(self.nodes @ vertices)
        return np.where(np.abs(table) < _ZERO, 0, table)


class MapBasis(Lagrange):
    """This basis interpolates the map of a curved cell.

    In space its nodes are never equally spaced, since a solid would then lose far more volume.
    """

    @property
    def is_equispaced(self) -> bool:
        return self.dim == 2 and super().is_equispaced


@cache
def to_orthogonal(basis: Lagrange) -> Array:
    """Return the matrix that takes values at the nodes to the coefficients of `orthogonal`."""
    return np.linalg.inv(orthogonal(basis.degree, basis.nodes))


def derivatives(polynomial: Callable[[Array], Array], points: Array) -> Array:
    """Differentiate along all barycentric coordinates but the last, which gives a new last axis.

    The method is the complex step (Squire and Trapp, Using complex variables to estimate
    derivatives of real functions), so `polynomial` must accept complex points.
    """
    # Nothing is subtracted, so a step this small is exact to round-off.
    step, unit = 2.0**-100, np.eye(points.shape[-1])
    return np.stack(
        [polynomial(points + 1j * step * d).imag / step for d in unit[:-1] - unit[-1]], -1
    )


@cache
def _lobatto_nodes(basis: Lagrange) -> Array:
    """Return Isaac's recursive nodes.

    On an edge they are the Gauss-Lobatto points, and otherwise weighted means of the facets' nodes.
    """
    table = np.array(
        [np.pad(_lobatto_points(n), (0, basis.degree - n)) for n in range(basis.degree + 1)]
    )

    def nodes(indices: Array) -> Array:
        if indices.shape[1] == 1:
            return np.ones(indices.shape)
        totals = indices.sum(axis=1, keepdims=True)
        weights = table[totals, totals - indices]
        facets = (
            np.insert(nodes(np.delete(indices, k, 1)), k, 0, 1) for k in range(indices.shape[1])
        )
        terms = (w[:, None] * on_facet for w, on_facet in zip(weights.T, facets, strict=True))
        return sum(terms) / weights.sum(axis=1, keepdims=True)

    return nodes(multi_indices(basis.dim + 1, basis.degree))


@cache
def _lobatto_points(degree: int) -> Array:
    """Return the Gauss-Lobatto points on [0, 1], averaged with their mirror images."""
    if degree == 0:
        return np.array([0.5])
    inner: Array = Legendre.basis(degree).deriv().roots()
    return np.array([0, *(2 + inner - inner[::-1]) / 4, 1])


def simplex_rule(dim: int, degree: int) -> tuple[Array, Array]:
    """Return the barycentric points and the weights of a collapsed Gauss rule.

    It is exact to `degree`, and its weights sum to one.
    """
    roots, gauss_weights = leggauss((degree + dim) // 2 + 1)
    roots = (roots + 1) / 2
    points: Array = np.ones((1, 1))
    weights: Array = np.ones(1)
    for power in range(dim):
        scaled = np.kron((1 - roots)[:, None], points)
        points = np.column_stack([scaled, np.repeat(roots, len(points))])
        weights = np.kron(gauss_weights * (1 - roots) ** power, weights)
    return points, weights / weights.sum()


def facet_rule(dim: int, degree: int) -> tuple[Array, Array]:
    """Return points (facets, n, dim + 1) and weights (n,) of `simplex_rule` on each facet.

    Neighbours list the points of their common facet in the same order.
    """
    points, weights = simplex_rule(dim - 1, degree)
    return np.stack([np.insert(points, facet, 0, axis=1) for facet in range(dim + 1)]), weights
