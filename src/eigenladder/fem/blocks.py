"""Block matrices, without the detour through coordinates that SciPy takes for an empty block."""

from scipy.sparse import block_array, csr_array

from eigenladder.arrays import Sparse


def two_by_two(top: tuple[Sparse, Sparse], bottom: tuple[Sparse, Sparse]) -> Sparse:
    """None is a block of zeros."""
    (a, b), (c, d) = top, bottom
    heights = (b if a is None else a).shape[0], (c if d is None else d).shape[0]
    widths = (c if a is None else a).shape[1], (b if d is None else d).shape[1]

    def filled(block: Sparse, row: int, column: int) -> Sparse:
        return csr_array((heights[row], widths[column]) if block is None else block)

    return block_array(
        [[filled(a, 0, 0), filled(b, 0, 1)], [filled(c, 1, 0), filled(d, 1, 1)]], format="csr"
    )


def diagonal(first: Sparse, second: Sparse) -> Sparse:
    return two_by_two((first, None), (None, second))
