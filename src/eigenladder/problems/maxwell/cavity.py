"""Define the cavity problem curl(curl u / mu) = lambda eps u, with div(eps u) = 0.

Electric walls have u x n = 0, and magnetic walls have curl u x n = 0.
"""

from dataclasses import replace
from functools import cached_property
from math import prod, sqrt
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from eigenladder.arrays import Array
from eigenladder.errors import StudyError, located
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.coefficients.materials import Materials
from eigenladder.mesh.generation.exact_vertices import typed
from eigenladder.mesh.geometry import (
    components,
    true_volumes,
)
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.discretisation import ScalarEquivalent
from eigenladder.problems.common.elliptic_elements import ContinuousLagrange
from eigenladder.problems.common.periodic_problem import CellProblem
from eigenladder.problems.common.weyl import phase_volume, wave_number_of
from eigenladder.problems.laplace import Laplace, LaplaceStudy
from eigenladder.study import keys
from eigenladder.study.keys import BoundaryNames, Lower, Real
from eigenladder.study.model import CellStudy


class MaxwellStudy(CellStudy):
    """The Maxwell eigenvalue problem in a cavity."""

    permittivity: keys.Coefficient = 1.0
    """eps > 0: a number, a formula, or one of those for each region."""
    permeability: keys.Coefficient = 1.0
    """mu > 0, given as the permittivity is."""
    magnetic: BoundaryNames | None = None
    """The walls with curl u x n = 0. The others are electric, with u x n = 0."""
    gamma: Annotated[Real, Field(ge=0, lt=1)] | None = None
    """For lagrange: the exponent of the weight. By default 0 on a convex domain, and otherwise
    midway between 1 and the least that the sharpest corner allows."""
    quadrature: Annotated[Literal["exact", "midpoints"], Lower] = "exact"
    """For lagrange: the rule for the weighted term; midpoints is the three-point edge rule."""

    def walls(self) -> tuple[list[str], bool]:
        return self.magnetic or [], True


class Maxwell(CellProblem[MaxwellStudy]):
    settings = MaxwellStudy

    def weyl_terms(self) -> list[tuple[float, float]]:
        """Return the leading term, with one polarisation in the plane and two in space."""
        mesh, eps, mu = self.mesh, self.materials["permittivity"], self.materials["permeability"]
        if not (eps.is_piecewise_constant and mu.is_piecewise_constant):
            return []
        slowness = np.sqrt(eps.by_region() * mu.by_region())[mesh.regions]
        return [
            ((mesh.dim - 1) * phase_volume(mesh.dim, true_volumes(mesh), slowness), mesh.dim / 2)
        ]

    def equation(self) -> str:
        if (self.study.permittivity, self.study.permeability) == (1, 1):
            return "curl curl u = λu, div u = 0"
        return f"curl(curl u / μ) = λεu, div(εu) = 0, with {self.materials.text()}"

    def conditions(self) -> dict[str, Array]:
        mesh = self.mesh
        return {
            "u × n = 0": self.electric(mesh),
            "curl u × n = 0": self.magnetic(mesh),
            **self.cell_conditions(),
        }

    @cached_property
    def materials(self) -> Materials:
        return Materials(self.study, self.mesh, {"permittivity": "ε", "permeability": "μ"})

    def coefficients(self) -> list[Coefficient]:
        return list(self.materials.values())

    @property
    def has_varying_medium(self) -> bool:
        return not self.materials.are_uniform

    def wave_numbers(self, value: float, points: Array, regions: Array) -> Array:
        eps, mu = self.materials.sampled(points, regions, "permittivity", "permeability")
        return wave_number_of(value * eps * mu, 1)

    def confined_wave_number(self, value: float) -> float:
        """A wave has k^2 = lambda eps mu."""
        if self.materials.are_uniform:
            return 0
        return sqrt(max(value, 0) * prod(most for _, most in self.materials.ranges.values()))

    def magnetic(self, mesh: Mesh) -> Array:
        """Return the mask of the facets on which curl u x n = 0."""
        with located("magnetic"):
            return mesh.boundary(self.study.magnetic or [])

    def electric(self, mesh: Mesh) -> Array:
        """Return the mask of the facets on which u x n = 0."""
        return mesh.boundary() & ~(self.magnetic(mesh) | self.periodic_sides(mesh))

    def check(self) -> list[str]:
        self.check_cell(magnetic=self.magnetic(self.mesh))
        self.materials.require_positive(*self.materials)
        return []

    @property
    def scale(self) -> float:
        """Return 1 / (eps mu L^2), with the greatest eps and mu and the domain's size L."""
        return 1 / (self.mesh.extent**2 * prod(most for _, most in self.materials.ranges.values()))

    def scalar_equivalent(self, degree: int) -> ScalarEquivalent:
        """Return the problem -div(grad h / eps) = lambda mu h, which h = curl u / mu solves.

        Raise StudyError unless the domain is planar and the materials are piecewise constant.
        """
        mesh, study = self.mesh, self.study
        if mesh.dim == 3:
            raise StudyError("maxwell has a scalar equivalent only in the plane. Remove the key.")
        for key in (key for key, c in self.materials.items() if not c.is_piecewise_constant):
            raise StudyError(
                f"{key} must be constant on each region, but is a formula. Remove one."
            )
        eps = study.permittivity
        diffusion = {name: 1 / v for name, v in eps.items()} if isinstance(eps, dict) else 1 / eps
        scalar_study = LaplaceStudy.model_construct(
            problem="laplace",
            domain=study.domain,
            periodic=study.periodic,
            dirichlet=study.magnetic or [],
            diffusion=diffusion,
            density=study.permeability,
        )
        scalar = ContinuousLagrange(Laplace(scalar_study, mesh), degree).scalar_equivalent()
        # On each part with no magnetic wall, a constant h is a mode that belongs to no field.
        parts = components(mesh.facets, int(mesh.facets.max()) + 1)
        zeros = len(np.setdiff1d(parts, parts[mesh.facets[self.magnetic(mesh)]]))
        exact = [1 / typed(value) for value in self.materials["permittivity"].by_region()]
        return replace(scalar, equation=replace(scalar.equation, diffusion=exact), zeros=zeros)
