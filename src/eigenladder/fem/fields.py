"""The unknowns of a problem: one space, or several stacked."""

from dataclasses import dataclass
from typing import Any

from scipy.sparse import block_diag

from eigenladder.arrays import Sparse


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
        blocks = [distinct[pair] for pair in pairs]
        matrix = blocks[0] if len(blocks) == 1 else block_diag(blocks, format="csr")
        if self.frame is not None:
            matrix = (self.frame.T @ matrix @ source.frame).tocsr()
        return matrix
