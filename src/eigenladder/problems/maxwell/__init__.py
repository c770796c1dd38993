"""curl(curl u / mu) = lambda eps u and div(eps u) = 0, with u x n = 0 on the electric walls.

Nedelec elements take the form as it is, and leave out the gradients that make up its kernel.
Lagrange elements need a regularisation, which has a module of its own.
"""

from dataclasses import replace
from functools import cached_property, partial
from math import prod
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from eigenladder.arrays import Array, Sparse
from eigenladder.bounds.equation import Equation
from eigenladder.errors import StudyError, located
from eigenladder.fem.assembly.scatter import CellSum, Summing, scatter
from eigenladder.fem.coefficients.materials import Materials
from eigenladder.fem.spaces.fields import Fields
from eigenladder.fem.spaces.normal_fields import normal_fields_basis
from eigenladder.fem.spaces.numbering import conforming
from eigenladder.linalg.modes import LeftOut, Modes, whole_clusters
from eigenladder.linalg.pencil import Pencil, Trait
from eigenladder.mesh.geometry import components
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.periodic import CellProblem, constrained
from eigenladder.problems.common.problem import Element, Problem, lagrange_load
from eigenladder.problems.laplace import Laplace, LaplaceStudy
from eigenladder.problems.maxwell import lagrange as regularised
from eigenladder.study.keys import BoundaryNames, Coefficient, Lower, Real
from eigenladder.study.model import CellStudy

_STATIC = 1e-7  # times the scale: below it, an eigenvalue is that of a field with no curl
_WORTH_PROJECTING = {2: 25_000, 3: 8000}  # unknowns, from which multigrid beats a factorisation


class MaxwellStudy(CellStudy):
    """The Maxwell eigenvalue problem in a cavity."""

    permittivity: Coefficient = 1.0
    """eps > 0: a number, a formula, or one of those for each region."""
    permeability: Coefficient = 1.0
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


def _nedelec_load(dim: int, degree: int) -> tuple[float, float]:
    p = degree
    if dim == 2:
        return p * (p + 0.5), (p * (p + 2)) ** 2
    return p * (7 / 6 + (p - 1) * (p + 2) / 2), (p * (p + 2) * (p + 3) / 2) ** 2


class Maxwell(CellProblem[MaxwellStudy]):
    settings = MaxwellStudy
    elements = {
        "nedelec": Element(
            Trait.SYMMETRIC | Trait.SMOOTHABLE, dims=(2, 3), load=_nedelec_load, entry_bytes=45
        ),
        "lagrange": Element(
            Trait.SYMMETRIC | Trait.NODAL,
            load=lambda d, p: lagrange_load(d, p, 2),
            entry_bytes=60,
            not_adaptive="its spurious modes would mislead the refinement",
        ),
    }

    @classmethod
    def traits(cls, study: MaxwellStudy, element: str) -> Trait:
        """Multigrid keeps out gradients, but not the other static fields."""
        lost = Trait.SMOOTHABLE if study.magnetic or study.periodic else Trait.NONE
        return super().traits(study, element) & ~lost

    @property
    def _is_nodal(self) -> bool:
        return self.element == "lagrange"

    @cached_property
    def materials(self) -> Materials:
        return Materials(self.study, self.mesh(0), {"permittivity": "ε", "permeability": "μ"})

    @cached_property
    def gamma(self) -> float:
        if self.study.gamma is not None:
            return self.study.gamma
        least = regularised.least_gamma(self.mesh(0))
        return round((1 + least) / 2, 3) if least else 0.0

    def magnetic(self, mesh: Mesh) -> Array:
        with located("magnetic"):
            return mesh.boundary(self.study.magnetic or [])

    def electric(self, mesh: Mesh) -> Array:
        return mesh.boundary() & ~(self.magnetic(mesh) | self.periodic_sides(mesh))

    def defaults(self) -> dict[str, Any]:
        return {"gamma": self.gamma} if self._is_nodal else {}

    def check(self, finest: int) -> list[str]:
        own = ["gamma", "quadrature"]
        refused = (
            ["permittivity", "permeability", "magnetic", "periodic", "near"]
            if self._is_nodal
            else own
        )
        for key in refused:
            if getattr(self.study, key) != MaxwellStudy.model_fields[key].default:
                other = "nedelec" if self._is_nodal else "lagrange"
                raise StudyError(
                    f"{key}: only the element {other} has one. Remove it, or set the element."
                )
        self.check_cell(magnetic=self.magnetic(self.mesh(0)))
        self.materials.require_positive(*self.materials)
        if self.study.quadrature == "midpoints" and self.degree > 2:
            raise StudyError("quadrature: three points are too few above degree 2. Use exact.")
        return regularised.corner_notes(self.mesh(0), self.gamma) if self._is_nodal else []

    def discretise(self, mesh: Mesh, degree: int) -> Fields:
        if self._is_nodal:
            space = conforming(mesh, Lagrange(2, degree))
            return Fields((space, space), normal_fields_basis(space))
        from eigenladder.fem.spaces.nedelec import Nedelec

        return self.fields_of(conforming(mesh, Nedelec(mesh.dim, degree), self.electric(mesh)))

    def capacity(self, level: int) -> int:
        fields = self.fields(level)
        if self._is_nodal:
            return fields.sizes[0] // 3  # about half are spurious
        return int(
            fields.sizes[0] - self._potentials(fields).sizes[0] - 3 * self._has_static_fields
        )

    def iterates_well(self, unknowns: float) -> bool:
        return unknowns > _WORTH_PROJECTING[self.mesh(0).dim] and super().iterates_well(unknowns)

    def for_products(self, fields: Fields) -> Pencil:
        return self.assemble(fields, scatter if self.periods else CellSum)

    def assemble(self, fields: Fields, summing: Summing = scatter) -> Pencil:
        materials = self.materials
        scale = 1 / (self.mesh(0).extent ** 2 * prod(most for _, most in materials.ranges.values()))
        if self._is_nodal:
            weight = regularised.corner_weight(self.mesh(0), self.gamma)
            return regularised.regularised_pencil(fields, scale, weight, self.study.quadrature)
        from eigenladder.fem.assembly.edge_forms import edge_matrices

        a, b = edge_matrices(
            fields.spaces[0], materials["permeability"], materials["permittivity"], summing
        )
        select = (
            partial(self._without_static_fields, _STATIC * scale)
            if self._has_static_fields
            else None
        )
        return constrained(
            Pencil(a, b, scale, -scale, kernel=self._gradients(fields), select=select), fields
        )

    def _gradients(self, fields: Fields) -> Sparse:
        from eigenladder.fem.spaces.nedelec import gradients

        return gradients(fields.spaces[0], self._potentials(fields))

    def _potentials(self, fields: Fields) -> Fields:
        from eigenladder.fem.spaces.nedelec import potentials

        space = fields.spaces[0]
        return potentials(space, self.electric(space.mesh), self.bloch)

    def kernel_prolongation(self, level: int) -> Sparse:
        def build() -> Sparse:
            fine, coarse = (self._potentials(self.fields(k)) for k in (level, level - 1))
            return fine.transfer(coarse)

        return self._once("kernel prolongation", level, build)

    @property
    def _has_static_fields(self) -> bool:
        """A few that are no gradients may circle a magnetic wall, or run along a period."""
        return bool(self.study.magnetic) or (
            self.bloch is not None and bool((self.bloch.phases == 1).any())
        )

    def _without_static_fields(self, zero: float, candidates: Modes, count: int) -> Modes | None:
        """With a wave vector, those that are the limits of a full lattice's bands stay."""
        static, dim = int((candidates.values < zero).sum()), self.mesh(0).dim
        is_limit = self.study.wavevector is not None and len(self.periods) == dim <= static
        dropped = static - (dim - 1) * is_limit
        if len(candidates.values) - dropped < count:
            return None
        values = np.where(candidates.values < zero, 0, candidates.values)
        end = dropped + whole_clusters(values[dropped:], count, zero)
        modes = replace(candidates, values=values).take(slice(dropped, end))
        beyond = float(min([candidates.beyond, *values[end:]]))
        return replace(modes, beyond=beyond, left_out=LeftOut(values[:dropped]))

    def scalar_equivalent(self) -> tuple[Problem[Any], Equation, int]:
        """In the plane, h = curl u / mu solves -div(grad h / eps) = lambda mu h."""
        mesh, study = self.mesh(0), self.study
        if mesh.dim == 3:
            raise StudyError("maxwell has a scalar equivalent only in the plane. Remove the key.")
        for key in (key for key, own in self.materials.items() if not own.is_piecewise_constant):
            raise StudyError(
                f"{key} must be constant on each region, but is a formula. Remove one."
            )
        eps = study.permittivity
        keys = {
            "dirichlet": study.magnetic or [],
            "diffusion": {name: 1 / v for name, v in eps.items()}
            if isinstance(eps, dict)
            else 1 / eps,
            "density": study.permeability,
        }
        own = LaplaceStudy.model_construct(
            problem="laplace", domain=study.domain, periodic=study.periodic, **keys
        )
        scalar, equation, _ = Laplace(own, "lagrange", self.degrees, self.mesh).scalar_equivalent()
        parts = components(mesh.facets, int(mesh.facets.max()) + 1)
        return scalar, equation, len(np.setdiff1d(parts, parts[mesh.facets[self.magnetic(mesh)]]))

    def formulas(self) -> list[Any]:
        return list(self.materials.values())

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        import ngsolve as ng

        from eigenladder.fem.assembly import cellwise
        from eigenladder.fem.spaces import nedelec

        space, vector = fields.spaces[0], fields.whole(vector)
        if self._is_nodal:
            return cellwise.lagrange_function(space, *np.split(vector, 2))
        edges = space.basis.on(
            cellwise.ngsolve_mesh(space.mesh, space.basis.degree), np.iscomplexobj(vector)
        )
        broken = cellwise.grid_function(ng.Discontinuous(edges), nedelec.embedding(space) @ vector)
        return cellwise.projected(broken, edges)

    def conditions(self) -> dict[str, Array]:
        mesh = self.mesh(0)
        return {
            "u × n = 0": self.electric(mesh),
            "curl u × n = 0": self.magnetic(mesh),
            **self.cell_conditions(),
        }

    def equation(self) -> str:
        if self._is_nodal:
            return (
                "curl curl u = λu, div u = 0, as "
                "(curl u, curl v) + (r^2γ div u, div v) = λ(u, v) with a filter"
            )
        if (self.study.permittivity, self.study.permeability) == (1, 1):
            return "curl curl u = λu, div u = 0"
        return f"curl(curl u / μ) = λεu, div(εu) = 0, with {self.materials.text()}"


PROBLEM = Maxwell
