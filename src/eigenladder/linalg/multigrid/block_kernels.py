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
def relaxation_weights(
    pointers: Array, columns: Array, data: Array, low: int, high: int, out: Array
) -> None:
    """One over the diagonal, enlarged by half the couplings that leave the rows low to high.

    With these, sweeps that run side by side on separate ranges still converge (Baker, Falgout,
    Kolev and Yang, Multigrid smoothers for ultraparallel computing).
    """
    for row in range(low, high):
        total = 0.0
        for entry in range(pointers[row], pointers[row + 1]):
            if columns[entry] == row:
                total += data[entry]
            elif not low <= columns[entry] < high:
                total += abs(data[entry]) / 2
        out[row] = 1 / total


@kernel
def sweep(
    pointers: Array, columns: Array, data: Array, weights: Array, low: int, high: int,
    backward: bool, rhs: Array, old: Array, new: Array,
) -> None:  # fmt: skip
    """Gauss-Seidel on the rows low to high of `new`. Other rows are read from `old`.

    An empty `old` stands for zero.
    """
    has_old = old.shape[0] > 0
    for step in range(high - low):
        row = uint64(high - 1 - step if backward else low + step)
        for panel in range(0, rhs.shape[1], PANEL):
            c0, c1, c2, c3 = uint64(panel), uint64(panel + 1), uint64(panel + 2), uint64(panel + 3)
            s0, s1, s2, s3 = rhs[row, c0], rhs[row, c1], rhs[row, c2], rhs[row, c3]
            for entry in range(pointers[row], pointers[row + uint64(1)]):
                a, j = data[uint64(entry)], columns[uint64(entry)]
                if low <= j < high:
                    x0, x1, x2, x3 = new[j, c0], new[j, c1], new[j, c2], new[j, c3]
                elif has_old:
                    x0, x1, x2, x3 = old[j, c0], old[j, c1], old[j, c2], old[j, c3]
                else:
                    continue
                s0, s1, s2, s3 = s0 - a * x0, s1 - a * x1, s2 - a * x2, s3 - a * x3
            new[row, c0] += weights[row] * s0
            new[row, c1] += weights[row] * s1
            new[row, c2] += weights[row] * s2
            new[row, c3] += weights[row] * s3
