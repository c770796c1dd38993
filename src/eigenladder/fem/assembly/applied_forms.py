"""Apply forms that NGSolve integrates, for a caller that takes only a few products with them."""

from functools import cached_property
from typing import Any

import ngsolve as ng
import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly import cellwise
from eigenladder.fem.assembly.affine_forms import AffineForms
from eigenladder.fem.assembly.quadrature import bonus_order
from eigenladder.fem.assembly.scatter import Summing, scatter
from eigenladder.fem.assembly.unassembled import CellSum, Unassembled
from eigenladder.fem.assembly.weak_forms import WeakForms
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.numbering import Space
from eigenladder.machine.threads import in_chunks, ngsolve_tasks

# A chunk has this many cells. The matrices of more would leave the cache, and fewer would spend the
# time on calls. The value is a rule of thumb.
_CELLS = 16


class AppliedForms(WeakForms):
    """These are the `WeakForms`, with the matrices of cell integrals left unassembled."""

    def elastic(self, lame: Coefficient, mu: Coefficient) -> Sparse:
        """Return an operator that integrates anew in each product.

        Its cell matrices would be nine times as large as a scalar form's, so none is made. Its
        diagonal is only approximate, being that of straight cells with constant coefficients.
        """
        u, v = ng.VectorL2(self.mesh, order=self.space.basis.degree).TnT()
        strain = ng.Sym(ng.Grad(u))
        stress = 2 * mu.function() * strain + lame.function() * ng.Trace(strain) * ng.Id(u.dim)
        cells = ng.dx(bonus_intorder=bonus_order(self.space, lame, mu))
        integral = ng.InnerProduct(stress, ng.Grad(v)) * cells
        straight = AffineForms(self.space, CellSum).elastic(lame, mu)
        return _Applied(self.space, integral.Compile(), straight.diagonal())

    def _summed(self, blocks: Array) -> Sparse:
        return _CellMatrices(self.space, blocks)


def quadrature_forms(space: Space, summing: Summing) -> WeakForms:
    """Return the forms that NGSolve integrates, unassembled unless `summing` is `scatter`."""
    return WeakForms(space) if summing is scatter else AppliedForms(space)


class _Cellwise(Unassembled):
    """Such a matrix acts on each cell, in the basis of NGSolve's L2 space."""

    def __init__(self, space: Space) -> None:
        self.numbering, self.to_modal = space.numbering, cellwise.nodal_to_modal(space.basis)

    def images(self, modal: Array) -> Array:
        """Apply the cells' matrices to coefficients (fields, cells, functions, vectors)."""
        raise NotImplementedError

    def __matmul__(self, vectors: Array) -> Array:
        by_field = vectors.reshape(-1, self.numbering.size, vectors.shape[1])
        nodal = np.pad(by_field, ((0, 0), (0, 1), (0, 0)))[:, self.numbering.dofs]
        images = self.to_modal.T @ self.images(self.to_modal @ nodal)
        summing = self.numbering.incidence
        return np.vstack([summing @ image.reshape(-1, vectors.shape[1]) for image in images])


class _CellMatrices(_Cellwise):
    def __init__(self, space: Space, blocks: Array) -> None:
        super().__init__(space)
        self._blocks = blocks

    def images(self, modal: Array) -> Array:
        return self._blocks @ modal

    def diagonal(self) -> Array:
        return self._diagonal

    @cached_property
    def _diagonal(self) -> Array:
        def of_cells(part: slice) -> Array:
            return np.einsum("ij,cij->cj", self.to_modal, self._blocks[part] @ self.to_modal)

        by_cell = np.vstack(in_chunks(of_cells, len(self._blocks), _CELLS))
        return self.numbering.incidence @ by_cell.ravel()


class _Applied(_Cellwise):
    def __init__(self, space: Space, integral: Any, rough_diagonal: Array) -> None:
        super().__init__(space)
        self._form = ng.BilinearForm(integral, nonassemble=True, check_unused=False)
        self._diagonal = rough_diagonal

    def images(self, modal: Array) -> Array:
        x, y = (ng.GridFunction(self._form.space).vec for _ in range(2))
        images = np.empty_like(modal)
        with ngsolve_tasks():
            for column in range(modal.shape[-1]):
                x.FV().NumPy()[:] = modal[..., column].ravel()
                self._form.Apply(x, y)
                images[..., column] = y.FV().NumPy().reshape(modal.shape[:-1])
        return images

    def diagonal(self) -> Array:
        return self._diagonal
