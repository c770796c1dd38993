"""Number the unknowns of a space. Constrained ones are eliminated, and get the number -1."""

from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any, Protocol

import numpy as np
from scipy.sparse import csr_array, vstack

from eigenladder.arrays import Array, Sparse
from eigenladder.machine.threads import CHUNK, in_chunks
from eigenladder.mesh.refinement.red import lineage
from eigenladder.mesh.simplices import Mesh


class Basis(Protocol):
    @property
    def degree(self) -> int: ...

    @property
    def supports(self) -> list[tuple[int, ...]]:
        """Return for each function the local vertices of the entity that it belongs to."""

    def expand(self, coarse: Any, vertices: Array) -> Array:
        """Express the basis `coarse` in this one, on sub-cells with these barycentric vertices."""


@dataclass(frozen=True, eq=False)
class Numbering:
    """Unknowns are numbered as the cells first meet them, which keeps neighbours close."""

    dofs: Array  # (cells, functions)
    owners: Array  # for each unknown, its first flat position in `dofs`

    @property
    def size(self) -> int:
        return len(self.owners)

    @classmethod
    def of(cls, labels: Array, fixed: Array | None = None) -> "Numbering":
        """Give equal labels (cells, functions) one unknown, and eliminate those in `fixed`."""
        flat = labels.ravel()
        first = np.full(flat.max() + 1, flat.size, dtype=np.int32)
        np.minimum.at(first, flat, np.arange(flat.size, dtype=np.int32))
        if fixed is not None:
            first[fixed] = flat.size
        owners = np.sort(first[first < flat.size])
        number = np.full(len(first), -1, dtype=np.int32)
        number[flat[owners]] = np.arange(len(owners))
        return cls(number[labels], owners)

    @cached_property
    def incidence(self) -> Sparse:
        """Return the matrix whose row i marks the flat positions of unknown i in `dofs`."""
        ones, columns = np.ones((self.dofs.size, 1), np.int8), self.dofs.reshape(-1, 1)
        return rows_to_matrix(ones, columns, self.size).T.tocsr()

    def part(self, cells: Array) -> "Numbering":
        """Return the numbering of some cells, for assembly alone. All unknowns are kept."""
        return Numbering(self.dofs[cells], self.owners)

    def summed(self, local: Array) -> Array:
        """Add up the real entries (cells, functions) that belong to each unknown."""
        return np.bincount(self.dofs.ravel() + 1, local.ravel(), self.size + 1)[1:]

    def to_cells(self, values: Array) -> Array:
        """Share each unknown's row of `values` equally among its cells, and return their sums."""
        shares = np.zeros((self.size + 1, *values.shape[1:]))  # The last row serves the number -1.
        np.divide(values.T, self._cells_of_each, out=shares[:-1].T)

        def gathered(part: slice) -> Array:
            return shares.take(self.dofs[part].T, axis=0).sum(axis=0)

        return np.concatenate(in_chunks(gathered, len(self.dofs), CHUNK // self.dofs.shape[1] + 1))

    @cached_property
    def _cells_of_each(self) -> Array:
        return np.maximum(np.bincount(self.dofs.ravel() + 1, minlength=self.size + 1)[1:], 1)

    def transfer(self, coarse: "Numbering", tables: Array, kinds: Array, parents: Array) -> Sparse:
        """Return the matrix that carries the unknowns of `coarse` to these.

        The local matrix `tables[kinds[c]]` maps cell `parents[c]` of `coarse` to cell c. Each
        unknown takes its row from the first cell that has it.
        """
        functions, rows = self.dofs.shape[1], np.concatenate(tables)

        def some_rows(part: slice) -> Sparse:
            cell = self.owners[part] // functions
            row = self.owners[part] + functions * (kinds.take(cell) - cell)
            columns = coarse.dofs.take(parents.take(cell), axis=0)
            return rows_to_matrix(rows.take(row, axis=0), columns, coarse.size)

        return vstack(in_chunks(some_rows, self.size), format="csr")


def rows_to_matrix(values: Array, columns: Array, width: int) -> Sparse:
    """Return a CSR matrix from rows of equal length, without zeros and columns numbered -1."""
    values, columns = values * (columns >= 0), np.maximum(columns, 0)
    pointers = np.arange(0, values.size + 1, values.shape[1], dtype=np.int32)
    matrix = csr_array((values.ravel(), columns.ravel(), pointers), shape=(len(values), width))
    matrix.eliminate_zeros()
    return matrix


@dataclass(frozen=True, eq=False)
class Space:
    mesh: Mesh
    basis: Any  # a Basis
    numbering: Numbering
    is_discontinuous: bool = False
    map_limit: int | None = None  # the highest degree that the map of a curved cell may have

    @property
    def map_degree(self) -> int:
        """Return the degree of the cells' maps, which is 1 if they are straight."""
        return map_degree(self.mesh, self.basis.degree, self.map_limit)

    @property
    def size(self) -> int:
        return self.numbering.size

    @property
    def curved_cells(self) -> Array:
        """Mark the cells whose map is not affine."""
        curving = self.mesh.curving
        if curving is None or self.map_degree == 1:
            return np.zeros(len(self.mesh.cells), bool)
        return curving.patch >= 0

    def part(self, cells: Array) -> "Space":
        """Return the space on some cells, for assembly alone. All unknowns are kept."""
        return replace(self, mesh=self.mesh.part(cells), numbering=self.numbering.part(cells))

    def transfer(self, source: "Space") -> Sparse:
        """Return the matrix that interpolates `source`, which lives on this mesh or its parent."""
        count, dim = len(self.mesh.cells), self.mesh.dim
        if source.mesh is self.mesh:
            vertices, kinds, parents = np.eye(dim + 1)[None], np.zeros(count, int), np.arange(count)
        else:
            vertices, kinds, parents = lineage(self.mesh)
        tables = self.basis.expand(source.basis, vertices)
        return self.numbering.transfer(source.numbering, tables, kinds, parents)


def map_degree(mesh: Mesh, element_degree: int, limit: int | None = None) -> int:
    """Return the degree of the cells' maps for elements of this degree, up to `limit`."""
    degree = 1 if mesh.curving is None else mesh.curving.degree_for(element_degree)
    return min(degree, limit or degree)


def on_facets(basis: Basis, marked: Array) -> tuple[Array, Array, Array]:
    """Return the cell, facet and local number of each function that lies on a marked facet."""
    cell, facet = np.nonzero(marked)
    lies_on = np.array(
        [[f not in support for support in basis.supports] for f in range(marked.shape[1])]
    )
    which, function = np.nonzero(lies_on[facet])
    return cell[which], facet[which], function


def conforming(mesh: Mesh, basis: Basis, fixed: Array | None = None) -> Space:
    """Return the space in which neighbours share the functions of their common entities.

    The functions on the facets in the mask `fixed` are eliminated.
    """
    labels = np.empty((len(basis.supports), len(mesh.cells)), dtype=np.int32)
    offset = 0
    for dim in sorted({len(support) - 1 for support in basis.supports}):
        entities = mesh.entities(dim)
        local = list(combinations(range(mesh.dim + 1), dim + 1))
        per_entity, seen = basis.supports.count(local[0]), Counter[tuple[int, ...]]()
        for function, support in enumerate(basis.supports):
            if support in local:
                labels[function] = (
                    offset + per_entity * entities[:, local.index(support)] + seen[support]
                )
                seen[support] += 1
        offset += per_entity * (int(entities.max()) + 1)
    labels = np.ascontiguousarray(labels.T)
    if fixed is None:
        return Space(mesh, basis, Numbering.of(labels))
    cells, _, functions = on_facets(basis, fixed)
    return Space(mesh, basis, Numbering.of(labels, labels[cells, functions]))


def discontinuous(mesh: Mesh, basis: Basis) -> Space:
    """Return the space in which no two cells share an unknown."""
    numbers = np.arange(len(mesh.cells) * len(basis.supports), dtype=np.int32)
    return Space(mesh, basis, Numbering(numbers.reshape(len(mesh.cells), -1), numbers), True)
