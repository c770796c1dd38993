"""The unknowns of a problem: one space, or several stacked."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly import blocks


@dataclass(frozen=True, eq=False)
class Fields:
    spaces: tuple[Any, ...]  # each has `size` and `transfer`, as a Space does
    frame: Sparse | None = None  # orthonormal columns that span what constraints leave free

    @property
    def sizes(self) -> tuple[int, ...]:
        if self.frame is not None:
            return (self.frame.shape[1],)
        return tuple(space.size for space in self.spaces)

    def transfer(self, source: "Fields") -> Sparse:
        pairs = list(zip(self.spaces, source.spaces, strict=True))
        distinct = {pair: pair[0].transfer(pair[1]) for pair in dict.fromkeys(pairs)}
        matrix = reduce(blocks.diagonal, (distinct[pair] for pair in pairs))
        if self.frame is not None:
            matrix = (self.frame.conj().T @ matrix @ source.frame).tocsr()
        return matrix

    def whole(self, vectors: Array) -> Array:
        """With the constrained unknowns of the spaces too."""
        return vectors if self.frame is None else self.frame @ vectors

    def to_cells(self, values: Array) -> list[Array]:
        """For each space, the rows of `values` shared among the cells."""
        shares = values if self.frame is None else abs(self.frame).power(2) @ values
        parts = np.split(shares, np.cumsum([space.size for space in self.spaces[:-1]], dtype=int))
        return [s.numbering.to_cells(part) for s, part in zip(self.spaces, parts, strict=True)]
