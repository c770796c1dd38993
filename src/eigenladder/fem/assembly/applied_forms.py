"""Apply forms that NGSolve integrates, for a caller that takes only a few products with them."""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any

import ngsolve as ng
import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly.affine_forms import AffineForms
from eigenladder.fem.assembly.modal_blocks import ModalOperator
from eigenladder.fem.assembly.quadrature import bonus_order
from eigenladder.fem.assembly.scatter import Summing, scatter
from eigenladder.fem.assembly.unassembled import CellSum, Term
from eigenladder.fem.assembly.weak_forms import WeakForms
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.numbering import Space
from eigenladder.machine.threads import ngsolve_tasks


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

    def _summed(self, terms: Sequence[Term]) -> Sparse:
        return reduce(add, terms)


def quadrature_forms(space: Space, summing: Summing) -> WeakForms:
    """Return the forms that NGSolve integrates, unassembled unless `summing` is `scatter`."""
    return WeakForms(space) if summing is scatter else AppliedForms(space)


class _Applied(ModalOperator):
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
