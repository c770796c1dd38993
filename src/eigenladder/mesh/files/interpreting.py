"""A user's mesh file as a mesh of simplices, with a note of all that was simplified."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from eigenladder.arrays import Array
from eigenladder.errors import StudyError, located
from eigenladder.mesh.building import build_mesh, describe_point
from eigenladder.mesh.files.formats import Block, Contents, read_contents
from eigenladder.mesh.polygons import cross
from eigenladder.mesh.simplices import Mesh

# Dimension and number of corners.
_SHAPES = {"vertex": (0, 1), "line": (1, 2), "triangle": (2, 3), "quad": (2, 4), "tetra": (3, 4)}


def read_mesh(path: Path) -> Mesh:
    with located(path):
        return _interpret(read_contents(path))


def _interpret(contents: Contents) -> Mesh:
    blocks = [block for block in contents.blocks if len(block.nodes)]
    dim = _dimension(blocks, len(contents.points))
    volume = [block for block in blocks if _SHAPES[block.shape][0] == dim]
    surface = [block for block in blocks if _SHAPES[block.shape][0] == dim - 1]
    points, notes = contents.points, list(contents.notes)
    if dim == 2:
        points = _flatten(points, np.concatenate([b.nodes.ravel() for b in volume]), notes)

    cells = np.vstack([_simplices(block, points) for block in volume])
    sides = _named(surface, points)
    mesh = build_mesh(points, cells, sides, _named(volume, points))
    if any(block.shape == "quad" for block in volume):
        notes.append("Quadrilaterals are cut into two triangles each.")
    if interior := [name for name in sides if name not in mesh.side_names]:
        notes.append(f"Names that lie off the boundary are ignored: {', '.join(interior)}.")
    notes += _check_slits(mesh) + _check_pinches(mesh)

    return replace(mesh, notes=tuple(notes))


def _dimension(blocks: list[Block], point_count: int) -> int:
    for block in blocks:
        if block.shape not in _SHAPES:
            raise StudyError(f"has {block.shape} cells. Mesh it with triangles or tetrahedra.")
        if block.nodes.min() < 0 or block.nodes.max() >= point_count:
            raise StudyError("has a cell with a node that is not listed. Export it again.")
    dim = max((_SHAPES[block.shape][0] for block in blocks), default=0)
    if dim < 2:
        raise StudyError(
            "has no triangles, quadrilaterals or tetrahedra. In Gmsh, add the surface or volume "
            "to a physical group."
        )
    return dim


def _flatten(points: Array, used: Array, notes: list[str]) -> Array:
    if points.shape[1] == 2 or not np.isfinite(points[used]).all():
        return points[:, :2]
    spread = np.ptp(points[used], axis=0)
    if spread[2] <= 1e-9 * spread.max():
        return points[:, :2]
    centred = points - points[used].mean(axis=0)
    _, widths, axes = np.linalg.svd(centred[used], full_matrices=False)
    if widths[2] > 1e-7 * widths[0]:
        raise StudyError("is a curved surface. Give a planar mesh, or fill it with tetrahedra.")
    if spread.min() <= 1e-9 * spread.max():
        kept = np.delete(np.arange(3), spread.argmin())
        notes.append(f"The mesh's {' and '.join('xyz'[k] for k in kept)} are taken as x and y.")
        return points[:, kept]
    notes.append("The mesh lies in a tilted plane: x and y are its principal axes.")
    return np.asarray(centred @ axes[:2].T)


def _simplices(block: Block, points: Array) -> Array:
    corners = block.nodes[:, : _SHAPES[block.shape][1]]
    if block.shape != "quad":
        return corners
    # The shorter diagonal, unless only one lies inside.
    a, b, c, d = points[corners.T][..., :2]
    first_inside = cross(c - a, b - a) * cross(c - a, d - a) < 0
    second_inside = cross(d - b, a - b) * cross(d - b, c - b) < 0
    shorter = np.linalg.norm(c - a, axis=1) <= np.linalg.norm(d - b, axis=1) * (1 + 1e-9)
    first = (first_inside & (shorter | ~second_inside))[:, None]
    halves = np.where(first, corners[:, [0, 1, 2, 0, 2, 3]], corners[:, [0, 1, 3, 1, 2, 3]])
    return halves.reshape(-1, 3)


def _named(blocks: list[Block], points: Array) -> dict[str, Array]:
    groups = defaultdict(list)
    for block in blocks:
        if block.name is not None:
            groups[block.name].append(_simplices(block, points))
    return {name: np.vstack(rows) for name, rows in groups.items()}


def _check_slits(mesh: Mesh) -> list[str]:
    """Cells that meet without sharing nodes leave a slit, which changes every eigenvalue."""
    facets = mesh.facet_vertices(mesh.boundary())
    tree = KDTree(mesh.points[np.unique(facets)])
    tolerance = 1e-9 * mesh.extent
    if tree.query_pairs(tolerance):
        return [
            "Some boundary nodes coincide, so the domain has a slit there. If that is not meant, "
            "merge them (Gmsh: Coherence Mesh)."
        ]
    for end in range(mesh.dim):
        start, stop = mesh.points[facets[:, end - 1]], mesh.points[facets[:, end]]
        nearest = tree.data[tree.query((start + stop) / 2)[1]]
        before, after = (np.linalg.norm(nearest - point, axis=1) for point in (start, stop))
        length = np.linalg.norm(stop - start, axis=1)
        hanging = (np.minimum(before, after) > tolerance) & (before + after < length * (1 + 1e-12))
        if hanging.any():
            place = describe_point(nearest[hanging.argmax()])
            raise StudyError(f"has a hanging node at {place}. Mesh it again, with matching cells.")
    return []


def _check_pinches(mesh: Mesh) -> list[str]:
    """Where the boundary touches itself, more than two of its facets meet."""
    facets = mesh.facet_vertices(mesh.boundary())
    ridges = np.vstack([np.delete(facets, end, axis=1) for end in range(mesh.dim)])
    ridges, sharers = np.unique(ridges, axis=0, return_counts=True)
    if sharers.max() <= 2:
        return []
    place = describe_point(mesh.points[ridges[sharers.argmax(), 0]])
    return [
        f"The boundary touches itself at {place}. Continuous elements couple the two sides there, "
        "which slows convergence badly. Open a gap."
    ]
