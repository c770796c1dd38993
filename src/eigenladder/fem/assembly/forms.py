"""The choice between the two routes that assemble scalar forms."""

from collections.abc import Callable
from typing import Protocol

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly.affine_forms import AffineForms
from eigenladder.fem.assembly.scatter import Summing, scatter
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.numbering import Space


class Forms(Protocol):
    def operator(self, diffusion: Coefficient) -> Sparse:
        """(a grad u, grad v), cell by cell."""

    def energy(self, diffusion: Coefficient) -> Callable[[Array, Array], Array]:
        """Y^T A X for `operator`, from gradients: the matrix loses digits on small cells."""

    def elastic(self, lame: Coefficient, mu: Coefficient) -> Sparse:
        """(2 mu eps(u), eps(v)) + (lame div u, div v), with each component in this space."""

    def mass(self, density: Coefficient) -> Sparse:
        """(rho u, v)."""

    def boundary_mass(self, density: Coefficient, marked: Array) -> Sparse:
        """(rho u, v) on the marked facets."""

    def interior_penalty(self, diffusion: Coefficient, penalty: float, dirichlet: Array) -> Sparse:
        """`operator`, with symmetric interior penalty terms on interior and Dirichlet facets."""


def is_affine(is_curved: bool, degree: int, *coefficients: Coefficient) -> bool:
    return not (is_curved and degree > 1) and all(c.is_piecewise_constant for c in coefficients)


def forms_on(space: Space, *coefficients: Coefficient, summing: Summing = scatter) -> Forms:
    """Pass every coefficient that the forms will be given, since those decide the route."""
    if is_affine(space.mesh.curving is not None, space.basis.degree, *coefficients):
        return AffineForms(space, summing)
    from eigenladder.fem.assembly.applied_forms import AppliedForms
    from eigenladder.fem.assembly.weak_forms import WeakForms

    return WeakForms(space) if summing is scatter else AppliedForms(space)
