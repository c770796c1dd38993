"""Nested dissection of a matrix's graph, and the tree of dense fronts that it leads to.

Separators are thinned level sets of a breadth-first search from a far end of the graph (George
and Liu's automatic nested dissection). On finite-element meshes these are lines of the mesh.
In space they can be far from the best, so for a costly matrix METIS chooses the large ones.
"""

from functools import reduce
from importlib.util import find_spec
from operator import add
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from eigenladder.arrays import Array, Sparse, unpacked
from eigenladder.machine.compiling import kernel

_LEAF = 24  # a part of up to this size is one dense front
_REMOVED = 2**31 - 1
_COSTLY = 15_000  # products for each entry of the matrix, which take as long as METIS does
_DENSE = 10  # times the root of the size, as in Amestoy, Davis and Duff's AMD
_RANKED = 200  # in a smaller part, METIS's order holds no more separators


class Tree(NamedTuple):
    """Fronts come after their children. Positions count in the order of elimination.

    Front f eliminates the positions `pivots[f]` to `pivots[f + 1]`. That changes the later
    positions in `borders`, from `spans[f]` to `spans[f + 1]`.
    """

    order: Array  # the unknown at each position
    positions: Array  # the inverse of `order`
    pivots: Array
    left: Array  # the first child, or -1 for a leaf; the second is f - 1
    spans: Array
    borders: Array
    places: Array  # where each of `borders` lies in the parent's front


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
    positions = order.copy()
    # A dense row, as of a mean value, would put all unknowns within two steps of each other.
    is_dense = np.diff(pointers) > _DENSE * np.sqrt(len(order)) + _RANKED
    order = np.append(order[~is_dense], order[is_dense])
    pivots, is_leaf = _reorder(pointers, columns, order, int(is_dense.sum()), ranks)
    positions[order] = positions.copy()
    left = _first_children(is_leaf)
    spans, borders = _borders(pointers, columns, order, positions, pivots, left)
    return Tree(
        order, positions, pivots, left, spans, borders, _places(pivots, left, spans, borders)
    )


@kernel
def _search(
    pointers: Array, columns: Array, depth: Array, base: int, queue: Array, onward: Array
) -> int:
    """Breadth first from `queue[0]`, through the vertices whose depth is still below `base`.

    `onward` marks those with a neighbour one level deeper. Returns how many were reached.
    """
    depth[queue[0]], head, tail = base, 0, 1
    while head < tail:
        vertex = queue[head]
        deeper, leads_on = depth[vertex] + 1, False
        for entry in range(pointers[vertex], pointers[vertex + 1]):
            other = columns[entry]
            if depth[other] < base:
                depth[other], queue[tail] = deeper, other
                tail += 1
            leads_on |= depth[other] == deeper
        onward[head] = leads_on
        head += 1
    return tail


@kernel
def _best_level(depth: Array, queue: Array, onward: Array) -> int:
    """The depth whose separator is smallest for the product of the two parts, or -1."""
    best, least, width = -1, np.inf, 0
    for place in range(len(queue) - 1):
        width += onward[place]
        if depth[queue[place + 1]] > depth[queue[place]]:
            weight = float(place + 1 - width) * (len(queue) - place - 1)
            if width < least * weight:
                best, least = depth[queue[place]], width / weight
            width = 0
    return best


@kernel
def _apart(
    pointers: Array, columns: Array, depth: Array, part: Array, queue: Array, onward: Array
) -> int:
    """Sort `part` into two halves that do not touch; return the size of the first, or 0."""
    size, reached, middle, base = len(part), 0, 0, 0
    for vertex in part:
        base = max(base, depth[vertex] + 1)
    for vertex in part:
        if depth[vertex] < base:
            if abs(2 * reached - size) < abs(2 * middle - size):
                middle = reached
            queue[reached] = vertex
            reached += _search(pointers, columns, depth, base, queue[reached:], onward)
    if middle:
        for place in range(size):
            part[place] = queue[place]
    return middle


@kernel
def _before_separator(
    pointers: Array, columns: Array, depth: Array, part: Array, places: Array, ranks: Array
) -> int:
    """Sort `part` by rank, and count the vertices before the one that joins most of it up."""
    part[:] = part[np.argsort(ranks[part])]
    roots, sizes = np.arange(len(part)), np.ones(len(part), np.int64)
    for place in range(len(part)):
        places[part[place]] = place
    for place in range(len(part)):
        for entry in range(pointers[part[place]], pointers[part[place] + 1]):
            other = np.int64(places[columns[entry]])
            if other < place and depth[columns[entry]] != _REMOVED:
                while roots[other] != other:
                    roots[other] = roots[roots[other]]
                    other = roots[other]
                if other != place:
                    roots[other] = place
                    sizes[place] += sizes[other]
        if sizes[place] > 0.9 * (place + 1) and 3 * place > 2 * len(part):
            return place
    return len(part)


@kernel
def _split(
    pointers: Array,
    columns: Array,
    depth: Array,
    part: Array,
    queue: Array,
    onward: Array,
    ranks: Array,
) -> tuple[int, int]:
    """Rearrange `part` as two halves and their separator; return where the halves end."""
    size = len(part)
    middle = _apart(pointers, columns, depth, part, queue, onward)
    if middle:
        return middle, size
    if len(ranks) > 0 and size > _RANKED:
        kept = _before_separator(pointers, columns, depth, part, queue, ranks)
        depth[part[kept:]] = _REMOVED
        middle = _apart(pointers, columns, depth, part[:kept], queue, onward)
        if middle:
            return middle, kept
        depth[part[kept:]] = 0
        _apart(pointers, columns, depth, part, queue, onward)

    queue[0] = queue[size - 1]
    _search(pointers, columns, depth, depth[queue[0]] + 1, queue, onward)
    level = _best_level(depth, queue[:size], onward)
    if level < 0:
        return 0, 0
    kept = 0
    for place in range(size):
        vertex = queue[place]
        if onward[place] and depth[vertex] == level:
            depth[vertex], part[size - 1 - place + kept] = _REMOVED, vertex
        else:
            middle += depth[vertex] <= level
            part[kept] = vertex
            kept += 1
    return middle, kept


@kernel
def _reorder(
    pointers: Array, columns: Array, order: Array, last: int, ranks: Array
) -> tuple[Array, Array]:
    """Sort `order`, but for its `last`. Returns `Tree.pivots`, and which fronts are leaves."""
    size = len(order)
    depth, queue, onward = np.zeros(size, np.int32), np.empty_like(order), np.empty(size, np.bool_)
    ends, is_leaf = np.zeros(2 * size + 2, np.int64), np.empty(2 * size + 2, np.bool_)
    depth[order[size - last :]] = _REMOVED
    pending, front = [(0, size - last)], len(ends)
    while pending:
        low, high = pending.pop()
        middle = kept = 0
        if high - low > _LEAF:
            middle, kept = _split(pointers, columns, depth, order[low:high], queue, onward, ranks)
        front -= 1
        ends[front], is_leaf[front] = high, middle == 0
        if middle:
            pending.append((low, low + middle))
            pending.append((low + middle, low + kept))
    ends[-1] = size
    return ends[front - 1 :].copy(), is_leaf[front:].copy()


@kernel
def _first_children(is_leaf: Array) -> Array:
    left, orphans = np.full(len(is_leaf), -1), [-1]
    for front in range(len(is_leaf)):
        if not is_leaf[front]:
            orphans.pop()
            left[front] = orphans.pop()
        orphans.append(front)
    return left


@kernel
def _borders(
    pointers: Array, columns: Array, order: Array, positions: Array, pivots: Array, left: Array
) -> tuple[Array, Array]:
    """A front's border holds the later neighbours of its pivots, and its children's borders."""
    size, spans = len(order), np.zeros(len(pivots), np.int64)
    borders, seen = np.empty(8 * size, np.uint32), np.full(size, -1, np.int32)
    for front in range(len(left)):
        high, end = pivots[front + 1], spans[front]
        if end + size > len(borders):
            borders = np.concatenate((borders, borders))
        for vertex in order[pivots[front] : high]:
            for entry in range(pointers[vertex], pointers[vertex + 1]):
                position = positions[columns[entry]]
                if position >= high and seen[position] != front:
                    seen[position], borders[end] = front, position
                    end += 1
        if left[front] >= 0:
            for child in (left[front], front - 1):
                for entry in range(spans[child], spans[child + 1]):
                    position = borders[entry]
                    if position >= high and seen[position] != front:
                        seen[position], borders[end] = front, position
                        end += 1
        spans[front + 1] = end
        borders[spans[front] : end].sort()
    return spans, borders[: spans[-1]].copy()


@kernel
def _places(pivots: Array, left: Array, spans: Array, borders: Array) -> Array:
    places = np.empty_like(borders)
    for front in np.flatnonzero(left >= 0):
        low, high = pivots[front], pivots[front + 1]
        for child in (left[front], front - 1):
            own = spans[front]
            for entry in range(spans[child], spans[child + 1]):
                if borders[entry] < high:
                    places[entry] = borders[entry] - low
                    continue
                while borders[own] < borders[entry]:
                    own += 1
                places[entry] = high - low + own - spans[front]
    return places
