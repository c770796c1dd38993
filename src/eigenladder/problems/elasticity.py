"""Discretise the free vibrations of a linear elastic body, with lambda = omega^2:

    (2 mu eps(u), eps(v)) + (l div u, div v) = lambda (rho u, v),

where l and mu are Lamé's constants, u = 0 on part of the boundary, and u . n = 0 on another.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Annotated, Any, Literal

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import StudyError, located
from eigenladder.fem.assembly import blocks
from eigenladder.fem.assembly.forms import forms_on
from eigenladder.fem.assembly.scatter import Summing, scatter
from eigenladder.fem.assembly.unassembled import CellSum, OnEachField
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.coefficients.materials import Materials
from eigenladder.fem.spaces.fields import Fields
from eigenladder.fem.spaces.normal_fields import ONE_PLANE, normal_spreads, tangential_fields_basis
from eigenladder.fem.spaces.numbering import conforming
from eigenladder.linalg.matrix_hierarchy import Trait
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil
from eigenladder.linalg.residuals import residuals_and_roundoff
from eigenladder.linalg.selection import Selection
from eigenladder.mesh.files.formats import is_cad
from eigenladder.mesh.geometry import (
    area_vectors,
    cell_geometry,
    facet_measures,
    touches_every_part,
    volumes_lost,
)
from eigenladder.mesh.polynomials import Lagrange, facet_rule
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.discretisation import CellSize, Discretisation
from eigenladder.problems.common.periodic_problem import CellProblem, constrained
from eigenladder.problems.common.weyl import wave_number_of
from eigenladder.study import keys
from eigenladder.study.domains.file import File
from eigenladder.study.keys import BoundaryNames, Lower
from eigenladder.study.model import CellStudy

# These formulas give Lamé's constants from Young's modulus {0} and Poisson's ratio {1}.
_MU = "{0} / (2 + 2*{1})"
_LAMBDA = {"strain": "{0} * {1} / ((1 + {1}) * (1 - 2*{1}))", "stress": "{0} * {1} / (1 - {1}^2)"}
# Sliding facets whose normals spread by less than this ratio of eigenvalues, about 16 degrees,
# stand for a curved side. The value is a judgement: a larger one refuses true corners, and a
# smaller one lets a coarsely faceted curve pass.
_KINK = 0.02
# From this Poisson's ratio on, l is over nine times mu, so low degrees lock and multigrid slows.
# The limit is a rule of thumb: a lower one warns needlessly, and a higher one too late.
_LOCKING = 0.45
# From this degree on, triangles do not lock on most meshes. See Scott and Vogelius, "Norm estimates
# for a maximal right inverse of the divergence operator in spaces of piecewise polynomials".
_LOCKING_FREE_DEGREE = 4
# The scale is E / (rho L^2) over the first number. It falls with the squared thickness once L
# exceeds the second number times the volume over the surface. Both are rules of thumb: a scale that
# is too large makes tolerances lax, and one that is too small puts the shift near the rigid
# motions.
_BELOW_STRETCHING, _THIN = 10, 30
# A value is listed as zero if it is within the first two multiples of its round-off and algebraic
# error, and below the third fraction of the scale. All three are margins: larger ones could erase a
# true low mode, and smaller ones would give a rigid motion a frequency.
_ROUNDOFF_MARGIN, _ALGEBRAIC_MARGIN, _LARGEST_ZERO = 10, 2, 1e-4


class ElasticityStudy(CellStudy):
    """The vibrations of a linear elastic body."""

    young: keys.Coefficient = 1.0
    """Young's modulus: a number, a formula, or one of those for each region."""
    poisson: keys.Coefficient = 0.3
    """Poisson's ratio, between -1 and 0.5, given as the modulus is."""
    density: keys.Coefficient = 1.0
    """Given as the modulus is."""
    dirichlet: BoundaryNames | None = None
    """The fixed boundaries. By default all that have no other condition; [] is a free body."""
    sliding: BoundaryNames | None = None
    """Flat boundaries with no normal displacement and no shear, such as planes of symmetry."""
    plane: Annotated[Literal["strain", "stress"], Lower] = "strain"
    """In the plane: a long body, or a thin sheet."""

    def walls(self) -> tuple[list[str], bool]:
        return [*(self.dirichlet or []), *(self.sliding or [])], self.dirichlet is None


class Elasticity(CellProblem[ElasticityStudy]):
    settings = ElasticityStudy
    is_displacement = True

    def equation(self) -> str:
        plane = f" in plane {self.study.plane}" if self.mesh.dim == 2 else ""
        return f"−∇·σ(u) = λρu{plane}, with λ = ω² and {self.materials.text()}"

    def conditions(self) -> dict[str, Array]:
        mesh = self.mesh
        held = {"u = 0": self.fixed(mesh), "u·n = 0 and no shear": self.sliding(mesh)}
        free = mesh.boundary() & ~(
            self.fixed(mesh) | self.sliding(mesh) | self.periodic_sides(mesh)
        )
        return held | {"σ(u)n = 0": free} | self.cell_conditions()

    @cached_property
    def materials(self) -> Materials:
        return Materials(self.study, self.mesh, {"young": "E", "poisson": "ν", "density": "ρ"})

    def coefficients(self) -> list[Coefficient]:
        return list(self.materials.values())

    @property
    def has_varying_medium(self) -> bool:
        return not self.materials.are_uniform

    def wave_numbers(self, value: float, points: Array, regions: Array) -> Array:
        young, nu, rho = self.materials.sampled(points, regions, "young", "poisson", "density")
        return wave_number_of(value * rho, young / (2 + 2 * nu))

    def confined_wave_number(self, value: float) -> float:
        """The shortest wave is one of shear, with mu k^2 = lambda rho."""
        if (materials := self.materials).are_uniform:
            return 0
        least_mu = materials.least("young") / (2 + 2 * materials.ranges["poisson"][1])
        return float(np.sqrt(max(value, 0) * materials.ranges["density"][1] / least_mu))

    def scale_of_changes(self, coefficient: Coefficient, sizes: Array) -> Array | float:
        """Poisson's ratio counts by its distance from -1 and 1/2, where a modulus is infinite."""
        if coefficient is not self.materials["poisson"]:
            return sizes
        least, most = self.materials.ranges["poisson"]
        return min(1 + least, 0.5 - most)

    def fixed(self, mesh: Mesh) -> Array:
        """Return the mask of the facets on which u = 0."""
        with located("dirichlet"):
            fixed = mesh.boundary(self.study.dirichlet)
        otherwise_held = self.periodic_sides(mesh) | self.sliding(mesh)
        return fixed & ~otherwise_held if self.study.dirichlet is None else fixed

    def sliding(self, mesh: Mesh) -> Array:
        """Return the mask of the facets on which u . n = 0."""
        with located("sliding"):
            return mesh.boundary(self.study.sliding or [])

    @cached_property
    def scale(self) -> float:
        """Estimate the lowest eigenvalues, which for a thin body are those of bending."""
        mesh, (volumes, gradients) = self.mesh, cell_geometry(self.mesh)
        thickness = volumes.sum() / facet_measures(volumes, gradients)[mesh.boundary()].sum()
        stretching = self.materials.least("young") / (
            self.materials.ranges["density"][1] * mesh.extent**2
        )
        bending_ratio = min(_THIN * thickness / mesh.extent, 1) ** 2
        return float(stretching / _BELOW_STRETCHING * bending_ratio)

    def _require_flat_walls(self) -> None:
        """Refuse a curved or faceted sliding side, on which the nodes could not slide at all."""
        if self._bulges_on(self.sliding(self.mesh)) or self._is_faceted():
            raise StudyError("sliding: such a side must be flat, and one is curved. Leave it out.")

    def _is_faceted(self) -> bool:
        """Tell whether a mesh file's wall turns slightly from facet to facet.

        The sides of a typed shape, and two walls with different names, are flat at any angle.
        """
        domain, space = self.study.domain, conforming(self.mesh, Lagrange(self.mesh.dim, 2))
        if not isinstance(domain, File) or is_cad(domain.file):
            return False
        for name in self.study.sliding or []:
            widths = np.linalg.eigvalsh(normal_spreads(space, self.mesh.boundary([name])))
            if ((widths > ONE_PLANE) & (widths < _KINK * widths[:, -1:])).any():
                return True
        return False

    def _bulges_on(self, walls: Array) -> bool:
        """Tell whether the normal varies within any of these facets."""
        cell, facet = np.nonzero(walls)
        normals = area_vectors(self.mesh, cell, facet, facet_rule(self.mesh.dim, 2)[0][facet])
        normals /= np.linalg.norm(normals, axis=2, keepdims=True)
        return bool((np.ptp(normals, axis=1) ** 2 > ONE_PLANE).any())

    def check(self) -> list[str]:
        mesh, (least, most) = self.mesh, self.materials.ranges["poisson"]
        self.check_cell(sliding=self.sliding(mesh), dirichlet=self.fixed(mesh))
        if self.study.sliding:
            self._require_flat_walls()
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
    takes_stretched_cells = True

    @classmethod
    def cell_size(cls, dim: int, degree: int) -> CellSize:
        return CellSize.of_lagrange(dim, degree, fields=dim)

    def fields(self, mesh: Mesh, degree: int) -> Fields:
        """The cells are curved no further than the elements, or these would lack the rotations."""
        return self._fields(mesh, degree, map_limit=degree)

    def raised(self, mesh: Mesh, degree: int, by: int = 1) -> Fields:
        """Keep the cells' maps: on other cells, a thin part's rotation would pass for a strain."""
        return self._fields(mesh, degree + by, map_limit=degree)

    def geometry_errors(self, fields: Fields) -> Array:
        """Return twice each cell's lost share of the whole volume.

        A plate's bending values go with the square of its thickness.
        """
        (space, *_) = fields.spaces
        return 2 * volumes_lost(space.mesh, space.map_degree) / cell_geometry(space.mesh)[0].sum()

    def assemble(self, fields: Fields) -> Pencil:
        a, mass = self._matrices(fields, scatter)
        return self._pencil(a, reduce(blocks.diagonal, [mass] * len(fields.spaces)), fields)

    def assemble_for_products(self, fields: Fields) -> Pencil:
        if fields.constraint_basis is not None:
            return self.assemble(fields)
        a, mass = self._matrices(fields, CellSum)
        return self._pencil(a, OnEachField(mass, len(fields.spaces)), fields)

    def _fields(self, mesh: Mesh, degree: int, map_limit: int) -> Fields:
        component = conforming(mesh, Lagrange(mesh.dim, degree), self.problem.fixed(mesh))
        component = replace(component, map_limit=map_limit)
        fields = self.problem.fields_of(*[component] * mesh.dim)
        if not self.problem.study.sliding:
            return fields
        spreads = normal_spreads(component, self.problem.sliding(mesh))
        if (tied := fields.constraint_basis) is None:
            return Fields(fields.spaces, tangential_fields_basis(spreads))
        # Nodes one period apart are one unknown, which has the normals of both.
        nodes = abs(tied[: component.size, : tied.shape[1] // mesh.dim]).T
        joined = (nodes @ spreads.reshape(component.size, -1)).reshape(-1, mesh.dim, mesh.dim)
        return Fields(fields.spaces, tied @ tangential_fields_basis(joined))

    def _matrices(self, fields: Fields, summing: Summing) -> tuple[Sparse, Sparse]:
        """Return the stiffness matrix, and the mass matrix of one component."""
        materials = self.problem.materials
        forms = forms_on(fields.spaces[0], *materials.values(), summing=summing)
        lame, mu = (
            materials["young"].combined(text, materials["poisson"])
            for text in (_LAMBDA[self.problem.study.plane], _MU)
        )
        return forms.elastic(lame, mu), forms.mass(materials["density"])

    def _pencil(self, a: Sparse, b: Sparse, fields: Fields) -> Pencil:
        mesh, scale = self.problem.mesh, self.problem.scale
        shift = 0.0 if touches_every_part(mesh, self.problem.fixed(mesh)) else -scale
        return constrained(Pencil(a, b, scale, shift), fields)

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
        may_lock = most > _LOCKING and study.plane == "strain"
        if may_lock and self.degree < _LOCKING_FREE_DEGREE and not may_rise:
            return [
                f"At Poisson's ratio {most:g}, elements of degree {self.degree} suffer from "
                "locking: values on coarse meshes are far too high. Use degree 4, or `accuracy`."
            ]
        return []

    def iterates_well(self, unknowns: float) -> bool:
        is_compressible = self.problem.materials.ranges["poisson"][1] <= _LOCKING
        return is_compressible and super().iterates_well(unknowns)


@dataclass(frozen=True)
class _WithFrequencies(Selection):
    pencil: Pencil

    def annotated(self, modes: Modes) -> Modes:
        """Add the frequencies. A rigid motion's value is round-off, and is listed as zero."""
        errors = _ROUNDOFF_MARGIN * residuals_and_roundoff(self.pencil, modes)[1]
        if modes.algebraic_error is not None:
            errors += _ALGEBRAIC_MARGIN * modes.algebraic_error
        is_rigid = np.abs(modes.values) <= np.minimum(errors, _LARGEST_ZERO * self.pencil.scale)
        values = np.where(is_rigid, 0, modes.values)
        frequencies = np.sqrt(np.abs(values)) / (2 * np.pi)
        return replace(modes, values=values, columns=modes.columns | {"frequency": frequencies})


PROBLEM = Elasticity
ELEMENTS = {"lagrange": VectorLagrange}
