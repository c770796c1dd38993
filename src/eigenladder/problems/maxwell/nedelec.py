"""Maxwell's problem with edge elements, which take the form as it is.

The gradients make up its kernel, and are left out.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.assembly.scatter import CellSum, Summing, scatter
from eigenladder.fem.spaces.fields import Fields
from eigenladder.fem.spaces.numbering import conforming
from eigenladder.linalg.hierarchy import Trait
from eigenladder.linalg.modes import LeftOut, Modes, whole_clusters
from eigenladder.linalg.pencil import Pencil
from eigenladder.linalg.wanted import Filter, Selection
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.discretisation import (
    CellSize,
    Discretisation,
    ScalarEquivalent,
    refuse_keys,
)
from eigenladder.problems.common.periodic import constrained
from eigenladder.problems.maxwell.equation import Maxwell, MaxwellStudy
from eigenladder.study.model import Study

_STATIC = 1e-7  # times the scale: below it, an eigenvalue is that of a field with no curl
_WORTH_PROJECTING = {2: 25_000, 3: 8000}  # unknowns, from which multigrid beats a factorisation


class EdgeElements(Discretisation[Maxwell]):
    traits = Trait.SYMMETRIC | Trait.SMOOTHABLE
    dims = (2, 3)
    entry_bytes = 45

    def __init__(self, problem: Maxwell, degree: int) -> None:
        super().__init__(problem, degree)
        self._potentials: WeakKeyDictionary[Fields, Fields] = WeakKeyDictionary()

    @classmethod
    def traits_for(cls, study: Study) -> Trait:
        """Multigrid keeps out gradients, but not the other static fields."""
        assert isinstance(study, MaxwellStudy)
        return cls.traits & ~Trait.SMOOTHABLE if study.magnetic or study.periodic else cls.traits

    @classmethod
    def cell_size(cls, dim: int, degree: int) -> CellSize:
        p = degree
        if dim == 2:
            return CellSize(p * (p + 0.5), (p * (p + 2)) ** 2)
        return CellSize(p * (7 / 6 + (p - 1) * (p + 2) / 2), (p * (p + 2) * (p + 3) / 2) ** 2)

    def fields(self, mesh: Mesh, degree: int) -> Fields:
        from eigenladder.fem.spaces.nedelec import Nedelec

        basis = Nedelec(mesh.dim, degree)
        return self.problem.fields_of(conforming(mesh, basis, self.problem.electric(mesh)))

    def assemble(self, fields: Fields, summing: Summing = scatter) -> Pencil:
        from eigenladder.fem.assembly.edge_forms import edge_matrices
        from eigenladder.fem.spaces.nedelec import gradients

        (space,), materials, scale = fields.spaces, self.problem.materials, self.problem.scale
        a, b = edge_matrices(space, materials["permeability"], materials["permittivity"], summing)
        kernel = gradients(space, self.potentials(fields))
        return constrained(Pencil(a, b, scale, shift=-scale, kernel=kernel), fields)

    def assemble_for_products(self, fields: Fields) -> Pencil:
        return self.assemble(fields, scatter if self.problem.periods else CellSum)

    def potentials(self, fields: Fields) -> Fields:
        from eigenladder.fem.spaces.nedelec import potentials

        if fields not in self._potentials:
            (space,), problem = fields.spaces, self.problem
            self._potentials[fields] = potentials(
                space, problem.electric(space.mesh), problem.bloch
            )
        return self._potentials[fields]

    def selection(self, pencil: Pencil) -> Selection:
        if not self._has_static_fields:
            return Selection()
        problem, dim = self.problem, self.problem.mesh.dim
        is_lattice = problem.study.wavevector is not None and len(problem.periods) == dim
        return _WithoutStaticFields(_STATIC * pencil.scale, dim if is_lattice else None)

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        import ngsolve as ng

        from eigenladder.fem.assembly import cellwise
        from eigenladder.fem.spaces.nedelec import embedding

        (space,), vector = fields.spaces, fields.whole(vector)
        mesh = cellwise.ngsolve_mesh(space.mesh, space.basis.degree)
        edges = space.basis.on(mesh, np.iscomplexobj(vector))
        by_cell = cellwise.grid_function(ng.Discontinuous(edges), embedding(space) @ vector)
        return cellwise.projected(by_cell, edges)

    def check(self, pencils: Iterator[Pencil]) -> list[str]:
        refuse_keys(self.problem.study, ["gamma", "quadrature"], owner="lagrange")
        return []

    def capacity(self, fields: Fields) -> int:
        gradients, static = self.potentials(fields).sizes[0], 3 if self._has_static_fields else 0
        return int(fields.sizes[0] - gradients - static)

    def iterates_well(self, unknowns: float) -> bool:
        is_large = unknowns > _WORTH_PROJECTING[self.problem.mesh.dim]
        return is_large and super().iterates_well(unknowns)

    def scalar_equivalent(self) -> ScalarEquivalent:
        return self.problem.scalar_equivalent(self.degree)

    @property
    def _has_static_fields(self) -> bool:
        """A few that are no gradients may circle a magnetic wall, or run along a period."""
        return bool(self.problem.study.magnetic) or (
            self.problem.bloch is not None and bool((self.problem.bloch.phases == 1).any())
        )


@dataclass(frozen=True)
class _WithoutStaticFields(Filter):
    zero: float  # below it, a value is that of a static field
    lattice_dim: int | None  # in a band diagram, the static fields that are limits of bands stay

    def first(self, candidates: Modes, count: int) -> Modes | None:
        dropped = int((candidates.values < self.zero).sum())
        if self.lattice_dim is not None and dropped >= self.lattice_dim:
            dropped -= self.lattice_dim - 1
        if len(candidates.values) - dropped < count:
            return None
        values = np.where(candidates.values < self.zero, 0, candidates.values)
        end = dropped + whole_clusters(values[dropped:], count, self.zero)
        modes = replace(candidates, values=values).take(slice(dropped, end))
        beyond = float(min([candidates.beyond, *values[end:]]))
        return replace(modes, beyond=beyond, left_out=LeftOut(values[:dropped]))
