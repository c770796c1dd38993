"""This module finds overlaps, unjoined parts and cracks, where cells meet but share no nodes.

Two convex cells are apart exactly if their projections on some axis are. For simplices it is enough
to try the normals of the facets, and in space the cross products of two edges.
"""

from collections.abc import Iterator
from itertools import chain, combinations

import numpy as np
from scipy.spatial import KDTree

from eigenladder.arrays import Array
from eigenladder.errors import StudyError
from eigenladder.mesh.construction import describe_point
from eigenladder.mesh.geometry import cell_geometry, components, least_heights
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.simplices import Mesh

# Cells touch if their gap is within this share of their least height. This is a judgement: less
# would take a file's rounding for an overlap, and more would take a thin gap for a contact.
_TOUCH = 1e-6
# About so many pairs of cells are compared at a time, as a rule of thumb. More would take more
# memory, and fewer would take more calls.
_PAIRS = 20_000
_JOIN = "join them (Gmsh: BooleanFragments or Coherence)"
# This rough guess at a cell's number of neighbours turns `_PAIRS` into a number of cells.
_PAIRS_PER_CELL = 20
# Nodes coincide within this share of the domain's size. This is a margin: less would miss rounded
# copies, and more would confuse the vertices of tiny cells.
_SAME_NODE = 1e-9
# A node lies on an edge if the way through it is longer by less than this share. This is a margin
# above round-off: less would miss hanging nodes, and more would refuse very flat cells.
_DETOUR = 1e-12
# An axis shorter than this share of the longest comes from parallel edges. This is a margin: less
# would trust directions that are round-off, and more would drop axes that separate.
_NO_AXIS = 1e-9
# Bulges are sampled at the nodes of this degree. This is a judgement: fewer nodes would underrate a
# bulge, and more would take longer.
_BULGE_SAMPLES = 4


def contact_notes(mesh: Mesh) -> list[str]:
    """Return a note for the user if cells touch without sharing nodes.

    Raise StudyError for an overlap. If no nodes coincide, as they do along a slit whose two faces
    need not match, raise it also for a node that hangs on an edge.
    """
    touch = _coinciding_nodes(mesh)
    if touch is None:
        _refuse_hanging_nodes(mesh)
    touch = _touching_cells(mesh) or touch
    notes = []
    if touch is not None:
        parts = components(mesh.cells, len(mesh.points))
        place = describe_point(mesh.points[touch[0]])
        notes.append(
            f"Two parts touch at {place} but share no nodes, so each is solved by itself. If they "
            f"are one body, {_JOIN}."
            if parts[touch[0]] != parts[touch[1]]
            else f"Cells touch at {place} but share no nodes, so the domain has a slit there. If "
            f"that is not meant, {_JOIN}."
        )
    return notes


def _coinciding_nodes(mesh: Mesh) -> tuple[int, int] | None:
    nodes = np.unique(mesh.facet_vertices(mesh.boundary()))
    pairs = KDTree(mesh.points[nodes]).query_pairs(_SAME_NODE * mesh.extent)
    return (nodes[min(pairs)[0]], nodes[min(pairs)[1]]) if pairs else None


def _refuse_hanging_nodes(mesh: Mesh) -> None:
    facets = mesh.facet_vertices(mesh.boundary())
    tree, tolerance = KDTree(mesh.points[np.unique(facets)]), _SAME_NODE * mesh.extent
    for end in range(mesh.dim):
        start, stop = mesh.points[facets[:, end - 1]], mesh.points[facets[:, end]]
        nearest = tree.data[tree.query((start + stop) / 2)[1]]
        before, after = (np.linalg.norm(nearest - point, axis=1) for point in (start, stop))
        length = np.linalg.norm(stop - start, axis=1)
        hanging = (np.minimum(before, after) > tolerance) & (
            before + after < length * (1 + _DETOUR)
        )
        if hanging.any():
            place = describe_point(nearest[hanging.argmax()])
            raise StudyError(f"has a hanging node at {place}. Mesh it again, with matching cells.")


def _touching_cells(mesh: Mesh) -> tuple[int, int] | None:
    """Return a vertex of each of two cells that touch, or None, and refuse cells that overlap.

    Any overlap includes a cell on the boundary, so only such pairs are tried, and of those none
    that share a vertex. The test is that of separating axes; barycentric gradients are normals.
    """
    corners, gradients = mesh.points[mesh.cells], cell_geometry(mesh)[1]
    heights = least_heights(gradients)
    bulges, touch = np.zeros(len(corners)), None
    if mesh.curving is not None:
        offsets = mesh.curving.bulges(
            np.arange(len(corners)), Lagrange(mesh.dim, _BULGE_SAMPLES).nodes
        )
        bulges = np.linalg.norm(offsets, axis=2).max(axis=1)
    for first, second in _near_pairs(mesh, corners):
        tolerance = _TOUCH * np.minimum(heights[first], heights[second])
        gaps = _gaps(corners, gradients, first, second, tolerance)
        if (deep := gaps < -tolerance - bulges[first] - bulges[second]).any():
            smaller = min(first[deep.argmax()], second[deep.argmax()], key=heights.__getitem__)
            place = describe_point(corners[smaller].mean(axis=0))
            raise StudyError(f"cells overlap near {place}. If parts lie on one another, {_JOIN}.")
        if (near := np.abs(gaps) <= tolerance).any():
            one, other = mesh.cells[first[near.argmax()]], mesh.cells[second[near.argmax()]]
            distances = np.linalg.norm(mesh.points[one, None] - mesh.points[other], axis=2)
            touch = one[distances.min(axis=1).argmin()], other[0]
    return touch


def _near_pairs(mesh: Mesh, corners: Array) -> Iterator[tuple[Array, Array]]:
    """Yield pairs of cells whose boxes meet and that share no vertex, one being on the boundary."""
    low, high = corners.min(axis=1), corners.max(axis=1)
    centres, sizes = (low + high) / 2, (high - low).max(axis=1) * (1 + _TOUCH)
    outer, every = np.flatnonzero(mesh.boundary().any(axis=1)), np.arange(len(corners))
    # The larger cell of a pair looks for the smaller one.
    for seekers, sought in ((outer, every), (np.setdiff1d(every, outer), outer)):
        tree = KDTree(centres[sought])
        for part in np.array_split(seekers, len(seekers) // (_PAIRS // _PAIRS_PER_CELL) + 1):
            found = tree.query_ball_point(centres[part], sizes[part], p=np.inf, return_sorted=False)
            first = np.repeat(part, [len(neighbours) for neighbours in found])
            second = sought[np.fromiter(chain.from_iterable(found), int)]
            reach = (high[first] - low[first] + high[second] - low[second]) / 2 * (1 + _TOUCH)
            near = (np.abs(centres[first] - centres[second]) <= reach).all(axis=1)
            first, second = first[near], second[near]
            apart = (mesh.cells[first, :, None] != mesh.cells[second, None]).all(axis=(1, 2))
            yield first[apart], second[apart]


def _gaps(corners: Array, gradients: Array, first: Array, second: Array, enough: Array) -> Array:
    """Return the widest gap of each pair along any axis, which is negative if they overlap.

    The costlier axes are tried only where the facets' normals give no more than `enough`.
    """
    a, b = corners[first] - corners[first, :1], corners[second] - corners[first, :1]

    def widest(axes: Array, chosen: Array | slice) -> Array:
        lengths = np.linalg.norm(axes, axis=2)
        along_a, along_b = (cell[chosen] @ axes.transpose(0, 2, 1) for cell in (a, b))
        gaps = np.maximum(
            along_b.min(axis=1) - along_a.max(axis=1), along_a.min(axis=1) - along_b.max(axis=1)
        )
        usable = lengths > _NO_AXIS * lengths.max(axis=1, keepdims=True)
        return np.divide(gaps, lengths, np.full(gaps.shape, -np.inf), where=usable).max(axis=1)

    gaps = widest(np.hstack([gradients[first], gradients[second]]), slice(None))
    if a.shape[2] == 3:  # in space, a plane through two edges may be the only one that separates
        close, (low, high) = gaps <= enough, np.array(list(combinations(range(4), 2))).T
        edges_a, edges_b = (cell[close][:, high] - cell[close][:, low] for cell in (a, b))
        crossed = np.cross(edges_a[:, :, None], edges_b[:, None]).reshape(-1, 6 * 6, 3)
        gaps[close] = np.maximum(gaps[close], widest(crossed, close))
    return gaps
