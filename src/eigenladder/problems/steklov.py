"""Define the problem -div(a grad u) + V u = 0, with a du/dn = lambda rho u on part of the boundary.

B is a boundary mass matrix, so it is singular, and a mesh has only as many eigenvalues as it has
unknowns on that part.
"""

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import StudyError, located
from eigenladder.fem.assembly.forms import Forms
from eigenladder.fem.spaces.fields import Fields
from eigenladder.fem.spaces.numbering import on_facets
from eigenladder.mesh.geometry import (
    cell_geometry,
    facet_measures,
    touches_every_part,
    true_measures,
)
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.elliptic import Elliptic, EllipticStudy
from eigenladder.problems.common.elliptic_elements import ContinuousLagrange
from eigenladder.problems.common.sipg import InteriorPenalty
from eigenladder.problems.common.weyl import phase_volume, wave_number_of
from eigenladder.study.keys import BoundaryNames, Coefficient


class SteklovStudy(EllipticStudy):
    """The Steklov eigenvalue problem."""

    steklov: BoundaryNames | None = None
    """The boundaries that carry the eigenvalue. By default all that have no other condition."""
    potential: Coefficient = 1.0
    """V, given as the diffusion is. 0 gives the classical and the sloshing problem."""

    def walls(self) -> tuple[list[str], bool]:
        """Return the named boundaries, and whether the Steklov condition holds on all others."""
        return [*super().walls()[0], *(self.steklov or [])], self.steklov is None


class Steklov(Elliptic[SteklovStudy]):
    settings = SteklovStudy

    def dirichlet(self, mesh: Mesh) -> Array:
        with located("dirichlet"):
            return mesh.boundary(self.study.dirichlet or [])

    def spectral(self, mesh: Mesh) -> Array:
        with located("steklov"):
            named = mesh.boundary(self.study.steklov)
        held = self.dirichlet(mesh) | self.otherwise_held(mesh)
        return named & ~held if self.study.steklov is None else named

    def check(self) -> list[str]:
        if not touches_every_part(self.mesh, self.spectral(self.mesh)):
            raise StudyError("steklov: a part of the domain has no Steklov boundary. Name one.")
        return super().check()

    def capacity(self, fields: Fields) -> int:
        """Count the unknowns on the Steklov boundary. Those one period apart count once."""
        (space,) = fields.spaces
        cell, _, function = on_facets(space.basis, self.spectral(space.mesh))
        unknowns = np.setdiff1d(space.numbering.dofs[cell, function], [-1])  # -1 is fixed
        if fields.constraint_basis is None:
            return len(unknowns)
        # Periodic copies share a column of the basis, and count once.
        return len(np.unique(fields.constraint_basis[unknowns].indices))

    def mass(self, forms: Forms, mesh: Mesh) -> Sparse:
        return forms.boundary_mass(self.materials["density"], self.spectral(mesh))

    def mass_measure(self, mesh: Mesh) -> float:
        return float(facet_measures(*cell_geometry(mesh))[self.spectral(mesh)].sum())

    @property
    def mode_dimension(self) -> int:
        return self.mesh.dim - 1

    def mode_facets(self, mesh: Mesh) -> Array:
        return self.spectral(mesh)

    @property
    def has_varying_medium(self) -> bool:
        return not self.materials.are_uniform

    def wave_numbers(self, value: float, points: Array, regions: Array) -> Array:
        """A wave along the boundary decays inwards at its own rate, so a k = lambda rho."""
        a, rho = self.materials.sampled(points, regions, "diffusion", "density")
        return wave_number_of(value * rho, a) ** 2

    def confined_wave_number(self, value: float) -> float:
        if (materials := self.materials).are_uniform:
            return 0
        return max(value, 0) * materials.ranges["density"][1] / materials.least("diffusion")

    def weyl_terms(self) -> list[tuple[float, float]]:
        mesh, a, rho = self.mesh, self.materials["diffusion"], self.materials["density"]
        if not (a.is_piecewise_constant and rho.is_piecewise_constant):
            return []
        on = self.spectral(mesh)
        slowness = (rho.by_region() / a.by_region())[mesh.regions[np.nonzero(on)[0]]]
        return [(phase_volume(mesh.dim - 1, true_measures(mesh, on), slowness), mesh.dim - 1)]

    def equation(self) -> str:
        return f"−∇·(a∇u) + Vu = 0, with {self.materials.text()}"


PROBLEM = Steklov
ELEMENTS = {"lagrange": ContinuousLagrange, "sipg": InteriorPenalty}
