"""How well computed eigenpairs satisfy their pencil, and how much round-off they carry."""

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil, times
from eigenladder.machine.threads import in_threads

EPSILON = float(np.finfo(float).eps)


def row_sizes(matrix: Sparse) -> Array:
    """The largest magnitude in each row."""
    filled = np.diff(matrix.indptr) > 0
    starts, sizes = matrix.indptr[:-1][filled], np.zeros(matrix.shape[0])
    if len(starts):
        data = np.abs(matrix.data) if np.iscomplexobj(matrix.data) else matrix.data
        sizes[filled] = np.maximum(
            np.maximum.reduceat(data, starts), -np.minimum.reduceat(data, starts)
        )
    return sizes


def residuals_and_roundoff(pencil: Pencil, modes: Modes) -> tuple[Array, Array]:
    """Backward errors of the pairs, and absolute round-off estimates for the eigenvalues.

    The residual is |A x - lambda B x| / (|D x| + |lambda| |B x|), where the diagonal matrix D
    holds the largest magnitude of each row of A. It has no units.
    """
    sizes = row_sizes(pencil.a)

    def measure(index: int) -> tuple[float, float]:
        value, x = modes.values[index], modes.vectors[:, index].copy()
        y, weighted, bx = modes.duals[:, index], sizes * np.abs(x), times(pencil.b, x)
        scale = np.linalg.norm(weighted) + abs(value) * np.linalg.norm(bx)
        # The terms of y^T A x are this large before they cancel.
        terms = np.abs(y) @ weighted / abs(y @ bx)
        if pencil.exact_energy:
            second_order = 1e3 * EPSILON * terms**2 / max(abs(value), pencil.scale)
            terms = np.sqrt(terms * abs(value)) + second_order
        residual = np.linalg.norm(times(pencil.a, x) - value * bx) / scale
        return float(residual), EPSILON * (terms + 10 * abs(value))

    residuals, roundoff = np.array(in_threads(measure, range(len(modes.values)))).T
    return residuals, roundoff
