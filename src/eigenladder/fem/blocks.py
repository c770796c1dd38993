"""Block matrices, without the copies and the detour through coordinates that SciPy makes."""

import numpy as np
from scipy.sparse import csr_array, hstack

from eigenladder.arrays import Sparse


def two_by_two(top: tuple[Sparse, Sparse], bottom: tuple[Sparse, Sparse]) -> Sparse:
    """None is a block of zeros, and each row and column has a block that is not."""
    (a, b), (c, d) = top, bottom
    first, second = (c if a is None else a).shape[1], (b if d is None else d).shape[1]
    rows = [
        right if left is None else left if right is None else hstack([left, right], "csr")
        for left, right in (top, bottom)
    ]
    upper, lower = map(csr_array, rows)
    data, columns = np.append(upper.data, lower.data), np.append(upper.indices, lower.indices)
    columns[: upper.nnz] += first * (a is None)
    columns[upper.nnz :] += first * (c is None)
    pointers = np.append(upper.indptr[:-1], lower.indptr + upper.nnz)
    return csr_array((data, columns, pointers), (len(pointers) - 1, first + second))


def diagonal(first: Sparse, second: Sparse) -> Sparse:
    return two_by_two((first, None), (None, second))
