"""Apply matrices without forming them. For a few products, that spares most time and memory."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly.scatter import scatter_blocks
from eigenladder.fem.spaces.numbering import Numbering
from eigenladder.machine import backends
from eigenladder.machine.threads import in_chunks, in_threads

# A chunk has about this many entries of cell matrices. More would leave the cache, and fewer would
# spend the time on calls. The value is a rule of thumb.
_ENTRIES = 2**18
# Each chunk gets this many cells more, so that at a high degree it is still worth a call. More
# would cost memory. The value is a rule of thumb.
_FEWEST_CELLS = 64


class Unassembled:
    """Such a matrix multiplies a block of vectors, has a diagonal, and can be added to another."""

    def __matmul__(self, vectors: Array) -> Array:
        raise NotImplementedError

    def diagonal(self) -> Array:
        raise NotImplementedError

    def __add__(self, other: Any) -> "Unassembled":
        return _Sum(self, other)

    __radd__ = __add__


@dataclass(frozen=True)
class _Sum(Unassembled):
    first: Unassembled
    second: Any

    def __matmul__(self, vectors: Array) -> Array:
        return self.first @ vectors + self.second @ vectors

    def diagonal(self) -> Array:
        return self.first.diagonal() + self.second.diagonal()


@dataclass(frozen=True)
class OnEachField(Unassembled):
    """This block diagonal matrix repeats one block for each of several fields."""

    block: Any
    fields: int

    def __matmul__(self, vectors: Array) -> Array:
        return np.vstack([self.block @ field for field in np.split(vectors, self.fields)])

    def diagonal(self) -> Array:
        return np.tile(self.block.diagonal(), self.fields)


class Term(Protocol):
    """This is a form on some of the cells."""

    @property
    def fields(self) -> int: ...

    @property
    def numbering(self) -> Numbering: ...

    def write_blocks(self, out: Array) -> None:
        """Write the matrices (cells, test fields, trial fields, functions, functions)."""


def assembled(terms: Sequence[Term]) -> Sparse:
    """Return the matrix of a sum of terms. One pass is far quicker than adding their matrices."""
    parts = [term.numbering.dofs for term in terms]
    numbering = Numbering(np.vstack(parts), terms[0].numbering.owners)
    (count, functions), fields = numbering.dofs.shape, terms[0].fields
    blocks = np.empty((count, fields, fields, functions, functions))
    ends = np.cumsum(list(map(len, parts)))
    for term, out in zip(terms, np.split(blocks, ends[:-1]), strict=True):
        term.write_blocks(out)
    return scatter_blocks(numbering, blocks, fields)


class CellOperator(Unassembled):
    """Such a matrix is a sum over cells. A subclass says how each cell acts on its unknowns."""

    numbering: Numbering

    @property
    def fields(self) -> int:
        """Return the number of fields, which share the numbering and come one after the other."""
        return 1

    def images(self, cells: slice, local: Array) -> Array:
        """Apply the matrices of some cells to an array (fields, cells, vectors, functions)."""
        raise NotImplementedError

    @property
    def chunk(self) -> int:
        """Return how many cells are treated at a time."""
        return _ENTRIES // self.numbering.dofs.shape[1] ** 2 + _FEWEST_CELLS

    def __matmul__(self, vectors: Array) -> Array:
        dofs, by_field = self.numbering.dofs, vectors.reshape(self.fields, self.numbering.size, -1)
        padded = np.pad(by_field, ((0, 0), (0, 1), (0, 0)))  # a fixed unknown's -1 finds the zeros
        images = np.empty((self.fields, *dofs.shape, vectors.shape[1]), vectors.dtype)

        def work(cells: slice) -> None:
            local = padded[:, dofs[cells]].swapaxes(2, 3)
            images[:, cells] = self.images(cells, local).swapaxes(2, 3)

        in_chunks(work, len(dofs), self.chunk)
        return np.vstack(
            [self.numbering.incidence @ image.reshape(dofs.size, -1) for image in images]
        )


def contracted(array: Array, table: Array) -> Array:
    """Return `array @ table` by one call of BLAS, where NumPy would make one for each matrix."""
    return (array.reshape(-1, len(table)) @ table).reshape(*array.shape[:-1], -1)


class CellSum(CellOperator):
    """This is the matrix that `scatter` would sum from the same arguments."""

    def __init__(self, numbering: Numbering, factors: Array, tables: Array) -> None:
        self.numbering, self.tables = numbering, tables
        self.factors = factors[:, None, None] if factors.ndim == 2 else factors

    @property
    def fields(self) -> int:
        return int(self.factors.shape[1])

    def __matmul__(self, vectors: Array) -> Array:
        if backends.kernels_apply(*self.numbering.dofs.shape) and np.isrealobj(vectors):
            return self._by_kernel(vectors)
        return super().__matmul__(vectors)

    def images(self, cells: slice, local: Array) -> Array:
        products = contracted(local, self.tables.reshape(-1, local.shape[-1]).T)
        products = products.reshape(*local.shape[:3], *self.tables.shape[:2])
        weights = self.factors[cells].transpose(2, 0, 1, 3)[:, :, None]
        return (weights @ products).sum(axis=0).transpose(2, 0, 1, 3)

    def write_blocks(self, out: Array) -> None:
        def write(cells: slice) -> None:
            out[cells] = np.tensordot(self.factors[cells], self.tables, 1)

        in_chunks(write, len(out), self.chunk)

    def _by_kernel(self, vectors: Array) -> Array:
        """Each thread takes half of the columns, so that no two add to one entry."""
        from eigenladder.fem.assembly.scatter_kernels import add_products

        dofs = np.ascontiguousarray(self.numbering.dofs, np.int32)
        factors, tables = map(np.ascontiguousarray, (self.factors, self.tables))
        parts = np.array_split(vectors, min(vectors.shape[1], 2), axis=1)

        def product(part: Array) -> Array:
            columns = np.ascontiguousarray(part).reshape(factors.shape[1], -1, part.shape[1])
            images = np.zeros_like(columns)
            add_products(dofs, factors, tables.reshape(len(tables), -1), columns, images)
            return images.reshape(part.shape)

        return np.hstack(in_threads(product, parts))

    def diagonal(self) -> Array:
        by_cell = np.einsum("cffk->fck", self.factors) @ np.einsum("kii->ki", self.tables)
        return np.concatenate([self.numbering.summed(field) for field in by_cell])


class GramSum(CellOperator):
    """This is the sum of the cell matrices sum_kl metrics[c, k, l] C_k^T C_l.

    Applying the tables C_k and their transposes takes a third of the work of their products.
    """

    def __init__(self, numbering: Numbering, metrics: Array, components: Array) -> None:
        """`components` holds the C_k, as (k, coefficients, functions)."""
        self.numbering, self.metrics, self.components = numbering, metrics, components

    def images(self, cells: slice, local: Array) -> Array:
        stacked = self.components.reshape(-1, local.shape[-1])
        by_component = contracted(local, stacked.T).reshape(
            *local.shape[:3], len(self.components), -1
        )
        weighted = self.metrics[cells, None] @ by_component
        return contracted(weighted.reshape(*local.shape[:3], -1), stacked)

    def diagonal(self) -> Array:
        squares = np.einsum("kmi,lmi->kli", self.components, self.components)
        return self.numbering.summed(np.tensordot(self.metrics, squares, 2))
