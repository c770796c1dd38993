"""Nested dissection of a matrix's graph, and the tree of dense fronts that it leads to.

Separators are thinned level sets of a breadth-first search from a far end of the graph (George
and Liu's automatic nested dissection). On finite-element meshes these are lines of the mesh.
In space they can be far from the best, so for a costly matrix METIS chooses the large ones.
"""

from importlib.util import find_spec

import numpy as np
from scipy.sparse import csr_array

from eigenladder.arrays import Array, Sparse
from eigenladder.linalg.ldlt.graph import Graph, graph_of
from eigenladder.linalg.ldlt.separators import RANKED, reorder
from eigenladder.linalg.ldlt.tree import Tree, tree_of

_COSTLY = 7500  # multiplications for each edge of the graph, which take as long as METIS does
_DENSE = 10  # times the root of the size, as in Amestoy, Davis and Duff's AMD


def dissect(*matrices: Sparse) -> Tree:
    """A tree that serves every combination of these matrices."""
    graph = graph_of(*matrices)
    tree = _tree(graph, ranks=np.empty(0, np.int64))
    if _work(tree) < _COSTLY * len(graph.columns) or not find_spec("pymetis"):
        return tree
    # Separators are read off METIS's order, and that fails where its halves are very uneven.
    return min(tree, _tree(graph, _metis_ranks(graph)), key=_work)


def _work(tree: Tree) -> float:
    return float(tree.multiplications().sum())


def _metis_ranks(graph: Graph) -> Array:
    import pymetis

    arrays = np.ones(len(graph.columns), bool), graph.columns.copy(), graph.pointers.copy()
    edges = csr_array(arrays, (len(graph.weights),) * 2)
    edges.setdiag(False)
    edges.eliminate_zeros()
    adjacency = pymetis.CSRAdjacency(edges.indptr, edges.indices)
    ranks = pymetis.nested_dissection(adjacency=adjacency, vweights=graph.weights.astype(int))[1]
    return np.array(ranks, np.int64)


def _tree(graph: Graph, ranks: Array) -> Tree:
    order = np.arange(len(graph.weights), dtype=np.uint32)
    # A dense row, as of a mean value, would put all unknowns within two steps of each other.
    is_dense = np.diff(graph.pointers) > _DENSE * np.sqrt(len(order)) + RANKED
    order = np.append(order[~is_dense], order[is_dense])
    pivots, is_leaf = reorder(graph, order, int(is_dense.sum()), ranks)
    return tree_of(graph, order, pivots, is_leaf)
