"""Nested dissection of a matrix's graph, and the tree of dense fronts that it leads to.

Separators are thinned level sets of a breadth-first search from a far end of the graph (George
and Liu's automatic nested dissection). On finite-element meshes these are lines of the mesh.
In space they can be far from the best, so for a costly matrix METIS chooses the large ones.
"""

from functools import reduce
from importlib.util import find_spec
from operator import add

import numpy as np
from scipy.sparse import csr_array

from eigenladder.arrays import Array, Sparse, unpacked
from eigenladder.linalg.ldlt.separators import RANKED, reorder
from eigenladder.linalg.ldlt.tree import Tree, tree_of

_COSTLY = 15_000  # products for each entry of the matrix, which take as long as METIS does
_DENSE = 10  # times the root of the size, as in Amestoy, Davis and Duff's AMD


def dissect(*matrices: Sparse) -> Tree:
    """A tree that serves every combination of these matrices."""
    patterns = (csr_array((np.ones(m.nnz, bool), m.indices, m.indptr), m.shape) for m in matrices)
    pattern = reduce(add, patterns)
    graph = pattern + pattern.T
    pointers, columns, _ = unpacked(graph)
    tree = _tree(pointers, columns, np.empty(0, np.int64))
    if _products(tree) < _COSTLY * len(columns) or not find_spec("pymetis"):
        return tree
    # Separators are read off METIS's order, and that fails where its halves are very uneven.
    return min(tree, _tree(pointers, columns, _metis_ranks(graph.copy())), key=_products)


def _products(tree: Tree) -> float:
    counts, borders = np.diff(tree.pivots).astype(float), np.diff(tree.spans)
    return float((counts * (counts**2 / 3 + counts * borders + borders**2.0)).sum())


def _metis_ranks(graph: Sparse) -> Array:
    import pymetis

    graph.setdiag(False)
    graph.eliminate_zeros()
    adjacency = pymetis.CSRAdjacency(graph.indptr, graph.indices)
    return np.array(pymetis.nested_dissection(adjacency=adjacency)[1], np.int64)


def _tree(pointers: Array, columns: Array, ranks: Array) -> Tree:
    order = np.arange(len(pointers) - 1, dtype=np.uint32)
    # A dense row, as of a mean value, would put all unknowns within two steps of each other.
    is_dense = np.diff(pointers) > _DENSE * np.sqrt(len(order)) + RANKED
    order = np.append(order[~is_dense], order[is_dense])
    pivots, is_leaf = reorder(pointers, columns, order, int(is_dense.sum()), ranks)
    return tree_of(pointers, columns, order, pivots, is_leaf)
