"""A user's mesh file as a mesh of simplices, with a note of all that was simplified."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError, located
from eigenladder.mesh.boundaries.contacts import contact_notes
from eigenladder.mesh.building import as_asked, build_mesh
from eigenladder.mesh.curving import Curving
from eigenladder.mesh.files.contents import Block, Contents
from eigenladder.mesh.files.cutting import is_curved, offsets, simplices
from eigenladder.mesh.files.elements import dimension, is_simplex
from eigenladder.mesh.files.formats import CAD, read_contents, suffix_of
from eigenladder.mesh.simplices import Mesh

# Cells along a radius of curvature: Netgen's default, and more where curved cells then fold.
_PER_RADIUS = (2.0, 3.0, 5.0)
_PLURALS = {
    "quad": "quadrilaterals",
    "hexahedron": "hexahedra",
    "wedge": "prisms",
    "pyramid": "pyramids",
}


def read_mesh(path: Path, maxh: float | None = None) -> Mesh:
    with located(path):
        if suffix_of(path) in CAD:
            return exact_mesh(lambda per_radius: read_contents(path, maxh, per_radius))
        mesh = interpret(read_contents(path, None, 0))
        notes = contact_notes(mesh)
    if mesh.curving is not None:
        notes.append(
            "The file's curved cells are solved as given. Error estimates are for those cells, "
            "not for the shape that they approximate."
        )
    return replace(mesh, notes=(*mesh.notes, *notes))


def exact_mesh(generate: Callable[[float], Contents]) -> Mesh:
    """`generate` meshes a shape, with so many cells along a radius of curvature."""
    for per_radius in _PER_RADIUS[:-1]:
        contents = generate(per_radius)
        with suppress(StudyError):
            return interpret(contents)
    return interpret(generate(_PER_RADIUS[-1]))


def interpret(contents: Contents) -> Mesh:
    blocks = [block for block in contents.blocks if len(block.nodes)]
    dim = _dimension(blocks, len(contents.points))
    volume, surface = ([b for b in blocks if dimension(b.shape) == own] for own in (dim, dim - 1))
    points, notes = contents.points, list(contents.notes)
    used = np.concatenate([block.nodes.ravel() for block in volume])
    if not (np.abs(points[used]) < 1e100).all():
        raise StudyError("a node has a coordinate that is not a number. Export the mesh again.")
    if dim == 2:
        points = _flatten(points, used, notes)

    cells = np.vstack([simplices(block, points) for block in volume])
    sides = _on_nodes(cells, contents.node_sets) | _named(surface, points)
    mesh = build_mesh(points, cells, sides, _named(volume, points), _curving(volume, points, cells))
    if cut := sorted({_PLURALS[block.shape] for block in volume if not is_simplex(block.shape)}):
        pieces = "two triangles each" if dim == 2 else "tetrahedra"
        notes.append(f"{' and '.join(cut).capitalize()} are cut into {pieces}.")
    if contents.measures is not None:
        whole, own = contents.measures
        outer = {
            name: own[name] for name in mesh.side_names if name in own and name not in mesh.inner
        }
        mesh = as_asked(mesh, whole, outer)
    numbers = {
        "boundary": contents.numbers.get(dim - 1, {}),
        "region": contents.numbers.get(dim, {}),
    }
    return replace(mesh, notes=tuple(notes), numbers=numbers)


def _dimension(blocks: list[Block], point_count: int) -> int:
    if any(block.nodes.min() < 0 or block.nodes.max() >= point_count for block in blocks):
        raise StudyError("has a cell with a node that is not listed. Export it again.")
    dim = max((dimension(block.shape) for block in blocks), default=0)
    if dim < 2:
        raise StudyError(
            "has no triangles, quadrilaterals or solid cells. In Gmsh, add the surface or volume "
            "to a physical group."
        )
    return dim


def _curving(blocks: list[Block], points: Array, cells: Array) -> Curving | None:
    if not any(is_curved(block, points) for block in blocks):
        return None
    # On a quadrilateral face, order n in each variable is degree 2n.
    degree = max(block.order * (1 if is_simplex(block.shape) else 2) for block in blocks)
    counts = [len(simplices(block, points)) for block in blocks]
    higher = np.flatnonzero(np.repeat([block.order > 1 for block in blocks], counts))
    values = [offsets(block, points, degree) for block in blocks if block.order > 1]
    return Curving.of(degree, points[cells], higher, np.concatenate(values))


def _flatten(points: Array, used: Array, notes: list[str]) -> Array:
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


def _named(blocks: list[Block], points: Array) -> dict[str, Array]:
    groups = defaultdict(list)
    for block in blocks:
        for name in block.names:
            groups[name].append(simplices(block, points))
    return {name: np.vstack(rows) for name, rows in groups.items()}


def _on_nodes(cells: Array, node_sets: dict[str, Array]) -> dict[str, Array]:
    """Abaqus files name a boundary by its nodes: these are the outer facets that they span."""
    if not node_sets:
        return {}
    every = np.vstack([np.delete(np.sort(cells, axis=1), k, axis=1) for k in range(cells.shape[1])])
    facets, sharers = np.unique(every, axis=0, return_counts=True)
    outer = facets[sharers == 1]
    sets = {name: nodes for name, nodes in node_sets.items() if not np.isin(cells, nodes).all()}
    return {name: outer[np.isin(outer, nodes).all(axis=1)] for name, nodes in sets.items()}
