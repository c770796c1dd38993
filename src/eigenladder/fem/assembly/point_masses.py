"""Hold a weighted mass matrix by its quadrature rule, on cells that share one rule.

With the values V of the reference functions at the points, and a cell's weights w, the cell's
matrix is V^T diag(w) V. A product with it needs only V and w.
"""

from dataclasses import dataclass

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly.scatter import scatter_blocks
from eigenladder.fem.assembly.unassembled import CellOperator, contracted
from eigenladder.fem.spaces.numbering import Numbering
from eigenladder.machine.threads import in_chunks

# A chunk has about this many points. More would leave the cache, and fewer would spend the time on
# calls. The value is a rule of thumb.
_POINTS = 2**16


@dataclass(frozen=True)
class PointMass(CellOperator):
    """This mass matrix is a sum over quadrature points."""

    numbering: Numbering  # of these cells alone
    values: Array  # (points, functions)
    weights: Array  # (cells, points) of the rule, times the density and the volume

    def assembled(self) -> Sparse:
        blocks = np.empty((len(self.weights), *[self.values.shape[1]] * 2))

        def fill(part: slice) -> None:
            for block, weights in zip(blocks[part], self.weights[part], strict=True):
                # NumPy halves the work of a product of a matrix with its own transpose.
                scaled = np.sqrt(np.abs(weights))[:, None] * self.values
                positive, negative = scaled[weights > 0], scaled[weights < 0]
                block[:] = positive.T @ positive - negative.T @ negative

        in_chunks(fill, len(blocks), self.chunk)
        return scatter_blocks(self.numbering, blocks)

    def images(self, cells: slice, local: Array) -> Array:
        at_points = contracted(local, self.values.T)
        return contracted(at_points * self.weights[cells, None], self.values)

    def diagonal(self) -> Array:
        return self.numbering.summed(self.weights @ self.values**2)

    @property
    def chunk(self) -> int:
        return _POINTS // len(self.values) + 1
