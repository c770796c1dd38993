"""How well computed eigenpairs satisfy their pencil, and how much round-off they carry."""

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.operators import PANEL
from eigenladder.linalg.pencil import Pencil, times
from eigenladder.machine.threads import in_chunks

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
    sizes, count = row_sizes(pencil.a), len(modes.values)
    panels = (modes.take(slice(first, first + PANEL)) for first in range(0, count, PANEL))
    residuals, roundoff = np.hstack([_measured(pencil, sizes, panel) for panel in panels])
    return residuals, roundoff


def _measured(pencil: Pencil, sizes: Array, modes: Modes) -> Array:
    x, y, values = np.ascontiguousarray(modes.vectors), modes.duals, np.abs(modes.values)
    ax, bx = times(pencil.a, x), times(pencil.b, x)

    def sums(part: slice) -> Array:
        weighted, residual = sizes[part, None] * np.abs(x[part]), ax[part] - modes.values * bx[part]
        pairs = [(own.conj(), own) for own in (residual, weighted, bx[part])]
        pairs += [(np.abs(y[part]), weighted), (y[part], bx[part])]
        return np.array([np.einsum("ij,ij->j", *pair) for pair in pairs])

    *squares, terms, products = np.abs(np.sum(in_chunks(sums, len(x)), axis=0))
    residuals, weighted, images = np.sqrt(squares)
    # The terms of y^T A x are this large before they cancel.
    terms = terms / products
    if pencil.has_exact_energy:
        second_order = 1e3 * EPSILON * terms**2 / np.maximum(values, pencil.scale)
        terms = np.sqrt(terms * values) + second_order
    return np.array([residuals / (weighted + values * images), EPSILON * (terms + 10 * values)])
