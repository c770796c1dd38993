"""Hold a weighted mass matrix by its quadrature rule, on cells that share one rule.

With the values V of the reference functions at the points, and a cell's weights w, the cell's
matrix is V^T diag(w) V. A product with it needs only V and w.
"""

from dataclasses import dataclass

import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.assembly.unassembled import CellOperator, contracted
from eigenladder.fem.spaces.numbering import Numbering
from eigenladder.machine.threads import in_chunks

# A chunk has about so many points in a product, and so many values of functions in assembly. More
# would leave the cache, and fewer would spend the time on calls. Both are rules of thumb.
_POINTS, _VALUES = 2**16, 2**17


@dataclass(frozen=True)
class PointMass(CellOperator):
    """This mass matrix is a sum over quadrature points."""

    numbering: Numbering  # of these cells alone
    values: Array  # (points, functions)
    weights: Array  # (cells, points) of the rule, times the density and the volume

    def write_blocks(self, out: Array) -> None:
        def write(cells: slice) -> None:
            out[cells, 0, 0] = weighted_grams(self.values, self.weights[cells])

        in_chunks(write, len(out), _VALUES // self.values.size + 1)

    def images(self, cells: slice, local: Array) -> Array:
        at_points = contracted(local, self.values.T)
        return contracted(at_points * self.weights[cells, None], self.values)

    def diagonal(self) -> Array:
        return self.numbering.summed(self.weights @ self.values**2)

    @property
    def chunk(self) -> int:
        return _POINTS // len(self.values) + 1


def weighted_grams(values: Array, weights: Array) -> Array:
    """Return V^T diag(w) V for the weights w (cells, points) of each cell. V may vary too."""
    if weights.min() < 0 < weights.max():
        return np.asarray((weights[..., None] * values).mT @ values)
    # NumPy halves the work of a product of a matrix with its own transpose.
    scaled = np.sqrt(np.abs(weights))[..., None] * values
    return np.asarray(np.sign(weights.sum()) * (scaled.mT @ scaled))
