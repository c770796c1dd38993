"""Geometric layers of cells around some vertices, and around the edges between them.

Every edge from a marked vertex to an unmarked one is cut at the shares q, q^2, ... of its length.
A cell then falls into slabs, each a product of two simplices and an interval, and those are cut
into the tetrahedra of their monotone paths. Neighbours agree, since each cell lists its
vertices by rising number. Along an edge, the cells keep their length and only get thinner.
"""

from dataclasses import replace
from functools import cache
from itertools import permutations

import numpy as np

from eigenladder.arrays import Array
from eigenladder.mesh.geometry import positions
from eigenladder.mesh.simplices import Mesh


def layered(mesh: Mesh, depths: Array, ratio: float | Array) -> tuple[Mesh, Array]:
    """Return the mesh with layers, and how many layers deep each of its vertices lies.

    `depths` has the number of layers at each vertex, and each cell needs a vertex with none. The
    `ratio` q may be one for each vertex, and then an edge takes that of its unmarked end.
    """
    unit, numbers = np.eye(mesh.dim + 1), dict[tuple[int, int, int], int]()
    ratios = np.broadcast_to(ratio, len(mesh.points))
    is_cut = depths[mesh.cells].any(axis=1)
    parents, cells = np.flatnonzero(~is_cut).tolist(), mesh.cells[~is_cut].tolist()
    places = [unit] * len(cells)

    def node(vertices: list[int], marked: int, other: int, layer: int) -> tuple[int, Array]:
        """Return the number and place of a point on the edge between two of a cell's vertices."""
        if layer > depths[vertices[marked]]:
            return vertices[marked], unit[marked]
        if layer == 0:
            return vertices[other], unit[other]
        number = numbers.setdefault((vertices[marked], vertices[other], layer), len(numbers))
        share = ratios[vertices[other]] ** layer
        return len(mesh.points) + number, unit[marked] + share * (unit[other] - unit[marked])

    for parent in np.flatnonzero(is_cut).tolist():
        vertices = mesh.cells[parent].tolist()
        marked, others = np.flatnonzero(depths[vertices]), np.flatnonzero(depths[vertices] == 0)
        for layer in range(depths[vertices].max() + 1):
            for path in _monotone_paths(len(marked), len(others)):
                nodes = dict(node(vertices, marked[m], others[o], layer + k) for m, o, k in path)
                if len(nodes) == mesh.dim + 1:  # or else the path runs along a collapsed face
                    parents.append(parent)
                    cells.append(sorted(nodes))
                    places.append(np.array([nodes[vertex] for vertex in cells[-1]]))
    finer = _subdivided(mesh, np.array(parents), np.array(cells, np.int32), np.array(places))
    return finer, np.append(depths, [layer for *_, layer in numbers]).astype(int)


@cache
def _monotone_paths(marked: int, others: int) -> list[list[list[int]]]:
    """Return the paths from corner to corner of a lattice of `marked` by `others` by 2 points."""
    orders = sorted(set(permutations([0] * (marked - 1) + [1] * (others - 1) + [2])))
    steps = np.eye(3, dtype=int)
    return [np.cumsum([[0, 0, 0], *steps[list(order)]], axis=0).tolist() for order in orders]


def _subdivided(mesh: Mesh, parents: Array, cells: Array, places: Array) -> Mesh:
    """Return the child mesh of these cells, whose barycentric `places` lie in their `parents`."""
    points = np.empty((cells.max() + 1, mesh.dim))
    has_new = cells.max(axis=1) >= len(mesh.points)
    points[cells[has_new]] = positions(mesh, parents[has_new], places[has_new])
    points[: len(mesh.points)] = mesh.points
    # A child's facet lies in that of its parent if all its vertices do.
    on_facet = places == 0
    lies_in = on_facet.sum(axis=1, keepdims=True) - on_facet == mesh.dim
    sides = np.where(lies_in, mesh.sides[parents][:, None], -1).max(axis=2)
    placements, kinds = np.unique(places, axis=0, return_inverse=True)
    return replace(
        mesh,
        points=points,
        cells=cells,
        regions=mesh.regions[parents],
        sides=sides,
        curving=mesh.curving and replace(mesh.curving.within(parents, places), rim_only=False),
        inner={},
        kinds=kinds.astype(np.int32),
        parents=parents.astype(np.int32),
        placements=placements,
    )
