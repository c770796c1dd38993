"""Which back end serves which size: SciPy, or our compiled kernels.

Numba takes half a second to load. Below each of these sizes, SciPy has finished the same work by
then. Tests hold the two back ends equal.
"""

from enum import Enum, auto

# The sizes are round figures, which depend on the machine. With smaller ones a small study waits
# for Numba, and with larger ones a large study stays on the slower back end.
SMOOTHING_ROWS = 8000  # of a multigrid cycle's finest matrix; at twice this the two are even
PRODUCT_ENTRIES = 3e6  # of a matrix that multiplies a few blocks of vectors
SUMMATION_ENTRIES = 2e6  # of all cell matrices together
# Up to so many functions on a cell, those of cubic tetrahedra, a kernel applies the cell matrices.
# The line is a judgement: BLAS is the faster for large cell matrices, and the slower for small.
APPLIED_FUNCTIONS = 20


class Fill(Enum):
    """How many entries a factorisation adds to those of the matrix."""

    USUAL = auto()
    LITTLE = auto()  # as for planar cells of a high degree, whose blocks are dense already


# These count the entries of the matrix, and trade as the sizes above do. With little fill, SuperLU
# finishes a far larger matrix in the same time.
FACTORISATION_ENTRIES = {Fill.USUAL: 100_000, Fill.LITTLE: 3_000_000}

# Up to so many unknowns, LAPACK factorises a full matrix before the kernels would have loaded. It
# does so if this share of the entries is there anyway, as on a few cells of a high degree.
DENSE_ROWS, DENSE_SHARE = 2500, 0.05


def factorises_densely(rows: int, entries: int) -> bool:
    """Tell whether a matrix for which SuperLU is too slow should first be tried as a full one."""
    return kernels_factorise(entries) and rows <= DENSE_ROWS and entries >= DENSE_SHARE * rows**2


def kernels_smooth(rows: int) -> bool:
    """Tell whether kernels smooth in a multigrid cycle whose finest matrix has so many rows."""
    return rows > SMOOTHING_ROWS


def kernels_multiply(entries: int) -> bool:
    """Tell whether a kernel multiplies vectors by a sparse matrix of so many entries."""
    return entries > PRODUCT_ENTRIES


def kernels_sum(entries: int) -> bool:
    """Tell whether a kernel sums cell matrices that have so many entries in all."""
    return entries > SUMMATION_ENTRIES


def kernels_apply(cells: int, functions: int) -> bool:
    """Tell whether a kernel applies an unassembled matrix, with so many functions on each cell."""
    return functions <= APPLIED_FUNCTIONS and kernels_sum(cells * functions**2)


def kernels_factorise(entries: int, fill: Fill = Fill.USUAL) -> bool:
    """Tell whether our LDL^T, and not SuperLU, factorises a matrix of so many entries."""
    return entries >= FACTORISATION_ENTRIES[fill]
