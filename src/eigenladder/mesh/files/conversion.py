"""This module turns a user's file into a mesh of simplices, and notes all that it simplifies."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError, located
from eigenladder.mesh.construction import as_asked, build_mesh
from eigenladder.mesh.curved_cells import Curving
from eigenladder.mesh.files.contents import Block, Contents
from eigenladder.mesh.files.elements import CORNERS, dimension, is_simplex
from eigenladder.mesh.files.formats import is_cad, read_contents
from eigenladder.mesh.files.simplex_split import is_curved, offsets, outer_faces, simplices
from eigenladder.mesh.generation.request import ATTEMPTS, MeshRequest
from eigenladder.mesh.lookup import Lookup
from eigenladder.mesh.simplices import Mesh

_PLURALS = {
    "quad": "quadrilaterals",
    "hexahedron": "hexahedra",
    "wedge": "prisms",
    "pyramid": "pyramids",
}
# A coordinate must be smaller, so that a volume, which is its cube, does not overflow.
_HUGE = 1e100
# A coordinate is constant if it varies by less than this share of the mesh's size. This is a
# margin: less would let round-off turn the axes, and more would shorten a tilted mesh.
_CONSTANT = 1e-9
# A tilted mesh is planar if its thickness is below this share of its width. This is a judgement:
# less would refuse rounded coordinates, and more would flatten a curved surface.
_PLANAR = 1e-7


def read_mesh(path: Path, request: MeshRequest | None = None) -> Mesh:
    """Return the checked mesh of a file. A CAD file is meshed as `request` asks."""
    with located(path):
        if is_cad(path):
            return exact_mesh(partial(read_contents, path), request or MeshRequest())
        from eigenladder.mesh.boundaries.contacts import contact_notes  # which is slow to load

        mesh = interpret(read_contents(path))
        notes = contact_notes(mesh)
    if mesh.curving is not None:
        notes.append(
            "The file's curved cells are solved as given. Error estimates are for those cells, "
            "not for the shape that they approximate."
        )
    return replace(mesh, notes=(*mesh.notes, *notes))


def exact_mesh(generate: Callable[[MeshRequest], Contents], request: MeshRequest) -> Mesh:
    """Return the first sound mesh that `generate` makes, with smaller cells at each attempt.

    If none is sound, the last attempt's StudyError is raised.
    """
    for attempt in range(ATTEMPTS - 1):
        with suppress(StudyError):
            return interpret(generate(replace(request, attempt=attempt)))
    return interpret(generate(replace(request, attempt=ATTEMPTS - 1)))


def interpret(contents: Contents) -> Mesh:
    """Return the mesh of the cells of the highest dimension, cut into simplices.

    Blocks of one dimension less, and sets of nodes, name its sides.
    """
    blocks = [block for block in contents.blocks if len(block.nodes)]
    dim = _dimension(blocks, len(contents.points))
    volume, surface = ([b for b in blocks if dimension(b.shape) == d] for d in (dim, dim - 1))
    points, notes = contents.points, list(contents.notes)
    used = np.concatenate([block.nodes.ravel() for block in volume])
    if not (np.abs(points[used]) < _HUGE).all():
        raise StudyError("a node has a coordinate that is not a number. Export the mesh again.")
    if dim == 2:
        points = _flatten(points, used, notes)

    cells = np.vstack([simplices(block, points) for block in volume])
    if not len(cells):
        raise StudyError("all its cells are collapsed, so it has no volume. Mesh it again.")
    sides = _named(surface + _spanned_faces(volume, contents.node_sets, notes), points)
    mesh = build_mesh(points, cells, sides, _named(volume, points), _curving(volume, points, cells))
    if cut := sorted({_PLURALS[block.shape] for block in volume if not is_simplex(block.shape)}):
        pieces = "two triangles each" if dim == 2 else "tetrahedra"
        notes.append(f"{' and '.join(cut).capitalize()} are cut into {pieces}.")
    if contents.measures is not None:
        whole, of_sides = contents.measures
        outer = {
            name: of_sides[name]
            for name in mesh.side_names
            if name in of_sides and name not in mesh.inner
        }
        mesh = as_asked(mesh, whole, outer, contents.least_defect)
    numbers = {
        "boundary": contents.numbers.get(dim - 1, {}),
        "region": contents.numbers.get(dim, {}),
    }
    return replace(mesh, notes=tuple(notes), numbers=numbers, thickness=contents.thickness)


def _dimension(blocks: list[Block], point_count: int) -> int:
    if any(block.nodes.min() < 0 or block.nodes.max() >= point_count for block in blocks):
        raise StudyError("has a cell with a node that is not listed. Export it again.")
    dim = max((dimension(block.shape) for block in blocks), default=0)
    if dim < 2:
        raise StudyError(
            "has no triangles, quadrilaterals or solid cells. Export the body, not only its lines "
            "(Gmsh: add it to a physical group)."
        )
    return dim


def _curving(blocks: list[Block], points: Array, cells: Array) -> Curving | None:
    """Return the patches of the blocks of higher order, or None if all cells are straight."""
    if not any(is_curved(block, points) for block in blocks):
        return None
    # On a quadrilateral face, order n in each variable is degree 2n.
    degree = max(block.order * (1 if is_simplex(block.shape) else 2) for block in blocks)
    counts = [len(simplices(block, points)) for block in blocks]
    higher = np.flatnonzero(np.repeat([block.order > 1 for block in blocks], counts))
    values = [offsets(block, points, degree) for block in blocks if block.order > 1]
    return Curving.of(degree, points[cells], higher, np.concatenate(values))


def _flatten(points: Array, used: Array, notes: list[str]) -> Array:
    """Return two coordinates for each point of a planar mesh, and note any change of axes."""
    spread = np.ptp(points[used], axis=0)
    if spread[2] <= _CONSTANT * spread.max():
        return points[:, :2]
    centred = points - points[used].mean(axis=0)
    _, widths, axes = np.linalg.svd(centred[used], full_matrices=False)
    if widths[2] > _PLANAR * widths[0]:
        raise StudyError("is a curved surface. Give a planar mesh, or fill it with tetrahedra.")
    if spread.min() <= _CONSTANT * spread.max():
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


def _spanned_faces(
    volume: list[Block], node_sets: dict[str, Array], notes: list[str]
) -> list[Block]:
    """A set of nodes names the faces of the boundary that have all their nodes in it."""
    if not node_sets:
        return []
    cells = [block for block in volume if not block.names]
    faces = [face for of_block in outer_faces(cells) for face in of_block]
    used = np.unique(np.concatenate([block.nodes.ravel() for block in cells]))
    corners = {
        node
        for block in cells
        for node in block.nodes[:, : len(CORNERS[block.shape])].ravel().tolist()
    }
    in_use, first_corners = Lookup(used), [Lookup(face.block.nodes[:, 0]) for face in faces]
    blocks, unspanned = [], []
    for name, listed in node_sets.items():
        if len(nodes := used[in_use.places(listed)]) in (0, len(used)):  # such as NALL
            continue
        has_only_corners, spanned = corners.issuperset(nodes.tolist()), []
        for face, lookup in zip(faces, first_corners, strict=True):
            near = lookup.places(nodes)
            needed = (face.block.nodes if has_only_corners else face.nodes)[near]
            named = near[np.isin(needed, nodes).all(axis=1)]
            blocks.append(replace(face.block, nodes=face.block.nodes[named], names=(name,)))
            spanned.append(face.nodes[named].ravel())
        if not np.isin(nodes, np.concatenate(spanned)).all():
            unspanned.append(f"'{name}'")
    if unspanned:
        notes.append(
            "A node set names only whole faces of the boundary. These have other nodes too, which "
            f"count for nothing: {', '.join(unspanned)}."
        )
    return [block for block in blocks if len(block.nodes)]
