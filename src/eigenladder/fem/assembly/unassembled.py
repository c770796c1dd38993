"""Apply matrices without forming them. For a few products, that spares most time and memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenladder.arrays import Array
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


class CellSum(Unassembled):
    """This is the matrix that `scatter` would sum from the same arguments."""

    def __init__(self, numbering: Numbering, factors: Array, tables: Array) -> None:
        self.numbering, self.tables = numbering, tables
        self.factors = factors[:, None, None] if factors.ndim == 2 else factors

    def __matmul__(self, vectors: Array) -> Array:
        dofs, fields = self.numbering.dofs, self.factors.shape[1]
        if backends.kernels_apply(*dofs.shape) and np.isrealobj(vectors):
            return self._by_kernel(vectors)
        padded = np.pad(vectors.reshape(fields, self.numbering.size, -1), ((0, 0), (0, 1), (0, 0)))
        images = np.empty((fields, *dofs.shape, vectors.shape[1]), vectors.dtype)
        stacked = self.tables.reshape(-1, dofs.shape[1])

        def work(part: slice) -> None:
            local = padded[:, dofs[part]].swapaxes(2, 3)  # (fields, cells, vectors, functions)
            products = local.reshape(-1, dofs.shape[1]) @ stacked.T
            products = products.reshape(*local.shape[:3], *self.tables.shape[:2])
            weights = self.factors[part].transpose(2, 0, 1, 3)[:, :, None]
            images[:, part] = (weights @ products).sum(axis=0).transpose(2, 0, 3, 1)

        in_chunks(work, len(dofs), _ENTRIES // self.tables[0].size + _FEWEST_CELLS)
        return np.vstack(
            [self.numbering.incidence @ image.reshape(dofs.size, -1) for image in images]
        )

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


class GramSum(Unassembled):
    """This is the sum of the cell matrices sum_kl metrics[c, k, l] C_k^T C_l.

    Applying the tables C_k and their transposes takes a third of the work of their products.
    """

    def __init__(self, numbering: Numbering, metrics: Array, components: Array) -> None:
        """`components` holds the C_k, as (k, coefficients, functions)."""
        self.numbering, self.metrics, self.components = numbering, metrics, components

    def __matmul__(self, vectors: Array) -> Array:
        dofs, (count, terms, functions) = self.numbering.dofs, self.components.shape
        padded, stacked = np.pad(vectors, ((0, 1), (0, 0))), np.vstack(list(self.components))
        images = np.empty((*dofs.shape, vectors.shape[1]), vectors.dtype)

        def work(part: slice) -> None:
            local = padded[dofs[part]].swapaxes(1, 2)  # (cells, vectors, functions)
            fields = (local.reshape(-1, functions) @ stacked.T).reshape(
                len(local), -1, count, terms
            )
            weighted = (self.metrics[part, None] @ fields).reshape(-1, count * terms)
            images[part] = (weighted @ stacked).reshape(local.shape).swapaxes(1, 2)

        in_chunks(work, len(dofs), _ENTRIES // functions**2 + _FEWEST_CELLS)
        return self.numbering.incidence @ images.reshape(dofs.size, -1)

    def diagonal(self) -> Array:
        squares = np.einsum("kmi,lmi->kli", self.components, self.components)
        return self.numbering.summed(np.tensordot(self.metrics, squares, 2))
