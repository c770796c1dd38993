"""Integrate over cells at a high degree, by NGSolve's rules and tables of the basis.

NGSolve evaluates the basis and the map anew on each cell and for each term. With many functions on
a cell that takes most of its time, and tables that all cells share spare it.
"""

from collections.abc import Callable
from functools import cache

import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.assembly.mapped_rules import CellMaps, Rule, slopes_at, values_at
from eigenladder.fem.assembly.point_masses import PointMass
from eigenladder.fem.assembly.point_stiffness import PointDiffusion, PointElasticity
from eigenladder.fem.assembly.quadrature import bonus_order
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.coefficients.poles import cells_at, singular_masses
from eigenladder.fem.spaces.numbering import Space


class PointForms:
    """This class gives the cell integrals of a Lagrange space as sums over quadrature points."""

    def __init__(self, space: Space) -> None:
        self.space, self._maps = space, CellMaps(space)
        self._weights, self._gradients = cache(self._maps.weights), cache(self._maps.gradients)

    def operator(self, diffusion: Coefficient) -> PointDiffusion:
        rule = self._rule(self.space.basis.degree - 1, diffusion)
        slopes, weights = slopes_at(rule, self.space.basis), self._weighted(rule, diffusion)
        return PointDiffusion(self.space.numbering, slopes, self._gradients(rule), weights)

    def energy(self, diffusion: Coefficient) -> Callable[[Array, Array], Array]:
        return self.operator(diffusion).energy

    def elastic(self, lame: Coefficient, mu: Coefficient) -> PointElasticity:
        rule = self._rule(self.space.basis.degree - 1, lame, mu)
        slopes, maps = slopes_at(rule, self.space.basis), self._gradients(rule)
        weights = self._weighted(rule, lame), self._weighted(rule, mu)
        return PointElasticity(self.space.numbering, slopes, maps, *weights)

    def masses(self, density: Coefficient) -> list[PointMass]:
        """Return the terms of the mass matrix. Cells at a pole have rules of their own."""
        space, rule = self.space, self._rule(self.space.basis.degree, density)
        at_poles, vertices = cells_at(space.mesh, list(map(np.array, density.poles)))
        cells = np.setdiff1d(np.arange(len(space.mesh.cells)), at_poles)
        weights = self._weighted(rule, density, cells)
        regular = PointMass(space.numbering.part(cells), values_at(rule, space.basis), weights)
        return [*singular_masses(space, density, at_poles, vertices), *[regular] * bool(len(cells))]

    def _rule(self, degree: int, *coefficients: Coefficient) -> Rule:
        """Return the rule for a product of two polynomials of this degree, times a coefficient."""
        return Rule(self.space.mesh.dim, 2 * degree + bonus_order(self.space, *coefficients))

    def _weighted(
        self, rule: Rule, coefficient: Coefficient, cells: Array | slice = slice(None)
    ) -> Array:
        """Return the weights (cells, points) of the mapped rule, times the coefficient."""
        mesh = self.space.mesh
        if coefficient.is_piecewise_constant:
            values = coefficient.on_cells(mesh)[cells, None]
        else:
            values = coefficient.at(self._maps.positions(rule)[cells], mesh.regions[cells])
        return np.asarray(self._weights(rule)[cells] * values)
