"""Assemble each cell integral by the faster route that applies to its cell and its coefficient.

At a high degree, quadrature costs many times as much as the tables. So it is kept to the curved
cells, and on the straight ones to coefficients that vary within a region. Integrals over facets are
few, and are all left to NGSolve.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, reduce
from operator import add

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly.affine_forms import AffineForms
from eigenladder.fem.assembly.point_forms import PointForms
from eigenladder.fem.assembly.scatter import Summing, scatter
from eigenladder.fem.assembly.unassembled import CellSum, Term, assembled
from eigenladder.fem.assembly.weak_forms import WeakForms
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.numbering import Space


class SplitForms:
    """This class provides the `Forms` of a Lagrange space as sums over straight and curved cells.

    Cell integrals are unassembled unless `summing` is `scatter`.
    """

    def __init__(self, space: Space, summing: Summing) -> None:
        self.space, self._summing = space, summing
        curved, straight = map(np.flatnonzero, (space.curved_cells, ~space.curved_cells))
        # Each of these lists is empty if there is no such cell.
        self._curved = [PointForms(space.part(curved))] if len(curved) else []
        self._straight = [_without_curving(space.part(straight))] if len(straight) else []

    def operator(self, diffusion: Coefficient) -> Sparse:
        return self._summed([forms.operator(diffusion) for forms in self._parts(diffusion)])

    def energy(self, diffusion: Coefficient) -> Callable[[Array, Array], Array]:
        parts = [forms.energy(diffusion) for forms in self._parts(diffusion)]
        return lambda left, right: np.sum([energy(left, right) for energy in parts], axis=0)

    def elastic(self, lame: Coefficient, mu: Coefficient) -> Sparse:
        return self._summed([forms.elastic(lame, mu) for forms in self._parts(lame, mu)])

    def mass(self, density: Coefficient) -> Sparse:
        terms: list[Term] = []
        for forms in self._parts(density):
            terms += (
                forms.masses(density) if isinstance(forms, PointForms) else [forms.mass(density)]
            )
        return self._summed(terms)

    def boundary_mass(self, density: Coefficient, marked: Array) -> Sparse:
        return WeakForms(self.space).boundary_mass(density, marked)

    def interior_penalty(self, diffusion: Coefficient, penalty: float, dirichlet: Array) -> Sparse:
        return WeakForms(self.space).interior_penalty(diffusion, penalty, dirichlet)

    def _parts(self, *coefficients: Coefficient) -> list[AffineForms | PointForms]:
        is_constant = all(coefficient.is_piecewise_constant for coefficient in coefficients)
        return [*(self._by_tables if is_constant else self._by_points), *self._curved]

    def _summed(self, terms: Sequence[Term]) -> Sparse:
        return assembled(terms) if self._summing is scatter else reduce(add, terms)

    @cached_property
    def _by_tables(self) -> list[AffineForms]:
        return [AffineForms(space, CellSum) for space in self._straight]

    @cached_property
    def _by_points(self) -> list[PointForms]:
        return list(map(PointForms, self._straight))


def _without_curving(space: Space) -> Space:
    return replace(space, mesh=replace(space.mesh, curving=None))
