"""Compiled sparse kernels on blocks of vectors.

A block is a C-ordered array whose width is a multiple of four, so one pass over a matrix serves
all its vectors.
"""

from numba import uint64

from eigenladder.arrays import Array
from eigenladder.linalg.compiling import kernel

PANEL = 4


@kernel
def multiply(
    pointers: Array,
    columns: Array,
    data: Array,
    first: int,
    x: Array,
    out: Array,
    factor: float,
    add: bool,
) -> None:
    """Set `out` to, or add to it, `factor` times the rows of A x from `first` on."""
    for row in range(out.shape[0]):
        for panel in range(0, x.shape[1], PANEL):
            c0, c1, c2, c3 = uint64(panel), uint64(panel + 1), uint64(panel + 2), uint64(panel + 3)
            s0 = s1 = s2 = s3 = 0.0
            for entry in range(pointers[uint64(first + row)], pointers[uint64(first + row + 1)]):
                a, j = data[uint64(entry)], columns[uint64(entry)]
                s0 += a * x[j, c0]
                s1 += a * x[j, c1]
                s2 += a * x[j, c2]
                s3 += a * x[j, c3]
            if not add:
                out[row, c0] = out[row, c1] = out[row, c2] = out[row, c3] = 0.0
            out[row, c0] += factor * s0
            out[row, c1] += factor * s1
            out[row, c2] += factor * s2
            out[row, c3] += factor * s3


@kernel
def inspect_rows(
    pointers: Array, columns: Array, data: Array, low: int, high: int, weights: Array, reach: Array
) -> None:
    """For the rows low to high: one over the diagonal, and whether they reach beyond `high`."""
    for row in range(low, high):
        diagonal, reaches = 0.0, False
        for entry in range(pointers[row], pointers[row + 1]):
            diagonal += data[entry] if columns[entry] == row else 0.0
            reaches |= columns[entry] >= high
        weights[row], reach[row] = 1 / diagonal, reaches


@kernel
def sweep(
    pointers: Array, columns: Array, data: Array, weights: Array, rows: Array, backward: bool,
    rhs: Array, x: Array,
) -> None:  # fmt: skip
    """Gauss-Seidel on these rows of x."""
    for step in range(len(rows)):
        row = uint64(rows[len(rows) - 1 - step if backward else step])
        for panel in range(0, rhs.shape[1], PANEL):
            c0, c1, c2, c3 = uint64(panel), uint64(panel + 1), uint64(panel + 2), uint64(panel + 3)
            s0, s1, s2, s3 = rhs[row, c0], rhs[row, c1], rhs[row, c2], rhs[row, c3]
            for entry in range(pointers[row], pointers[row + uint64(1)]):
                a, j = data[uint64(entry)], columns[uint64(entry)]
                s0 -= a * x[j, c0]
                s1 -= a * x[j, c1]
                s2 -= a * x[j, c2]
                s3 -= a * x[j, c3]
            x[row, c0] += weights[row] * s0
            x[row, c1] += weights[row] * s1
            x[row, c2] += weights[row] * s2
            x[row, c3] += weights[row] * s3
