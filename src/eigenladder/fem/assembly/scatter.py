"""Sum cell matrices into a sparse matrix.

The sum is the product of the incidence matrix of the unknowns with the stacked rows of all cells.
SciPy forms that product for small problems, and compiled kernels do so for large ones.
"""

from collections.abc import Callable
from functools import cache, lru_cache
from typing import TypeAlias

import numpy as np
from scipy.sparse import block_array, coo_array, csr_array

from eigenladder.arrays import Array, Sparse, unpacked
from eigenladder.fem.spaces.numbering import Numbering, rows_to_matrix
from eigenladder.machine import backends
from eigenladder.machine.imports import collector_paused
from eigenladder.machine.threads import in_chunks

# A chunk has about this many entries of cell matrices. More would leave the cache, and fewer would
# spend the time on calls. The value is a rule of thumb.
_ENTRIES = 2**18

# The cells' matrices have the shape (cells, functions, functions), or for a system (cells, test
# fields, trial fields, functions, functions). A function may compute those of some cells on demand.
Blocks: TypeAlias = Array | Callable[[Array | slice], Array]
# The sum is formed by `scatter`, or left unformed by `unassembled.CellSum`.
Summing: TypeAlias = Callable[[Numbering, Array, Array], Sparse]

# Each chunk zeroes a work array as long as the whole matrix, so their number is limited to about
# this. Fewer chunks would each hold more cell matrices at once. The value is a judgement.
_MOST_CHUNKS = 128


def scatter(numbering: Numbering, factors: Array, tables: Array) -> Sparse:
    """Sum the matrices `factors[c] @ tables` of all cells c.

    The factors are (cells, tables), or for a system (cells, test fields, trial fields, tables).
    """
    fields = 1 if factors.ndim == 2 else factors.shape[1]
    # Functions on which the form vanishes, as gradients do under the curl, would only add zeros.
    if not (is_seen := tables.any(axis=(0, 1)) | tables.any(axis=(0, 2))).all():
        numbering = Numbering(numbering.dofs[:, is_seen], numbering.owners)
        tables = np.ascontiguousarray(tables[:, is_seen][:, :, is_seen])
    return scatter_blocks(numbering, lambda cells: np.tensordot(factors[cells], tables, 1), fields)


def scatter_blocks(numbering: Numbering, blocks: Blocks, fields: int = 1) -> Sparse:
    """Sum the matrices `blocks` of all cells.

    A system has several `fields`, which share the numbering and come one after the other.
    """
    cells, functions = numbering.dofs.shape
    if backends.kernels_sum(cells * (fields * functions) ** 2):
        load_kernels()
        return _by_kernels(numbering, blocks, fields)
    whole = (blocks(slice(None)) if callable(blocks) else blocks).reshape(cells, fields, fields, -1)
    parts = [[_by_product(numbering, block) for block in row] for row in np.moveaxis(whole, 0, 2)]
    return parts[0][0] if fields == 1 else block_array(parts, format="csr")


def _by_product(numbering: Numbering, blocks: Array) -> Sparse:
    columns = np.repeat(numbering.dofs, numbering.dofs.shape[1], axis=0)
    return numbering.incidence @ rows_to_matrix(
        blocks.reshape(columns.shape), columns, numbering.size
    )


def _by_kernels(numbering: Numbering, blocks: Blocks, fields: int) -> Sparse:
    """Sum in two passes: count the entries of each row, and then fill them in.

    Each thread takes a range of rows, and computes only the matrices of the cells that touch them.
    """
    from eigenladder.fem.assembly import scatter_kernels as kernels

    dofs, size = np.ascontiguousarray(numbering.dofs, np.int32), numbering.size
    (pointers, positions, _), functions = unpacked(numbering.incidence), dofs.shape[1]
    chunk = max(_ENTRIES * size // (dofs.size * functions), size // _MOST_CHUNKS, 1)

    starts = _row_starts(numbering, chunk)
    data = np.zeros((fields, fields * starts[-1]))
    columns = np.empty(data.shape, np.int32)

    def fill(part: slice) -> bool:
        """Fill in some rows, and tell whether they hold a zero."""
        owners = positions[pointers[part.start] : pointers[part.stop]] // np.uint32(functions)
        if callable(blocks):
            cells, block_of = kernels.distinct(owners, np.zeros(len(dofs), np.int32))
            matrices = blocks(cells)
        else:
            matrices, block_of = blocks, owners
        matrices = np.ascontiguousarray(matrices).reshape(-1, fields, fields, functions, functions)
        ends, marks = starts[part.start : part.stop + 1], np.zeros(size, np.int32)
        rows = pointers[part.start : part.stop + 1], positions, dofs
        kernels.sum_rows(*rows, block_of, matrices, ends, marks, columns, data)
        return not data[:, fields * ends[0] : fields * ends[-1]].all()

    has_zeros = any(in_chunks(fill, size, chunk))
    lengths = np.tile(fields * np.diff(starts), fields)
    ends = np.cumsum(np.append(0, lengths), dtype=np.int32)
    matrix = csr_array((data.ravel(), columns.ravel(), ends), shape=(fields * size,) * 2)
    if has_zeros:
        matrix.eliminate_zeros()
    return matrix


@lru_cache(maxsize=1)  # The matrices of a pencil share their pattern.
def _row_starts(numbering: Numbering, chunk: int) -> Array:
    """Return where each row of the sum begins, if there is one field."""
    from eigenladder.fem.assembly.scatter_kernels import count_columns

    dofs, size = np.ascontiguousarray(numbering.dofs, np.int32), numbering.size
    pointers, positions, _ = unpacked(numbering.incidence)

    def count(part: slice) -> Array:
        rows = pointers[part.start : part.stop + 1]
        return count_columns(rows, positions, dofs, np.zeros(size, np.int32))

    return np.cumsum(np.concatenate([[0], *in_chunks(count, size, chunk)]))


@cache
@collector_paused()
def load_kernels() -> None:
    """Load the kernels from disk, or compile them the first time, by calls with trivial input."""
    _by_kernels(Numbering.of(np.zeros((1, 1), int)), lambda _: np.ones(1), 1)
    from eigenladder.fem.assembly.scatter_kernels import add_products

    dofs, factors, vectors = np.zeros((1, 1), np.int32), np.ones((1, 1, 1, 1)), np.ones((1, 1, 1))
    add_products(dofs, factors, np.ones((1, 1)), vectors, vectors.copy())


def scatter_few(numbering: Numbering, cells: Array, blocks: Array) -> Sparse:
    """Sum the given matrices of a few cells."""
    dofs = numbering.dofs[cells]
    rows, columns = np.broadcast_arrays(dofs[:, :, None], dofs[:, None, :])
    kept = (rows >= 0) & (columns >= 0) & (blocks != 0)
    return coo_array((blocks[kept], (rows[kept], columns[kept])), (numbering.size,) * 2).tocsr()
