"""Complex matrices as real ones of twice the size, for solvers that take only real numbers.

Each entry a + ib becomes the block [[a, -b], [b, a]].
"""

import numpy as np
from scipy.sparse import csr_array, kron

from eigenladder.arrays import Sparse


def real_form(matrix: Sparse) -> Sparse:
    """Return the real matrix that acts on real and imaginary parts, stored in turn.

    It has each eigenvalue of a Hermitian `matrix` twice.
    """
    return csr_array(kron(matrix.real, np.eye(2)) + kron(matrix.imag, [[0, -1.0], [1, 0]]))


def real_pattern(matrix: Sparse) -> Sparse:
    """Return a pattern that holds the `real_form` of any matrix with this one's pattern."""
    return csr_array(kron(abs(matrix), np.ones((2, 2))))
