"""Nodal and orthogonal polynomials on a simplex, and quadrature, in barycentric coordinates."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product

import numpy as np
from numpy.polynomial.legendre import Legendre, leggauss

from eigenladder.arrays import Array

# Up to this degree equal spacing is harmless (a Lebesgue constant of 5.5 on a triangle), and
# stored eigenvectors hold values at such nodes.
_EQUISPACED = 5


@cache
def multi_indices(length: int, total: int) -> Array:
    """All rows of `length` counts with this sum, in falling lexicographic order."""
    if length == 1:
        return np.array([[total]])
    firsts = range(total, -1, -1)
    return np.vstack(
        [np.insert(multi_indices(length - 1, total - k), 0, k, axis=1) for k in firsts]
    )


def orthogonal(degree: int, points: Array) -> Array:
    """Dubiner's basis (..., functions) at points (..., dim + 1), each of mean square one."""
    dim, sums = points.shape[-1] - 1, np.cumsum(points, axis=-1)
    products = [(0, np.ones(points.shape[:-1], points.dtype))]  # with the degree of each
    for k in range(1, dim + 1):
        x, s = points[..., k] - sums[..., k - 1], sums[..., k]
        factors = [
            _jacobi(2 * used + k - 1, degree - used, x, s)
            for used in range(degree + 1 if k > 1 else 1)
        ]
        products = [
            (used + n, value * factor * np.sqrt((2 * (used + n) + k) / k))
            for used, value in products
            for n, factor in enumerate(factors[used])
        ]
    return np.stack([value for _, value in products], axis=-1)


def _jacobi(alpha: int, degree: int, x: Array, s: Array) -> list[Array]:
    """s^n P_n(x / s) for the weight (1 - x)^alpha, by a recurrence that never divides by s."""
    values = [np.ones_like(x), ((alpha + 2) * x + alpha * s) / 2]
    for n in range(2, degree + 1):
        c = 2 * n + alpha
        rising = (c - 1) * (c * (c - 2) * x + alpha**2 * s) * values[-1]
        falling = 2 * (n + alpha - 1) * (n - 1) * c * s * s * values[-2]
        values.append((rising - falling) / (2 * n * (n + alpha) * (c - 2)))
    return values[: degree + 1]


@dataclass(frozen=True)
class Lagrange:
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
        return self._indices / self.degree if self.is_equispaced else _lobatto_nodes(self)

    @cached_property
    def supports(self) -> list[tuple[int, ...]]:
        """The vertices of the vertex, edge, face or cell that each function belongs to."""
        return [tuple(np.flatnonzero(index).tolist()) for index in self._indices]

    def values(self, points: Array) -> Array:
        """(..., functions) at points (..., dim + 1)."""
        if not self.is_equispaced:
            vanishes = (points == 0) @ (self._indices > 0).T  # exactly, which keeps traces sparse
            return np.where(vanishes, 0, orthogonal(self.degree, points) @ to_orthogonal(self))
        result = np.ones((*points.shape[:-1], len(self._indices)), dtype=points.dtype)
        for vertex, step in product(range(self.dim + 1), range(self.degree)):
            factor = (self.degree * points[..., vertex, None] - step) / (step + 1)
            result *= np.where(self._indices[:, vertex] > step, factor, 1)
        return result

    def derivatives(self, points: Array) -> Array:
        """(..., functions, dim), along all barycentric coordinates but the last."""
        return derivatives(self.values, points)

    def expand(self, coarse: "Lagrange", vertices: Array) -> Array:
        """The functions of `coarse` in this basis, on sub-cells with the given vertices."""
        table = coarse.values(self.nodes @ vertices)
        return np.where(np.abs(table) < 1e-13, 0, table)


class MapBasis(Lagrange):
    """For the map of a curved cell. At equal spacing, a solid would lose far more volume."""

    @property
    def is_equispaced(self) -> bool:
        return self.dim == 2 and super().is_equispaced


@cache
def to_orthogonal(basis: Lagrange) -> Array:
    """From values at the nodes to the coefficients of `orthogonal`."""
    return np.linalg.inv(orthogonal(basis.degree, basis.nodes))


def derivatives(polynomial: Callable[[Array], Array], points: Array) -> Array:
    """Along all barycentric coordinates but the last, as a new last axis."""
    step, unit = 2.0**-100, np.eye(points.shape[-1])  # a complex step is exact to round-off
    return np.stack(
        [polynomial(points + 1j * step * d).imag / step for d in unit[:-1] - unit[-1]], -1
    )


@cache
def _lobatto_nodes(basis: Lagrange) -> Array:
    """Isaac's recursive nodes: Gauss-Lobatto points on an edge, then weighted means of facets'."""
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
        return sum(
            w[:, None] * own for w, own in zip(weights.T, facets, strict=True)
        ) / weights.sum(axis=1, keepdims=True)

    return nodes(multi_indices(basis.dim + 1, basis.degree))


@cache
def _lobatto_points(degree: int) -> Array:
    if degree == 0:
        return np.array([0.5])
    inner: Array = Legendre.basis(degree).deriv().roots()
    return np.array([0, *(2 + inner - inner[::-1]) / 4, 1])


def simplex_rule(dim: int, degree: int) -> tuple[Array, Array]:
    """A collapsed Gauss rule that is exact to `degree`; its weights sum to one."""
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
    """Points (facets, n, dim + 1) and weights (n,). Neighbours list them in the same order."""
    points, weights = simplex_rule(dim - 1, degree)
    return np.stack([np.insert(points, facet, 0, axis=1) for facet in range(dim + 1)]), weights
