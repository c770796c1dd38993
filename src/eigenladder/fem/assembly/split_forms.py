"""Assemble each cell integral by the faster route that applies to its cell and its coefficient.

At a high degree, quadrature costs many times as much as the tables. So it is kept to the curved
cells, and on the straight ones to coefficients that vary within a region. Integrals over facets are
few, and are all left to NGSolve.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from operator import add

import ngsolve as ng
import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly.affine_forms import AffineForms
from eigenladder.fem.assembly.applied_forms import quadrature_forms
from eigenladder.fem.assembly.point_masses import PointMass
from eigenladder.fem.assembly.quadrature import BONUS
from eigenladder.fem.assembly.scatter import Summing, scatter
from eigenladder.fem.assembly.unassembled import CellSum, Term, assembled
from eigenladder.fem.assembly.weak_forms import WeakForms
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.coefficients.poles import cells_at, singular_masses
from eigenladder.fem.spaces.numbering import Space


class SplitForms:
    """This class provides the `Forms` of a Lagrange space as sums over two sets of cells.

    Some cell must be straight. Cell integrals are unassembled unless `summing` is `scatter`.
    """

    def __init__(self, space: Space, summing: Summing) -> None:
        self.space, self._summing = space, summing
        is_curved = space.curved_cells
        straight = space.part(np.flatnonzero(~is_curved))
        self._straight = replace(straight, mesh=replace(straight.mesh, curving=None))
        self._by_tables = AffineForms(self._straight, CellSum)
        self._curved: list[WeakForms] = []
        if is_curved.any():
            self._curved.append(quadrature_forms(space.part(np.flatnonzero(is_curved)), summing))

    def operator(self, diffusion: Coefficient) -> Sparse:
        straight = (
            self._by_tables.operator(diffusion)
            if diffusion.is_piecewise_constant
            else self._by_quadrature.operator_term(diffusion)
        )
        return self._summed([straight, *(forms.operator_term(diffusion) for forms in self._curved)])

    def energy(self, diffusion: Coefficient) -> Callable[[Array, Array], Array]:
        straight = self._by_tables if diffusion.is_piecewise_constant else self._by_quadrature
        parts = [straight.energy(diffusion), *(forms.energy(diffusion) for forms in self._curved)]
        return lambda left, right: np.sum([energy(left, right) for energy in parts], axis=0)

    def elastic(self, lame: Coefficient, mu: Coefficient) -> Sparse:
        is_constant = lame.is_piecewise_constant and mu.is_piecewise_constant
        straight = (
            AffineForms(self._straight, self._summing) if is_constant else self._by_quadrature
        )
        terms = [straight.elastic(lame, mu), *(forms.elastic(lame, mu) for forms in self._curved)]
        return reduce(add, terms)

    def mass(self, density: Coefficient) -> Sparse:
        if density.is_piecewise_constant:
            terms = [self._by_tables.mass(density)]
        else:
            terms = _straight_masses(self._straight, density)
        curved = [term for forms in self._curved for term in forms.mass_terms(density)]
        return self._summed([*terms, *curved])

    def boundary_mass(self, density: Coefficient, marked: Array) -> Sparse:
        return WeakForms(self.space).boundary_mass(density, marked)

    def interior_penalty(self, diffusion: Coefficient, penalty: float, dirichlet: Array) -> Sparse:
        return WeakForms(self.space).interior_penalty(diffusion, penalty, dirichlet)

    def _summed(self, terms: Sequence[Term]) -> Sparse:
        return assembled(terms) if self._summing is scatter else reduce(add, terms)

    @cached_property
    def _by_quadrature(self) -> WeakForms:
        return quadrature_forms(self._straight, self._summing)


def _straight_masses(space: Space, density: Coefficient) -> list[PointMass]:
    """Return the terms of a formula's mass matrix on straight cells, by the rule of `WeakForms`."""
    mesh = space.mesh
    at_poles, vertices = cells_at(mesh, list(map(np.array, density.poles)))
    cells = np.setdiff1d(np.arange(len(mesh.cells)), at_poles)

    rule = ng.IntegrationRule(ng.TRIG if mesh.dim == 2 else ng.TET, 2 * space.basis.degree + BONUS)
    points = np.array([[*point, 1 - sum(point)] for point in rule.points])
    corners = mesh.points[mesh.cells[cells]]
    determinants = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1]))
    densities = density.at(points @ corners, mesh.regions[cells])
    weights = densities * np.outer(determinants, rule.weights)
    regular = PointMass(space.numbering.part(cells), space.basis.values(points), weights)
    return [*singular_masses(space, density, at_poles, vertices), *[regular] * bool(len(cells))]
