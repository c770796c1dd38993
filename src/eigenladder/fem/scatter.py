"""Summing cell matrices into a sparse matrix."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from scipy.sparse import coo_array, csr_array, vstack

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.spaces import Numbering
from eigenladder.machine.threads import CHUNK, in_chunks

_ENTRIES = 2**18  # about this many at a time stay in the cache


def scatter(numbering: Numbering, factors: Array, tables: Array) -> Sparse:
    """Sum the matrices `factors[c] @ tables` of all cells c."""
    return scatter_blocks(numbering, lambda cells: np.tensordot(factors[cells], tables, 1))


def scatter_blocks(numbering: Numbering, blocks: Callable[[Array | slice], Array]) -> Sparse:
    """Sum the matrices that `blocks` gives for the cells.

    Each thread takes a range of rows, and sums the cells' rows by a sparse product. That needs
    no sorting, and never holds all cell matrices at once.
    """
    dofs, size = numbering.dofs, numbering.size
    functions = dofs.shape[1]

    def rows_of(cells: Array | slice) -> Sparse:
        """Column 0 collects the eliminated unknowns."""
        data = blocks(cells).ravel()
        columns = np.repeat(dofs[cells] + 1, functions, axis=0).ravel()
        pointers = np.arange(0, len(data) + 1, functions, dtype=np.int32)
        return csr_array((data, columns, pointers), shape=(len(pointers) - 1, size + 1))

    if size == dofs.size:
        matrix = rows_of(slice(None))
        matrix.indices -= 1
        return csr_array((matrix.data, matrix.indices, matrix.indptr), shape=(size, size))
    incidence = numbering.incidence

    def summed(part: slice) -> Sparse:
        pointers = incidence.indptr[part.start : part.stop + 1]
        cell, function = np.divmod(incidence.indices[pointers[0] : pointers[-1]], functions)
        touched = np.zeros(len(dofs), dtype=bool)
        touched[cell] = True
        rows = rows_of(np.flatnonzero(touched))
        position = (np.cumsum(touched, dtype=np.int32) - 1)[cell] * functions + function
        shape = len(pointers) - 1, rows.shape[0]
        gather = csr_array((np.ones(len(cell)), position, pointers - pointers[0]), shape)
        return (gather @ rows)[:, 1:]

    return vstack(
        in_chunks(summed, size, max(min(CHUNK, _ENTRIES // functions), size // 32)), format="csr"
    )


def scatter_few(numbering: Numbering, cells: Array, blocks: Array) -> Sparse:
    """Sum the given matrices of a few cells."""
    dofs = numbering.dofs[cells]
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
    kept = (rows >= 0) & (columns >= 0) & (blocks != 0)
    return coo_array((blocks[kept], (rows[kept], columns[kept])), (numbering.size,) * 2).tocsr()


@dataclass(frozen=True)
class CellSum:
    """What `scatter` sums, left unsummed: for a few products, that spares most time and memory."""

    numbering: Numbering
    factors: Array
    tables: Array

    def __matmul__(self, vectors: Array) -> Array:
        dofs, padded = self.numbering.dofs, np.pad(vectors, ((0, 1), (0, 0)))
        images = np.empty((*dofs.shape, vectors.shape[1]), vectors.dtype)

        def work(part: slice) -> None:
            products = np.tensordot(padded[dofs[part]], self.tables, (1, 2))
            images[part] = np.einsum("ck,cvki->civ", self.factors[part], products)

        in_chunks(work, len(dofs), _ENTRIES // self.tables[0].size + 64)
        return self.numbering.incidence @ images.reshape(dofs.size, -1)

    def __add__(self, other: "CellSum") -> "CellSum":
        return CellSum(
            self.numbering,
            np.hstack([self.factors, other.factors]),
            np.vstack([self.tables, other.tables]),
        )

    def diagonal(self) -> Array:
        return self.numbering.incidence @ (self.factors @ np.einsum("kii->ki", self.tables)).ravel()


# `scatter` or `CellSum`.
Summing: TypeAlias = Callable[[Numbering, Array, Array], Sparse]
