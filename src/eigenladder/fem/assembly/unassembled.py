"""Matrices that are never formed. For a few products, that spares most time and memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.spaces.numbering import Numbering
from eigenladder.machine.threads import in_chunks

_ENTRIES = 2**18  # about this many at a time stay in the cache


class Unassembled:
    """It multiplies a block of vectors, has a diagonal, and can be added to a matrix."""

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
    """The block diagonal matrix that has one block for each of several fields."""

    block: Any
    fields: int

    def __matmul__(self, vectors: Array) -> Array:
        return np.vstack([self.block @ own for own in np.split(vectors, self.fields)])

    def diagonal(self) -> Array:
        return np.tile(self.block.diagonal(), self.fields)


class CellSum(Unassembled):
    """What `scatter` would sum."""

    def __init__(self, numbering: Numbering, factors: Array, tables: Array) -> None:
        self.numbering, self.tables = numbering, tables
        self.factors = factors[:, None, None] if factors.ndim == 2 else factors

    def __matmul__(self, vectors: Array) -> Array:
        dofs, fields = self.numbering.dofs, self.factors.shape[1]
        padded = np.pad(vectors.reshape(fields, self.numbering.size, -1), ((0, 0), (0, 1), (0, 0)))
        images = np.empty((fields, *dofs.shape, vectors.shape[1]), vectors.dtype)

        def work(part: slice) -> None:
            products = np.tensordot(padded[:, dofs[part]], self.tables, (2, 2))
            images[:, part] = np.einsum("cfgk,gcvki->fciv", self.factors[part], products)

        in_chunks(work, len(dofs), _ENTRIES // self.tables[0].size + 64)
        return np.vstack([self.numbering.incidence @ own.reshape(dofs.size, -1) for own in images])

    def diagonal(self) -> Array:
        by_cell = np.einsum("cffk->fck", self.factors) @ np.einsum("kii->ki", self.tables)
        return np.concatenate([self.numbering.incidence @ own.ravel() for own in by_cell])
