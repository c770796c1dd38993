"""Products and smoothing sweeps on blocks of vectors.

Small matrices get the same operations from SciPy, which is done before Numba is imported. So do
complex ones, for which there are no kernels.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.sparse import eye_array, tril, triu

from eigenladder.arrays import Array, Sparse, unpacked
from eigenladder.machine.threads import in_chunks, in_threads

PANEL = 4  # blocks come in multiples of this; see `block_kernels`
SMALL = 3000  # rows
# From each of these numbers of entries on, a sweep has twice the parts. More would leave too many
# rows between them, which one thread has to sweep.
_SPLITS = (3e5, 1e7, 1e8)

# Given the right side, the block to improve in place, and whether to go backwards.
Sweep = Callable[[Array, Array, bool], None]


class Operator:
    """A sparse matrix that multiplies blocks on all threads."""

    def __init__(self, matrix: Sparse) -> None:
        self.matrix, self.arrays, self.height = matrix, unpacked(matrix), matrix.shape[0]

    def rows(self, part: slice, x: Array, out: Array | None = None, factor: float = 1.0) -> Array:
        """These rows of `factor` A x, added to `out` if it is given."""
        target = (
            np.empty((part.stop - part.start, x.shape[1]), self._kind(x)) if out is None else out
        )
        self._multiply(part, x, target, factor, out is not None)
        return target

    def __matmul__(self, x: Array) -> Array:
        out = np.empty((self.height, x.shape[1]), self._kind(x))
        in_chunks(lambda part: self._multiply(part, x, out[part], 1.0, False), self.height)
        return out

    def _kind(self, x: Array) -> np.dtype:
        return np.result_type(self.matrix.dtype, x)

    def _multiply(self, part: slice, x: Array, out: Array, factor: float, add: bool) -> None:
        if self.height <= SMALL or np.iscomplexobj(out):
            rows = self.matrix if len(out) == self.height else self.matrix[part]
            out[:] = factor * (rows @ x) + (out if add else 0)
            return
        from eigenladder.linalg.multigrid.block_kernels import multiply

        multiply(*self.arrays, part.start, x, out, factor, add)


def gauss_seidel(matrix: Sparse) -> Sweep:
    is_plain = 0 < matrix.shape[0] <= SMALL or np.iscomplexobj(matrix)
    return _by_triangular_solves(matrix) if is_plain else _compiled(matrix)


def _by_triangular_solves(matrix: Sparse) -> Sweep:
    from scipy.sparse.linalg import splu

    halves = [splu(half(matrix, format="csc"), "NATURAL", 0.0) for half in (tril, triu)]

    def sweep(rhs: Array, x: Array, backward: bool) -> None:
        x += halves[backward].solve(rhs - matrix @ x)

    return sweep


def _compiled(matrix: Sparse) -> Sweep:
    """Ranges of rows side by side, then the rows that separate them: a true Gauss-Seidel sweep.

    The ranges do not depend on the number of threads, so neither does the result.
    """
    from eigenladder.linalg.multigrid import block_kernels as kernels

    arrays, size = unpacked(matrix), matrix.shape[0]
    weights, separates = np.empty(size), np.empty(size, bool)
    count = 2 ** int(np.searchsorted(_SPLITS, matrix.nnz))

    def inner_rows(part: slice) -> Array:
        kernels.inspect_rows(*arrays, part.start, part.stop, weights, separates)
        return part.start + np.flatnonzero(~separates[part])

    stages = in_chunks(inner_rows, size, max(-(-size // count), 1)), [np.flatnonzero(separates)]

    def sweep(rhs: Array, x: Array, backward: bool) -> None:
        for stage in reversed(stages) if backward else stages:
            in_threads(lambda rows: kernels.sweep(*arrays, weights, rows, backward, rhs, x), stage)

    return sweep


@cache
def load_kernels() -> None:
    """From disk, or by compiling them the first time."""
    identity, block = eye_array(SMALL + 1, format="csr"), np.ones((SMALL + 1, PANEL))
    gauss_seidel(identity)(Operator(identity) @ block, block, False)
