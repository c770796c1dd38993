"""Measures, gradients, normals and corners of a mesh."""

from itertools import combinations
from math import factorial

import numpy as np

from eigenladder.arrays import Array
from eigenladder.machine.threads import in_chunks
from eigenladder.mesh.polynomials import Lagrange, MapBasis, derivatives, facet_rule, simplex_rule
from eigenladder.mesh.simplices import Mesh

# Boundary angles that differ by less, in radians, count as equal. This is a margin: less would make
# corners of the rounding along a smooth curve, and more would overlook slight corners.
ANGLE_TOLERANCE = 1e-6
# A cell is flat if its length over its height exceeds this. Half a square has 2, and a mesher's
# tetrahedra have up to 4, so less would count ordinary cells. More would miss stretched ones.
_FLAT = 6
# The Jacobians of this many cells stay in the cache, as a rule of thumb. More would spill out of
# it, and fewer would spend the time in Python's loop.
_CELLS = 32
# A curved cell's Jacobian is sampled at the points of a rule of this degree. This is a judgement:
# fewer points would miss small folds, and more would take longer.
_FOLD_RULE = 6


def cell_geometry(mesh: Mesh, cells: slice | Array = slice(None)) -> tuple[Array, Array]:
    """Return volumes (cells,) and barycentric gradients (cells, dim + 1, dim) of straight cells."""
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
    """Return the length or area of each facet, from the results of `cell_geometry`.

    The length of a barycentric gradient is one over the height above its facet.
    """
    inverse_heights = np.sqrt(np.einsum("cfi,cfi->cf", gradients, gradients))
    return gradients.shape[2] * volumes[:, None] * inverse_heights


def least_heights(gradients: Array) -> Array:
    """Return each cell's height above its largest facet, from the gradients of `cell_geometry`."""
    return np.asarray(1 / np.linalg.norm(gradients, axis=2).max(axis=1))


def longest_edge(mesh: Mesh) -> float:
    def longest_squared(part: slice) -> float:
        corners = mesh.points[mesh.cells[part].T]
        spans = (a - b for a, b in combinations(corners, 2))
        return max(float(np.einsum("ci,ci->c", span, span).max()) for span in spans)

    return float(np.sqrt(max(in_chunks(longest_squared, len(mesh.cells)))))


def cell_lengths(mesh: Mesh) -> Array:
    """Return the diagonal of each cell's bounding box."""
    return np.asarray(np.linalg.norm(np.ptp(mesh.points[mesh.cells], axis=1), axis=1))


def has_flat_cells(mesh: Mesh) -> bool:
    """Tell whether over a tenth of the volume lies in cells that are far longer than high."""
    volumes, gradients = cell_geometry(mesh)
    heights = least_heights(gradients)
    return bool(volumes[cell_lengths(mesh) > _FLAT * heights].sum() > volumes.sum() / 10)


def has_needles(mesh: Mesh) -> bool:
    """Tell whether over a tenth of the volume lies in cells that are long in one direction only."""
    if mesh.dim == 2:
        return has_flat_cells(mesh)
    (volumes, gradients), lengths = cell_geometry(mesh), cell_lengths(mesh)
    widths = 2 * facet_measures(volumes, gradients).max(axis=1) / lengths
    return bool(volumes[lengths > _FLAT * widths].sum() > volumes.sum() / 10)


def positions(mesh: Mesh, cells: Array, points: Array) -> Array:
    """Return the coordinates (cells, points, dim) of barycentric points in cells as curved.

    `points` is one array for all `cells`, or has a first axis with an entry for each.
    """
    straight = points @ mesh.points[mesh.cells[cells]]
    return straight if mesh.curving is None else straight + mesh.curving.bulges(cells, points)


def jacobians(mesh: Mesh, cells: Array, points: Array) -> Array:
    """Return the derivatives (cells, points, dim, dim) of `positions`.

    They are taken along all barycentric coordinates but the last.
    """
    return derivatives(lambda at: positions(mesh, cells, at), points)


def folded_cells(mesh: Mesh) -> Array:
    """Mark the cells that are curved so much that their Jacobian changes its sign."""
    folded = np.zeros(len(mesh.cells), bool)
    if mesh.curving is not None:
        # Sample the inside only: two edges on one smooth curve make a cell flat where they meet.
        cells, points = (
            np.flatnonzero(mesh.curving.patch >= 0),
            simplex_rule(mesh.dim, _FOLD_RULE)[0],
        )
        folded[cells] = np.ptp(np.sign(np.linalg.det(jacobians(mesh, cells, points))), axis=1) > 0
    return folded


def area_vectors(mesh: Mesh, cell: Array, facet: Array, points: Array) -> Array:
    """Return the outward normals at barycentric points on the facets (`cell`, `facet`).

    They are scaled so that their mean length over a facet is its measure.
    """
    jacobian = jacobians(mesh, cell, points)
    slopes = np.vstack([np.eye(mesh.dim), -np.ones(mesh.dim)])[facet][:, None, None]
    scale = np.abs(np.linalg.det(jacobian))[..., None] / factorial(mesh.dim - 1)
    return -scale * (slopes @ np.linalg.inv(jacobian))[:, :, 0]


def true_volumes(mesh: Mesh) -> Array:
    """Return the volume of each cell as it is curved."""
    volumes, gradients = cell_geometry(mesh)
    if mesh.curving is not None:
        cells = np.flatnonzero(mesh.curving.patch >= 0)
        basis = Lagrange(mesh.dim, mesh.curving.degree)
        points, weights = simplex_rule(mesh.dim, 2 * basis.degree)
        slopes = basis.derivatives(points).transpose(2, 0, 1)
        # In its barycentric coordinates, a straight cell's Jacobian is the identity.
        bulges = mesh.curving.bulges(cells, basis.nodes) @ gradients[cells, :-1].mT
        for part in np.array_split(np.arange(len(cells)), len(cells) // _CELLS + 1):
            stretches = np.tensordot(slopes, bulges[part], (2, 1)).transpose(0, 3, 1, 2)
            stretches += np.eye(mesh.dim)[:, :, None, None]
            volumes[cells[part]] *= weights @ np.abs(determinants(stretches))
    return volumes


def determinants(matrices: Array) -> Array:
    """Return determinants over the first two axes.

    LAPACK would take ten times as long for so many small matrices.
    """
    if len(matrices) == 2:
        return matrices[0, 0] * matrices[1, 1] - matrices[0, 1] * matrices[1, 0]
    return (matrices[0] * np.cross(matrices[1], matrices[2], axis=0)).sum(axis=0)


def true_measures(mesh: Mesh, marked: Array) -> Array:
    """Return the length or area of each marked facet as it is curved."""
    cell, facet = np.nonzero(marked)
    rules, weights = facet_rule(mesh.dim, 0 if mesh.curving is None else 2 * mesh.curving.degree)
    measures = np.empty(len(cell))
    for number, points in enumerate(rules):
        alike = facet == number
        measures[alike] = (
            np.linalg.norm(area_vectors(mesh, cell[alike], facet[alike], points), axis=2) @ weights
        )
    return measures


def volumes_lost(mesh: Mesh, degree: int) -> Array:
    """Return the volume that each cell's boundary facets sweep when its map is cut to `degree`.

    The map is interpolated at the nodes of `MapBasis`. Gains count as losses.
    """
    lost = np.zeros(len(mesh.cells))
    if mesh.curving is None:
        return lost
    basis, (volumes, gradients) = MapBasis(mesh.dim, degree), cell_geometry(mesh)
    rules, weights = facet_rule(mesh.dim, mesh.curving.degree)
    for facet, points in enumerate(rules):
        cells = np.flatnonzero(mesh.boundary()[:, facet])
        interpolated = basis.values(points) @ mesh.curving.bulges(cells, basis.nodes)
        mean_offsets = weights @ (mesh.curving.bulges(cells, points) - interpolated)
        areas = mesh.dim * volumes[cells, None] * gradients[cells, facet]
        lost[cells] += np.abs((mean_offsets * areas).sum(axis=1))
    return lost


def boundary_angles(mesh: Mesh) -> tuple[Array, Array]:
    """Return the vertices of a planar boundary as points, and their interior angles."""
    on_boundary = np.unique(mesh.facet_vertices(mesh.boundary()))
    cells = np.flatnonzero(np.isin(mesh.cells, on_boundary).any(axis=1))
    jacobian, corners = jacobians(mesh, cells, np.eye(3)), np.eye(3)[:, :2]
    # These are the tangents of the two edges that leave each vertex of each cell.
    a, b = (
        np.einsum("cvij,vj->cvi", jacobian, np.roll(corners, turn, axis=0) - corners)
        for turn in (1, -1)
    )
    angles = np.arctan2(np.abs(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0]), (a * b).sum(axis=2))
    total = np.bincount(mesh.cells[cells].ravel(), angles.ravel())
    return mesh.points[on_boundary], total[on_boundary]


def reentrant_corners(mesh: Mesh) -> tuple[Array, Array]:
    """Return the points and angles of `boundary_angles` where the angle exceeds pi."""
    points, angles = boundary_angles(mesh)
    reentrant = angles > np.pi + ANGLE_TOLERANCE
    return points[reentrant], angles[reentrant]


def components(simplices: Array, count: int) -> Array:
    """Return a label for each of `count` nodes, equal where a chain of the rows joins them."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    first = np.repeat(simplices[:, 0], simplices.shape[1])
    graph = coo_array((np.ones(first.size), (first, simplices.ravel())), shape=(count, count))
    return np.asarray(connected_components(graph, directed=False)[1])


def junctions(mesh: Mesh, marked: Array) -> Array:
    """Return the vertices at which more than two marked facets meet, in space along an edge."""
    facets = np.unique(mesh.facet_vertices(marked), axis=0)
    ridges = np.vstack([np.delete(facets, end, axis=1) for end in range(mesh.dim)])
    ridges, sharers = np.unique(ridges, axis=0, return_counts=True)
    return np.unique(ridges[sharers > 2])


def touches_every_part(mesh: Mesh, marked: Array) -> bool:
    """Tell whether each connected part of the mesh has a marked facet."""
    part = components(mesh.facets, int(mesh.facets.max()) + 1)
    return len(np.unique(part[mesh.facets[marked]])) == part.max() + 1
