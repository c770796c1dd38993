"""Hold a weighted mass matrix by its quadrature rule, on cells that share one rule.

With the values V of the reference functions at the points, and a cell's weights w, the cell's
matrix is V^T diag(w) V. A product with it needs only V and w.
"""

from dataclasses import dataclass

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly.scatter import scatter_blocks
from eigenladder.fem.assembly.unassembled import Unassembled
from eigenladder.fem.spaces.numbering import Numbering
from eigenladder.machine.threads import in_chunks

# A chunk has about this many points. More would leave the cache, and fewer would spend the time on
# calls. The value is a rule of thumb.
_POINTS = 2**16


@dataclass(frozen=True)
class PointMass(Unassembled):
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

        in_chunks(fill, len(blocks), self._chunk)
        return scatter_blocks(self.numbering, blocks)

    def __matmul__(self, vectors: Array) -> Array:
        dofs, padded = self.numbering.dofs, np.pad(vectors, ((0, 1), (0, 0)))
        images = np.empty((*dofs.shape, vectors.shape[1]), vectors.dtype)

        def work(part: slice) -> None:
            at_points = np.tensordot(padded[dofs[part]], self.values, (1, 1))
            weighted = at_points * self.weights[part, None]
            images[part] = np.tensordot(weighted, self.values, 1).swapaxes(1, 2)

        in_chunks(work, len(dofs), self._chunk)
        return self.numbering.incidence @ images.reshape(dofs.size, -1)

    def diagonal(self) -> Array:
        return self.numbering.summed(self.weights @ self.values**2)

    @property
    def _chunk(self) -> int:
        return _POINTS // len(self.values) + 1
