"""Scalar forms as NGSolve integrates them: for any coefficient, on straight or curved cells."""

from typing import Any

import ngsolve as ng
import numpy as np
from ngsolve import ds, dx, grad
from scipy.sparse import diags_array

from eigenladder.arrays import Array, Sparse
from eigenladder.fem import cellwise
from eigenladder.fem.coefficients import Coefficient
from eigenladder.fem.spaces import Space, on_facets

# Extra quadrature order for coefficients and curved cells.
_BONUS = 4


def facet_size(dim: int) -> Any:
    """The edge length; in space, the root of twice the area. `mesh_size` itself is a height."""
    determinant = ng.Norm(ng.Det(ng.specialcf.JacobianMatrix(dim)))
    return (determinant / ng.specialcf.mesh_size) ** (1 / (dim - 1))


class WeakForms:
    def __init__(self, space: Space) -> None:
        self.space = space
        self.mesh = cellwise.ngsolve_mesh(space.mesh, space.basis.degree)
        self.embedding = cellwise.embedding(space)

    def operator(self, diffusion: Coefficient) -> Sparse:
        u, v = self._functions()
        return self._matrix(diffusion.function() * grad(u) * grad(v) * dx(bonus_intorder=_BONUS))

    def mass(self, density: Coefficient) -> Sparse:
        u, v = self._functions()
        return self._matrix(density.function() * u * v * dx(bonus_intorder=_BONUS))

    def boundary_mass(self, density: Coefficient, marked: Array) -> Sparse:
        u, v = self._functions(across_facets=True)
        matrix = self._matrix(density.function() * u * v * self._boundary(marked))
        # Rows off the boundary must be empty, not round-off: solvers read the rank from them.
        cell, _, function = on_facets(self.space.basis, marked)
        kept = np.isin(np.arange(self.space.size), self.space.numbering.dofs[cell, function])
        return cellwise.restrict(matrix, diags_array(kept.astype(float), format="csr"))

    def interior_penalty(self, diffusion: Coefficient, penalty: float, dirichlet: Array) -> Sparse:
        u, v = self._functions(across_facets=True)
        a, n = diffusion.function(), ng.specialcf.normal(self.mesh.dim)
        weight = penalty / facet_size(self.mesh.dim)
        interior = dx(skeleton=True, bonus_intorder=_BONUS)

        def jump(w: Any) -> Any:
            return w - w.Other()

        def mean_flux(w: Any) -> Any:
            return (a * grad(w) + a.Other() * grad(w.Other())) * n / 2

        form = a * grad(u) * grad(v) * dx(bonus_intorder=_BONUS)
        form += -(mean_flux(u) * jump(v) + mean_flux(v) * jump(u)) * interior
        form += weight * (a + a.Other()) / 2 * jump(u) * jump(v) * interior
        form += a * (weight * u * v - grad(u) * n * v - grad(v) * n * u) * self._boundary(dirichlet)
        return self._matrix(form)

    def _functions(self, across_facets: bool = False) -> Any:
        return ng.L2(self.mesh, order=self.space.basis.degree, dgjumps=across_facets).TnT()

    def _boundary(self, marked: Array) -> Any:
        region = cellwise.boundary_region(self.space.mesh, self.mesh, marked)
        return ds(skeleton=True, definedon=region, bonus_intorder=_BONUS)

    def _matrix(self, form: Any) -> Sparse:
        return cellwise.restrict(cellwise.assemble(form.Compile()), self.embedding)
