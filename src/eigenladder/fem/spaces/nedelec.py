"""NGSolve's Nedelec elements of the first kind; degree 1 is the Whitney element."""

from dataclasses import dataclass
from functools import cache, cached_property
from math import comb
from typing import Any

import ngsolve as ng
import numpy as np
from scipy.sparse import eye_array

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly import cellwise
from eigenladder.fem.spaces.bloch import Bloch, tied
from eigenladder.fem.spaces.fields import Fields
from eigenladder.fem.spaces.numbering import Numbering, Space, conforming, on_facets, rows_to_matrix
from eigenladder.mesh.geometry import components
from eigenladder.mesh.polynomials import Lagrange


@dataclass(frozen=True)
class Nedelec:
    dim: int
    degree: int

    def on(self, mesh: Any, is_complex: bool = False) -> Any:
        return ng.HCurl(mesh, order=self.degree, type1=True, complex=is_complex)

    @cached_property
    def supports(self) -> list[tuple[int, ...]]:
        space = self.on(_reference_cell(self.dim))
        vertices = {
            dof: tuple(sorted(vertex.nr for vertex in node.vertices))
            for node in [*space.mesh.edges, *space.mesh.faces]
            for dof in space.GetDofNrs(node)
        }
        interior = tuple(range(self.dim + 1))
        return [vertices.get(dof, interior) for dof in space.GetDofNrs(ng.ElementId(0))]

    def expand(self, coarse: "Nedelec | Lagrange", vertices: Array) -> Array:
        """The functions of `coarse` (if Lagrange, their gradients) in this basis, on sub-cells."""
        points = Lagrange(self.dim, self.degree).nodes @ vertices
        wanted = (
            coarse.derivatives(points).swapaxes(-1, -2)
            if isinstance(coarse, Lagrange)
            else coarse.values(points)
        )
        # The covariant Piola map: components along the sub-cell's own edges.
        along = (vertices[:, :-1, :-1] - vertices[:, -1:, :-1])[:, None] @ wanted
        tables = _from_nodal(self) @ along.reshape(len(vertices), -1, along.shape[-1])
        return np.where(
            np.abs(tables) < 1e-11 * np.abs(tables).max(axis=(1, 2), keepdims=True), 0, tables
        )

    def values(self, points: Array) -> Array:
        """(..., components, functions) on the reference cell."""
        return np.tensordot(Lagrange(self.dim, self.degree).values(points), _at_nodes(self), 1)


@cache
def _at_nodes(basis: Nedelec) -> Array:
    space = ng.Discontinuous(basis.on(_reference_cell(basis.dim)))
    return cellwise.tabulate(space, Lagrange(basis.dim, basis.degree).nodes)


@cache
def _from_nodal(basis: Nedelec) -> Array:
    table = np.concatenate(_at_nodes(basis))
    sizes = np.linalg.norm(table, axis=0)
    return np.linalg.pinv(table / sizes) / sizes[:, None]


@cache
def _reference_cell(dim: int) -> Any:
    return cellwise.single_cell(np.eye(dim + 1)[:, :-1])


def embedding(space: Space) -> Sparse:
    """Into the cellwise space. Vertices ascend in every cell, so no sign changes."""
    dofs = space.numbering.dofs.reshape(-1, 1)
    return rows_to_matrix(np.ones(dofs.shape), dofs, space.size)


def potentials(space: Space, electric: Array, bloch: Bloch | None = None) -> Fields:
    """Those whose gradients have no tangential trace on the `electric` facets.

    They are constant on each piece of those, and grounded where a constant is free.
    """
    mesh, basis = space.mesh, Lagrange(space.mesh.dim, space.basis.degree)
    nodal = conforming(mesh, basis)
    cell, _, function = on_facets(basis, electric)
    walls = nodal.numbering.dofs[cell, function].reshape(
        -1, comb(basis.degree + mesh.dim - 1, mesh.dim - 1)
    )
    piece = components(walls, nodal.size)
    pieces = Space(mesh, basis, Numbering.of(piece[nodal.numbering.dofs]))
    tied_basis = (
        eye_array(pieces.size, format="csr")
        if bloch is None
        else tied(pieces.size, *bloch.ties(pieces))
    )

    # A part has a free constant if its potentials can all be one, with no phase in the way.
    columns = np.full(pieces.size, -1)
    columns[tied_basis.nonzero()[0]] = tied_basis.nonzero()[1]
    part = components(
        columns[pieces.numbering.dofs] % (tied_basis.shape[1] + 1), tied_basis.shape[1] + 1
    )
    uneven = np.abs(tied_basis.data / np.abs(tied_basis.data) - 1) > 1e-12
    floating = np.setdiff1d(part[:-1], [part[-1], *part[tied_basis.indices[uneven]]])
    # The one that is grounded is the largest, which keeps the others' Gram matrix well conditioned.
    by_size = np.argsort(
        -np.bincount(columns[pieces.numbering.dofs].ravel() + 1)[1:], kind="stable"
    )
    parts, firsts = np.unique(part[by_size], return_index=True)
    kept = np.setdiff1d(by_size, by_size[firsts[np.isin(parts, floating)]])
    return Fields((pieces,), tied_basis[:, kept])


def gradients(space: Space, potentials: Fields) -> Sparse:
    return space.transfer(potentials.spaces[0]) @ potentials.constraint_basis
