"""Assemble forms by NGSolve's quadrature, for any coefficient on straight or curved cells.

NGSolve integrates in its modal basis of L2, cell by cell. A fixed table takes each cell's matrix to
our nodal basis, and our numbering sums them. `fem/assembly/forms.py` says what each form is.
"""

from collections.abc import Callable, Sequence
from itertools import combinations_with_replacement
from typing import Any

import ngsolve as ng
import numpy as np
from ngsolve import ds, dx, grad
from scipy.sparse import csr_array, diags_array

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly import cellwise
from eigenladder.fem.assembly.modal_blocks import CellMatrices
from eigenladder.fem.assembly.quadrature import BONUS, bonus_order
from eigenladder.fem.assembly.scatter import scatter_blocks
from eigenladder.fem.assembly.unassembled import Term, assembled
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.coefficients.poles import cells_at, singular_masses
from eigenladder.fem.spaces.numbering import Space, on_facets


def facet_size(dim: int) -> Any:
    """Return h_e for NGSolve: an edge's length, or in space the root of twice a face's area.

    NGSolve's `mesh_size` on a facet is the cell's height above it.
    """
    determinant = ng.Norm(ng.Det(ng.specialcf.JacobianMatrix(dim)))
    return (determinant / ng.specialcf.mesh_size) ** (1 / (dim - 1))


class WeakForms:
    """This class provides the `Forms` of a Lagrange space by quadrature."""

    def __init__(self, space: Space) -> None:
        self.space = space
        self.mesh = cellwise.ngsolve_mesh(space.mesh, space.map_degree)
        self._to_modal = cellwise.nodal_to_modal(space.basis)
        self._stiffness: dict[Coefficient, Array] = {}

    def operator(self, diffusion: Coefficient) -> Sparse:
        return self._summed([CellMatrices(self.space, self._stiffness_blocks(diffusion))])

    def energy(self, diffusion: Coefficient) -> Callable[[Array, Array], Array]:
        """Return the map from Y and X to Y^T A X, with none of the matrix's cancellation.

        In the modal basis a constant is one function, whose gradient is exactly zero.
        """
        blocks = self._stiffness_blocks(diffusion)
        dofs, to_modal = self.space.numbering.dofs, self._to_modal

        def energy(left: Array, right: Array) -> Array:
            # A fixed unknown has the number -1, which finds the padded row of zeros.
            y, x = (to_modal @ np.pad(vectors, ((0, 1), (0, 0)))[dofs] for vectors in (left, right))
            return np.tensordot(y, blocks @ x, ((0, 1), (0, 1)))

        return energy

    def mass(self, density: Coefficient) -> Sparse:
        u, v = self._functions()
        blocks = self._blocks(density.function() * u * v, density)
        if not density.poles:
            return self._summed([CellMatrices(self.space, blocks)])
        cells, vertices = cells_at(self.space.mesh, list(map(np.array, density.poles)))
        blocks[cells] = 0  # where the density is infinite at a vertex, another rule serves
        singular = singular_masses(self.space, density, cells, vertices)
        return self._summed([CellMatrices(self.space, blocks), *singular])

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
        interior = dx(skeleton=True, bonus_intorder=BONUS)

        def jump(w: Any) -> Any:
            return w - w.Other()

        def mean_flux(w: Any) -> Any:
            return (a * grad(w) + a.Other() * grad(w.Other())) * n / 2

        form = a * grad(u) * grad(v) * dx(bonus_intorder=BONUS)
        form += -(mean_flux(u) * jump(v) + mean_flux(v) * jump(u)) * interior
        form += weight * (a + a.Other()) / 2 * jump(u) * jump(v) * interior
        form += a * (weight * u * v - grad(u) * n * v - grad(v) * n * u) * self._boundary(dirichlet)
        return self._matrix(form)

    def elastic(self, lame: Coefficient, mu: Coefficient) -> Sparse:
        (u, v), dim = map(grad, self._functions()), self.mesh.dim
        blocks = np.empty((self.mesh.ne, dim, dim, *self._to_modal.shape))
        for i, j in combinations_with_replacement(range(dim), 2):
            shear = u[i] * v[j] + (u * v if i == j else 0)
            modal = self._blocks(lame.function() * u[j] * v[i] + mu.function() * shear, lame, mu)
            CellMatrices(self.space, modal).write_blocks(blocks[:, i, j, None, None])
            if i != j:
                blocks[:, j, i] = blocks[:, i, j].mT
        return scatter_blocks(self.space.numbering, blocks, dim)

    def _stiffness_blocks(self, diffusion: Coefficient) -> Array:
        if diffusion not in self._stiffness:
            u, v = self._functions()
            self._stiffness[diffusion] = self._blocks(
                diffusion.function() * grad(u) * grad(v), diffusion
            )
        return self._stiffness[diffusion]

    def _blocks(self, integrand: Any, *coefficients: Coefficient) -> Array:
        """Return the cell matrices in NGSolve's basis. The coefficients decide the rule's order."""
        cells = dx(bonus_intorder=bonus_order(self.space, *coefficients))
        return cellwise.cell_matrices((integrand * cells).Compile(), self.mesh.ne)

    def _summed(self, terms: Sequence[Term]) -> Sparse:
        return assembled(terms)

    def _functions(self, across_facets: bool = False) -> Any:
        return ng.L2(self.mesh, order=self.space.basis.degree, dgjumps=across_facets).TnT()

    def _boundary(self, marked: Array) -> Any:
        region = cellwise.boundary_region(self.space.mesh, self.mesh, marked)
        return ds(skeleton=True, definedon=region, bonus_intorder=BONUS)

    def _matrix(self, form: Any) -> Sparse:
        if not form.GetProxies():  # NGSolve has simplified a product with zero.
            return csr_array((self.space.size, self.space.size))
        return cellwise.restrict(cellwise.assemble(form.Compile()), cellwise.embedding(self.space))
