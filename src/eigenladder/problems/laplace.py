"""Define the problem -div(a grad u) + V u = lambda rho u.

Each part of the boundary has u = 0, no flux, a Robin condition or a periodic partner.
"""

from math import inf, sqrt

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly.forms import Forms
from eigenladder.mesh.geometry import cell_geometry, positions, true_measures, true_volumes
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.elliptic import Elliptic, EllipticStudy
from eigenladder.problems.common.elliptic_elements import ContinuousLagrange
from eigenladder.problems.common.sipg import InteriorPenalty
from eigenladder.problems.common.weyl import phase_volume, wave_number_of

# The ranges of formulas are only sampled, so a lower bound is moved down by one of these factors.
# They are margins: a narrower one risks a shift inside the spectrum, and a wider one slows solvers.
_BELOW, _ABOVE = 0.99, 1.01
# A cell is sampled at the nodes of this degree, drawn towards its centroid by two weights that add
# up to 1, since a pole may lie at a vertex. The values are judgements: fewer nodes or a larger
# inset could miss a well, and more nodes cost time.
_SAMPLE_DEGREE, _SHRINK, _INSET = 4, 0.99, 0.01


class LaplaceStudy(EllipticStudy):
    """The Laplace eigenvalue problem."""


class Laplace(Elliptic[LaplaceStudy]):
    settings = LaplaceStudy

    def mass(self, forms: Forms, mesh: Mesh) -> Sparse:
        return forms.mass(self.materials["density"])

    def mass_measure(self, mesh: Mesh) -> float:
        return float(cell_geometry(mesh)[0].sum())

    def lower_bound(self) -> float:
        least, (lightest, heaviest) = self._least_potential, self.materials.ranges["density"]
        if least >= 0:
            return _BELOW * least / heaviest
        return _ABOVE * least / lightest if lightest > 0 else -inf

    @property
    def has_varying_medium(self) -> bool:
        return not self.materials.are_uniform

    def wave_numbers(self, value: float, points: Array, regions: Array) -> Array:
        a, rho, v = self.materials.sampled(points, regions, "diffusion", "density", "potential")
        return wave_number_of(value * rho - v, a)

    def confined_wave_number(self, value: float) -> float:
        """At the bottom of a well, a mode has the wave number k with a k^2 = lambda rho - V."""
        if (materials := self.materials).are_uniform:
            return 0
        bottom = materials.ranges["potential"][0]
        height = max(value * density for density in materials.ranges["density"]) - bottom
        return sqrt(max(height, 0) / materials.least("diffusion"))

    def may_confine(self, value: float, width: float) -> bool:
        bottom, top = self.materials.ranges["potential"]
        return -inf < bottom < top and self.confined_wave_number(value) * width > 1

    def may_hold_mode(self, mesh: Mesh, value: float) -> Array:
        """Where the potential exceeds lambda rho, a mode decays, unless a Robin side binds it."""
        inside = _SHRINK * Lagrange(mesh.dim, _SAMPLE_DEGREE).nodes + _INSET / (mesh.dim + 1)
        points = positions(mesh, np.arange(len(mesh.cells)), inside)
        is_allowed = np.zeros(len(mesh.cells), bool)
        for tag, potential in enumerate(self.materials["potential"].pieces):
            samples, density = points[mesh.regions == tag], self.materials["density"].pieces[tag]
            is_allowed[mesh.regions == tag] = (potential(samples) < value * density(samples)).any(
                axis=1
            )
        return np.any([is_allowed, *(on.any(axis=1) for on in self.robin(mesh).values())], axis=0)

    def weyl_terms(self) -> list[tuple[float, float]]:
        """Return the volume term and the boundary term of Weyl's law.

        A free boundary adds a quarter of the count of waves along it, and a fixed one takes that
        away.
        """
        mesh, materials, dim = self.mesh, self.materials, self.mesh.dim
        if any(materials.ranges["potential"]):
            return []
        if not all(c.is_piecewise_constant for c in materials.values()):
            return []
        density, diffusion = materials["density"], materials["diffusion"]
        slowness = np.sqrt(density.by_region() / diffusion.by_region())[mesh.regions]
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
