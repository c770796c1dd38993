"""-div(a grad u) + V u = lambda rho u, with u = 0 on part of the boundary, no flux elsewhere."""

from math import inf

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly.forms import Forms
from eigenladder.mesh.geometry import cell_geometry, positions, true_measures, true_volumes
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.elliptic import Elliptic, EllipticStudy
from eigenladder.problems.common.elliptic_elements import ContinuousLagrange
from eigenladder.problems.common.sipg import InteriorPenalty
from eigenladder.problems.common.weyl import phase_volume


class LaplaceStudy(EllipticStudy):
    """The Laplace eigenvalue problem."""


class Laplace(Elliptic[LaplaceStudy]):
    settings = LaplaceStudy

    def mass(self, forms: Forms, mesh: Mesh) -> Sparse:
        return forms.mass(self.materials["density"])

    def mass_measure(self, mesh: Mesh) -> float:
        return float(cell_geometry(mesh)[0].sum())

    def lower_bound(self) -> float:
        # A little lower, since the ranges of formulas are sampled.
        least, (lightest, heaviest) = self._least_potential, self.materials.ranges["density"]
        if least >= 0:
            return 0.99 * least / heaviest
        return 1.01 * least / lightest if lightest > 0 else -inf

    def may_hold_mode(self, mesh: Mesh, value: float) -> Array:
        """Where the potential exceeds lambda rho, a mode decays, unless a Robin side binds it."""
        inside = 0.99 * Lagrange(mesh.dim, 4).nodes + 0.01 / (mesh.dim + 1)
        points = positions(mesh, np.arange(len(mesh.cells)), inside)
        is_allowed = np.zeros(len(mesh.cells), bool)
        for tag, potential in enumerate(self.materials["potential"].pieces):
            own, density = points[mesh.regions == tag], self.materials["density"].pieces[tag]
            is_allowed[mesh.regions == tag] = (potential(own) < value * density(own)).any(axis=1)
        return np.any([is_allowed, *(on.any(axis=1) for on in self.robin(mesh).values())], axis=0)

    def weyl_terms(self) -> list[tuple[float, float]]:
        """A free boundary adds a quarter of its own waves, and a fixed one takes that away."""
        mesh, own, dim = self.mesh, self.materials, self.mesh.dim
        if any(own.ranges["potential"]) or not all(c.is_piecewise_constant for c in own.values()):
            return []
        slowness = np.sqrt(own["density"].by_region() / own["diffusion"].by_region())[mesh.regions]
        fixed = self.dirichlet(mesh)
        free, fixed_waves = (
            phase_volume(dim - 1, true_measures(mesh, on), slowness[np.nonzero(on)[0]])
            for on in (mesh.boundary() & ~fixed & ~self.periodic_sides(mesh), fixed)
        )
        inside = phase_volume(dim, true_volumes(mesh), slowness)
        return [(inside, dim / 2), ((free - fixed_waves) / 4, (dim - 1) / 2)]

    def equation(self) -> str:
        if (self.study.diffusion, self.study.potential, self.study.density) == (1, 0, 1):
            return "−Δu = λu"
        return f"−∇·(a∇u) + Vu = λρu, with {self.materials.text()}"


PROBLEM = Laplace
ELEMENTS = {"lagrange": ContinuousLagrange, "sipg": InteriorPenalty}
