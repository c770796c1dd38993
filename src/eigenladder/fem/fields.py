"""The unknowns of a problem: one space, or several stacked."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

from eigenladder.arrays import Sparse
from eigenladder.fem import blocks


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
            matrix = (self.frame.T @ matrix @ source.frame).tocsr()
        return matrix
