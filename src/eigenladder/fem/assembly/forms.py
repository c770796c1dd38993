"""Choose between the two routes of assembly on a Lagrange space: tables or quadrature."""

from collections.abc import Callable
from typing import Protocol

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly.affine_forms import AffineForms
from eigenladder.fem.assembly.scatter import Summing, scatter
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.numbering import Space

# From so many functions on a cell on, those of quartic tetrahedra, the routes are mixed. This is a
# judgement: with fewer, adding the parts costs as much as the quadrature that is spared.
_MANY_FUNCTIONS = 35


class Forms(Protocol):
    """Both routes provide these forms. Masks of facets have the shape (cells, facets)."""

    def operator(self, diffusion: Coefficient) -> Sparse:
        """Return the matrix of (a grad u, grad v), integrated cell by cell."""

    def energy(self, diffusion: Coefficient) -> Callable[[Array, Array], Array]:
        """Return a function of Y and X that gives Y^T A X, where A is the matrix of `operator`.

        It works from the gradients, because the matrix loses digits on small cells.
        """

    def elastic(self, lame: Coefficient, mu: Coefficient) -> Sparse:
        """Return the matrix of (2 mu eps(u), eps(v)) + (lame div u, div v).

        Each component lies in this space, and the components come one after the other.
        """

    def mass(self, density: Coefficient) -> Sparse:
        """Return the matrix of (rho u, v)."""

    def boundary_mass(self, density: Coefficient, marked: Array) -> Sparse:
        """Return the matrix of (rho u, v) on the marked facets."""

    def interior_penalty(self, diffusion: Coefficient, penalty: float, dirichlet: Array) -> Sparse:
        """Return `operator` plus the SIPG terms on the interior and the Dirichlet facets."""


def is_affine(is_curved: bool, degree: int, *coefficients: Coefficient) -> bool:
    """Tell whether reference tables suffice. At degree 1, curved cells are taken as straight."""
    return not (is_curved and degree > 1) and all(c.is_piecewise_constant for c in coefficients)


def forms_on(space: Space, *coefficients: Coefficient, summing: Summing = scatter) -> Forms:
    """Return the forms on a space, by the faster route that applies.

    Pass every coefficient that the forms will be given, since those decide the route. With
    `CellSum` for `summing`, the matrices of the cell integrals are left unassembled.
    """
    if is_affine(space.mesh.curving is not None, space.basis.degree, *coefficients):
        return AffineForms(space, summing)
    if len(space.basis.supports) >= _MANY_FUNCTIONS:
        from eigenladder.fem.assembly.split_forms import SplitForms

        return SplitForms(space, summing)
    from eigenladder.fem.assembly.applied_forms import quadrature_forms

    return quadrature_forms(space, summing)
