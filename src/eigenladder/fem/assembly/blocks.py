"""Block matrices, without the copies and the detour through coordinates that SciPy makes."""

import numpy as np
from scipy.sparse import csr_array

from eigenladder.arrays import Array, Sparse


def two_by_two(top: tuple[Sparse, Sparse], bottom: tuple[Sparse, Sparse]) -> Sparse:
    """None is a block of zeros, and each row and column has a block that is not."""
    (a, b), (c, d) = top, bottom
    first, second = (c if a is None else a).shape[1], (b if d is None else d).shape[1]
    halves = [
        [None if block is None else csr_array(block) for block in row] for row in (top, bottom)
    ]
    lengths = [_row_lengths(*half) for half in halves]
    pointers = np.cumsum(
        np.concatenate([[0], *(own.sum(axis=1) for own in lengths)]), dtype=np.int32
    )
    data = np.empty(pointers[-1], np.result_type(*(m.dtype for m in (a, b, c, d) if m is not None)))
    columns, middle = np.empty(len(data), np.int32), pointers[len(lengths[0])]
    for half, own, part in zip(halves, lengths, (slice(middle), slice(middle, None)), strict=True):
        sides = np.repeat(np.tile(np.array([0, 1], np.int8), len(own)), own.ravel())
        for side, block in enumerate(half):
            if block is not None:
                places = sides == side
                data[part][places] = block.data[: block.nnz]
                columns[part][places] = block.indices[: block.nnz] + np.int32(side * first)
    return csr_array((data, columns, pointers), (len(pointers) - 1, first + second))


def _row_lengths(left: Sparse, right: Sparse) -> Array:
    """(rows, 2)."""
    lengths = (0 if block is None else np.diff(block.indptr) for block in (left, right))
    return np.column_stack(np.broadcast_arrays(*lengths))


def diagonal(first: Sparse, second: Sparse) -> Sparse:
    return two_by_two((first, None), (None, second))
