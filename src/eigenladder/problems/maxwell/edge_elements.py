"""Discretise (curl u / mu, curl v) = lambda (eps u, v) by edge elements.

The gradients make up the kernel, and are left out, as are any static fields. See Boffi, "Finite
element approximation of eigenvalue problems".
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy.sparse import eye_array

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly.affine_forms import AffineForms
from eigenladder.fem.assembly.forms import is_affine
from eigenladder.fem.assembly.scatter import Summing, scatter
from eigenladder.fem.assembly.unassembled import CellSum
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.fields import Fields
from eigenladder.fem.spaces.numbering import conforming
from eigenladder.linalg.inertia import negative_eigenvalues
from eigenladder.linalg.matrix_hierarchy import Trait
from eigenladder.linalg.modes import LeftOut, Modes, whole_clusters
from eigenladder.linalg.pencil import Pencil
from eigenladder.linalg.selection import Filter, Selection
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.discretisation import (
    CellSize,
    Discretisation,
    ScalarEquivalent,
    refuse_keys,
)
from eigenladder.problems.common.periodic_problem import constrained
from eigenladder.problems.maxwell.cavity import Maxwell, MaxwellStudy
from eigenladder.study.model import Study

# Eigenvalues of the Hodge Laplacian below this count as zero. The least that is not zero is about
# one over the matrix's size, or more. The value is a margin between that and round-off.
_BELOW_THE_GAP = 1e-10
# From this many unknowns on, by dimension, multigrid with its projection beats a factorisation. The
# limits are rules of thumb, and on the wrong side of one the slower solver runs.
_WORTH_PROJECTING = {2: 25_000, 3: 8000}


class EdgeElements(Discretisation[Maxwell]):
    traits = Trait.SYMMETRIC | Trait.SMOOTHABLE
    dims = (2, 3)
    takes_stretched_cells = True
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
        # A large mesh has 3/2 edges for each triangle, or about 7/6 edges and 2 faces for each
        # tetrahedron. The entries are the square of the number of functions on a cell.
        p = degree
        if dim == 2:
            return CellSize(p * (p + 0.5), (p * (p + 2)) ** 2)
        return CellSize(p * (7 / 6 + (p - 1) * (p + 2) / 2), (p * (p + 2) * (p + 3) / 2) ** 2)

    def fields(self, mesh: Mesh, degree: int) -> Fields:
        from eigenladder.fem.spaces.nedelec import Nedelec

        basis = Nedelec(mesh.dim, degree)
        return self.problem.fields_of(conforming(mesh, basis, self.problem.electric(mesh)))

    def assemble(self, fields: Fields) -> Pencil:
        from eigenladder.fem.spaces.curl_free import gradients

        (space,), potentials = fields.spaces, self.potentials(fields)
        pencil = replace(self._matrices(fields, scatter), kernel=gradients(space, potentials))
        eps = self.problem.materials["permittivity"]
        # Quadrature would give the two spaces slightly different integrals.
        if not self.problem.periods and is_affine(
            space.curved_cells.any(), space.basis.degree, eps
        ):
            pencil = replace(pencil, kernel_gram=partial(_gram_of_gradients, potentials, eps))
        return constrained(pencil, fields)

    def assemble_for_products(self, fields: Fields) -> Pencil:
        return self.assemble(fields) if self.problem.periods else self._matrices(fields, CellSum)

    def _matrices(self, fields: Fields, summing: Summing) -> Pencil:
        from eigenladder.fem.assembly.edge_forms import edge_matrices

        (space,), materials, scale = fields.spaces, self.problem.materials, self.problem.scale
        a, b = edge_matrices(space, materials["permeability"], materials["permittivity"], summing)
        return Pencil(a, b, scale, shift=-scale)

    @property
    def has_gradient_kernel(self) -> bool:
        return True

    def potentials(self, fields: Fields) -> Fields:
        from eigenladder.fem.spaces.curl_free import potentials

        if fields not in self._potentials:
            (space,), problem = fields.spaces, self.problem
            self._potentials[fields] = potentials(
                space, problem.electric(space.mesh), problem.bloch
            )
        return self._potentials[fields]

    def selection(self, pencil: Pencil) -> Selection:
        count = self._static_fields
        return _WithoutStaticFields(count, pencil.scale) if count else Selection()

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        import ngsolve as ng

        from eigenladder.fem.assembly import cellwise
        from eigenladder.fem.spaces.nedelec import embedding

        (space,), vector = fields.spaces, fields.whole(vector)
        mesh = cellwise.ngsolve_mesh(space.mesh, space.map_degree)
        edges = space.basis.on(mesh, np.iscomplexobj(vector))
        by_cell = cellwise.grid_function(ng.Discontinuous(edges), embedding(space) @ vector)
        return cellwise.projected(by_cell, edges)

    def check(self, pencils: Iterator[Pencil]) -> list[str]:
        refuse_keys(self.problem.study, ["gamma", "quadrature"], owner="lagrange")
        return []

    def capacity(self, fields: Fields) -> int:
        return fields.sizes[0] - self.potentials(fields).sizes[0] - self._static_fields

    def iterates_well(self, unknowns: float) -> bool:
        is_large = unknowns > _WORTH_PROJECTING[self.problem.mesh.dim]
        return is_large and super().iterates_well(unknowns)

    def scalar_equivalent(self) -> ScalarEquivalent:
        return self.problem.scalar_equivalent(self.degree)

    @cached_property
    def _static_fields(self) -> int:
        """Count the static fields, alike on every level. Electric walls alone leave none."""
        from eigenladder.fem.spaces.curl_free import hodge_laplacian

        problem, mesh = self.problem, self.problem.mesh
        if not (problem.study.magnetic or problem.periods):
            return 0
        matrix = hodge_laplacian(mesh, problem.electric(mesh), problem.bloch)
        return negative_eigenvalues(
            matrix - _BELOW_THE_GAP * eye_array(matrix.shape[0], format="csr")
        )


def _gram_of_gradients(potentials: Fields, eps: Coefficient) -> Sparse:
    """Return the matrix of (eps grad p, grad q) for the potentials, on straight cells."""
    from eigenladder.fem.assembly.cellwise import restrict

    basis = potentials.constraint_basis
    assert basis is not None
    return restrict(AffineForms(potentials.spaces[0]).operator(eps), basis)


@dataclass(frozen=True)
class _WithoutStaticFields(Filter):
    static: int  # they are the lowest modes
    scale: float

    @property
    def skipped(self) -> int:
        return self.static

    def first(self, candidates: Modes, count: int) -> Modes | None:
        static, values = candidates.values[: self.static], candidates.values[self.static :]
        if len(values) < count:
            return None
        end = whole_clusters(values, count, self.scale)
        modes = candidates.take(slice(self.static, self.static + end))
        beyond = float(min([candidates.beyond, *values[end:]]))
        return replace(modes, beyond=beyond, left_out=LeftOut(static))
