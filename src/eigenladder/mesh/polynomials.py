"""The nodal Lagrange basis on a simplex, and quadrature, in barycentric coordinates."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from numpy.polynomial.legendre import leggauss

from eigenladder.arrays import Array


@dataclass(frozen=True)
class Lagrange:
    dim: int
    degree: int

    @cached_property
    def _indices(self) -> Array:
        candidates = product(range(self.degree, -1, -1), repeat=self.dim + 1)
        return np.array([index for index in candidates if sum(index) == self.degree])

    @property
    def nodes(self) -> Array:
        return self._indices / self.degree

    @cached_property
    def supports(self) -> list[tuple[int, ...]]:
        """The vertices of the vertex, edge, face or cell that each function belongs to."""
        return [tuple(np.flatnonzero(index).tolist()) for index in self._indices]

    def values(self, points: Array) -> Array:
        """(..., functions) at points (..., dim + 1)."""
        result = np.ones((*points.shape[:-1], len(self._indices)), dtype=points.dtype)
        for vertex, step in product(range(self.dim + 1), range(self.degree)):
            factor = (self.degree * points[..., vertex, None] - step) / (step + 1)
            result *= np.where(self._indices[:, vertex] > step, factor, 1)
        return result

    def derivatives(self, points: Array) -> Array:
        """(..., functions, dim), along all barycentric coordinates but the last."""
        step = 2.0**-100  # a complex step is exact to round-off
        directions = np.eye(self.dim + 1)[:-1] - np.eye(self.dim + 1)[-1]
        return np.stack([self.values(points + 1j * step * d).imag / step for d in directions], -1)

    def expand(self, coarse: "Lagrange", vertices: Array) -> Array:
        """The functions of `coarse` in this basis, on a sub-cell with the given vertices."""
        table = coarse.values(self.nodes @ vertices)
        return np.where(np.abs(table) < 1e-13, 0, table)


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
