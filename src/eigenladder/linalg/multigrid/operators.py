"""Products and smoothing sweeps on blocks of vectors.

Small matrices get the same operations from SciPy, which is done before Numba is imported. So do
complex ones, for which there are no kernels.
"""

from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.sparse import eye_array, tril, triu

from eigenladder.arrays import Array, Sparse, unpacked
from eigenladder.machine.threads import in_chunks

PANEL = 4  # blocks come in multiples of this; see `block_kernels`
SMALL = 3000  # rows
_SWEEP_CHUNK = 2**16  # long, since a sweep does not see the progress of its neighbours

# Given the right side, the old block (empty for zero), the new one, and whether to go backwards.
Sweep = Callable[[Array, Array, Array, bool], None]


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

    def sweep(rhs: Array, old: Array, new: Array, backward: bool) -> None:
        new[:] = (
            old + halves[backward].solve(rhs - matrix @ old)
            if len(old)
            else halves[backward].solve(rhs)
        )

    return sweep


def _compiled(matrix: Sparse) -> Sweep:
    from eigenladder.linalg.multigrid import block_kernels as kernels

    arrays, weights = unpacked(matrix), np.empty(matrix.shape[0])
    in_chunks(
        lambda part: kernels.relaxation_weights(*arrays, part.start, part.stop, weights),
        len(weights),
        _SWEEP_CHUNK,
    )

    def sweep(rhs: Array, old: Array, new: Array, backward: bool) -> None:
        def work(part: slice) -> None:
            new[part] = old[part] if len(old) else 0
            kernels.sweep(*arrays, weights, part.start, part.stop, backward, rhs, old, new)

        in_chunks(work, len(rhs), _SWEEP_CHUNK)

    return sweep


@cache
def load_kernels() -> None:
    """From disk, or by compiling them the first time."""
    identity, block = eye_array(SMALL + 1, format="csr"), np.ones((SMALL + 1, PANEL))
    gauss_seidel(identity)(Operator(identity) @ block, block, block.copy(), False)
