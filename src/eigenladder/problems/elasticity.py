"""Free vibrations of a linear elastic body, with lambda = omega^2:

    (2 mu eps(u), eps(v)) + (l div u, div v) = lambda (rho u, v),

where l and mu are Lamé's constants, and u = 0 on part of the boundary.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Annotated, Any, Literal

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError, located
from eigenladder.fem.assembly import blocks
from eigenladder.fem.assembly.forms import forms_on
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.coefficients.materials import Materials
from eigenladder.fem.spaces.fields import Fields
from eigenladder.fem.spaces.numbering import conforming
from eigenladder.linalg.hierarchy import Trait
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil
from eigenladder.linalg.residuals import residuals_and_roundoff
from eigenladder.linalg.wanted import Selection
from eigenladder.mesh.geometry import (
    touches_every_part,
)
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.discretisation import CellSize, Discretisation
from eigenladder.problems.common.periodic import CellProblem, constrained
from eigenladder.study import keys
from eigenladder.study.keys import BoundaryNames, Lower
from eigenladder.study.model import CellStudy

# In Young's modulus {0} and Poisson's ratio {1}.
_MU = "{0} / (2 + 2*{1})"
_LAMBDA = {"strain": "{0} * {1} / ((1 + {1}) * (1 - 2*{1}))", "stress": "{0} * {1} / (1 - {1}^2)"}
_LOCKING = 0.45  # from this ratio on, l is over nine times mu


class ElasticityStudy(CellStudy):
    """The vibrations of a linear elastic body."""

    young: keys.Coefficient = 1.0
    """Young's modulus: a number, a formula, or one of those for each region."""
    poisson: keys.Coefficient = 0.3
    """Poisson's ratio, between -1 and 0.5, given as the modulus is."""
    density: keys.Coefficient = 1.0
    """Given as the modulus is."""
    dirichlet: BoundaryNames | None = None
    """The fixed boundaries. By default all that are not periodic; [] is a free body."""
    plane: Annotated[Literal["strain", "stress"], Lower] = "strain"
    """In the plane: a long body, or a thin sheet."""

    def walls(self) -> tuple[list[str], bool]:
        return self.dirichlet or [], self.dirichlet is None


class Elasticity(CellProblem[ElasticityStudy]):
    settings = ElasticityStudy
    is_displacement = True

    def equation(self) -> str:
        plane = f" in plane {self.study.plane}" if self.mesh.dim == 2 else ""
        return f"−∇·σ(u) = λρu{plane}, with λ = ω² and {self.materials.text()}"

    def conditions(self) -> dict[str, Array]:
        mesh = self.mesh
        free = mesh.boundary() & ~(self.fixed(mesh) | self.periodic_sides(mesh))
        return {"u = 0": self.fixed(mesh), "σ(u)n = 0": free, **self.cell_conditions()}

    @cached_property
    def materials(self) -> Materials:
        return Materials(self.study, self.mesh, {"young": "E", "poisson": "ν", "density": "ρ"})

    def coefficients(self) -> list[Coefficient]:
        return list(self.materials.values())

    def fixed(self, mesh: Mesh) -> Array:
        with located("dirichlet"):
            fixed = mesh.boundary(self.study.dirichlet)
        return fixed & ~self.periodic_sides(mesh) if self.study.dirichlet is None else fixed

    def check(self) -> list[str]:
        mesh, (least, most) = self.mesh, self.materials.ranges["poisson"]
        self.check_cell(dirichlet=self.fixed(mesh))
        self.materials.require_positive("young", "density")
        if least <= -1 or most >= 0.5:
            raise StudyError(
                "poisson: must lie between -1 and 0.5. For rubber, use 0.499 and degree 4."
            )
        if mesh.dim == 3 and self.study.plane == "stress":
            raise StudyError("plane: the domain is a solid. Remove the key.")
        return []


class VectorLagrange(Discretisation[Elasticity]):
    traits = Trait.SYMMETRIC | Trait.UNPOLLUTED | Trait.NODAL | Trait.ELLIPTIC | Trait.SMOOTHABLE
    dims = (2, 3)

    @classmethod
    def cell_size(cls, dim: int, degree: int) -> CellSize:
        return CellSize.of_lagrange(dim, degree, fields=dim)

    def fields(self, mesh: Mesh, degree: int) -> Fields:
        component = conforming(mesh, Lagrange(mesh.dim, degree), self.problem.fixed(mesh))
        return self.problem.fields_of(*[component] * mesh.dim)

    def assemble(self, fields: Fields) -> Pencil:
        mesh, materials = self.problem.mesh, self.problem.materials
        forms = forms_on(fields.spaces[0], *materials.values())
        lame, mu = (
            materials["young"].combined(text, materials["poisson"])
            for text in (_LAMBDA[self.problem.study.plane], _MU)
        )
        b = reduce(blocks.diagonal, [forms.mass(materials["density"])] * len(fields.spaces))
        heaviest = materials.ranges["density"][1]
        scale = materials.least("young") / (heaviest * mesh.extent**2) / 10
        shift = 0.0 if touches_every_part(mesh, self.problem.fixed(mesh)) else -scale
        return constrained(Pencil(forms.elastic(lame, mu), b, scale, shift), fields)

    def selection(self, pencil: Pencil) -> Selection:
        return _WithFrequencies(pencil)

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        from eigenladder.fem.assembly.cellwise import lagrange_function

        return lagrange_function(
            fields.spaces[0], *np.split(fields.whole(vector), len(fields.spaces))
        )

    def check(self, pencils: Iterator[Pencil]) -> list[str]:
        study, most = self.problem.study, self.problem.materials.ranges["poisson"][1]
        may_rise = study.accuracy and study.degree is None
        if most > _LOCKING and study.plane == "strain" and self.degree < 4 and not may_rise:
            return [
                f"At Poisson's ratio {most:g}, elements of degree {self.degree} suffer from "
                "locking: values on coarse meshes are far too high. Use degree 4, or `accuracy`."
            ]
        return []

    def iterates_well(self, unknowns: float) -> bool:
        return self.problem.materials.ranges["poisson"][1] <= _LOCKING and super().iterates_well(
            unknowns
        )


@dataclass(frozen=True)
class _WithFrequencies(Selection):
    pencil: Pencil

    def annotated(self, modes: Modes) -> Modes:
        """A rigid motion's value is round-off, and is listed as zero."""
        errors = 10 * residuals_and_roundoff(self.pencil, modes)[1]
        if modes.algebraic_error is not None:
            errors += 2 * modes.algebraic_error
        values = np.where(
            np.abs(modes.values) <= np.minimum(errors, 1e-4 * self.pencil.scale), 0, modes.values
        )
        frequencies = np.sqrt(np.abs(values)) / (2 * np.pi)
        return replace(modes, values=values, columns=modes.columns | {"frequency": frequencies})


PROBLEM = Elasticity
ELEMENTS = {"lagrange": VectorLagrange}
