"""Measures, gradients, arcs and corners of a mesh."""

from itertools import combinations
from math import factorial

import numpy as np

from eigenladder.arrays import Array
from eigenladder.machine.threads import in_chunks
from eigenladder.mesh.simplices import Mesh

# Boundary angles that differ by less, in radians, count as equal.
ANGLE_TOLERANCE = 1e-6


def cell_geometry(mesh: Mesh, cells: slice | Array = slice(None)) -> tuple[Array, Array]:
    """Volumes (cells,) and barycentric gradients (cells, dim + 1, dim) of straight cells."""
    corners = mesh.points[mesh.cells[cells]]
    spans = corners[:, :-1] - corners[:, -1:]
    gradients = np.empty_like(corners)
    if mesh.dim == 2:
        gradients[:, :2] = spans[:, ::-1, ::-1] * np.array([[1, -1], [-1, 1]])
    else:
        gradients[:, :3] = np.cross(spans[:, [1, 2, 0]], spans[:, [2, 0, 1]])
    determinant = np.einsum("ci,ci->c", spans[:, 0], gradients[:, 0])
    gradients[:, -1] = -np.einsum("cji->ci", gradients[:, :-1])
    return np.abs(determinant) / factorial(mesh.dim), gradients / determinant[:, None, None]


def facet_measures(volumes: Array, gradients: Array) -> Array:
    """The length or area of each facet: a barycentric gradient is one over the height."""
    inverse_heights = np.sqrt(np.einsum("cfi,cfi->cf", gradients, gradients))
    return gradients.shape[2] * volumes[:, None] * inverse_heights


def longest_edge(mesh: Mesh) -> float:
    def longest_squared(part: slice) -> float:
        corners = mesh.points[mesh.cells[part].T]
        spans = (a - b for a, b in combinations(corners, 2))
        return max(float(np.einsum("ci,ci->c", span, span).max()) for span in spans)

    return float(np.sqrt(max(in_chunks(longest_squared, len(mesh.cells)))))


def curved_edges(mesh: Mesh) -> tuple[Array, Array, Array]:
    """The cell, facet and half-angle of each circular edge."""
    arcs = np.zeros((0, 3)) if mesh.arcs is None else mesh.arcs
    cell, facet = np.nonzero(arcs)
    return cell, facet, arcs[cell, facet]


def edge_frames(mesh: Mesh, cell: Array, facet: Array) -> tuple[Array, Array]:
    """Unit outward normals of triangles' edges, and the chords from the low end to the high."""
    inward = cell_geometry(mesh, cell)[1][np.arange(len(cell)), facet]
    ends = np.take_along_axis(mesh.cells[cell], np.array([[1, 2], [0, 2], [0, 1]])[facet], axis=1)
    chords = mesh.points[ends[:, 1]] - mesh.points[ends[:, 0]]
    return -inward / np.linalg.norm(inward, axis=1, keepdims=True), chords


def arc_offsets(mesh: Mesh, position: Array) -> Array:
    """How far each circular edge lies off its chord at `position` (edges, n) in [-1, 1]."""
    cell, facet, half_angle = curved_edges(mesh)
    normals, chords = edge_frames(mesh, cell, facet)
    a = half_angle[:, None]
    along = np.sin(a * position) / np.sin(a) - position
    across = 2 * np.sin(a * (1 + position) / 2) * np.sin(a * (1 - position) / 2) / np.sin(a)
    outward = normals * np.linalg.norm(chords, axis=1, keepdims=True)
    return (along[..., None] * chords[:, None] + across[..., None] * outward[:, None]) / 2


def reentrant_corners(mesh: Mesh) -> tuple[Array, Array]:
    """The points of a planar boundary whose interior angle exceeds pi, and those angles."""
    corners = mesh.points[mesh.cells]
    a, b = np.roll(corners, 1, axis=1) - corners, np.roll(corners, -1, axis=1) - corners
    sines = np.abs(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])
    angles = np.arctan2(sines, (a * b).sum(axis=2))
    if mesh.arcs is not None:
        angles += mesh.arcs.sum(axis=1, keepdims=True) - mesh.arcs
    total = np.bincount(mesh.cells.ravel(), angles.ravel())
    on_boundary = np.unique(mesh.facet_vertices(mesh.boundary()))
    reentrant = on_boundary[total[on_boundary] > np.pi + ANGLE_TOLERANCE]
    return mesh.points[reentrant], total[reentrant]


def components(simplices: Array, count: int) -> Array:
    """A label for each of `count` nodes, equal where a chain of the given rows joins them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first = np.repeat(simplices[:, 0], simplices.shape[1])
    graph = coo_array((np.ones(first.size), (first, simplices.ravel())), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])
