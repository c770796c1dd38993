"""This module reads Netgen's meshes, from a .vol file or from its mesher."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path
from typing import Any

import ngsolve as ng
import numpy as np
from netgen.meshing import Mesh as NetgenMesh
from netgen.meshing import NgException

from eigenladder.arrays import Array
from eigenladder.mesh.files.contents import PERIODIC, Block, Contents, group_names
from eigenladder.mesh.files.elements import CORNERS, dimension, gmsh_lattice, is_simplex
from eigenladder.mesh.files.raw import bytes_of, damaged, plain_copy
from eigenladder.mesh.polynomials import Lagrange

_SHAPES = {"SEGM": "line", "TRIG": "triangle", "QUAD": "quad", "TET": "tetra"}
_SHAPES |= {"HEX": "hexahedron", "PRISM": "wedge", "PYRAMID": "pyramid"}
# Where the orders differ, this says which of our reference corners each of NGSolve's is.
_CORNER_ORDER = {"triangle": [1, 2, 0], "tetra": [1, 2, 3, 0], "wedge": [1, 2, 0, 4, 5, 3]}
# A simplex is tested for curvature at the nodes of this degree. This is a judgement: fewer nodes
# might miss a bulge, and more would take longer.
_PROBE_DEGREE = 4
# An offset below this share of the coordinates is round-off. This is a margin: less would sample
# straight cells in full, and more would flatten slight curves.
_STRAIGHT = 1e-14
# A geometry is curved if curving changes the boundary's measure by more than this margin above
# round-off.
_LEAST_CHANGE = 1e-9
# A change beyond this rough limit means that the file's surface numbers no longer fit its geometry.
_MOST_CHANGE = 0.5


def read(path: Path) -> Contents:
    if b"endmesh" not in (data := bytes_of(path)):
        raise damaged("'endmesh' is missing")
    source = NetgenMesh()
    with plain_copy(data.replace(b"\r\n", b"\n"), "vol") as copy:
        source.Load(copy)
    notes = [PERIODIC] * bool(source.GetIdentifications())
    mesh = ng.Mesh(source)
    has_middle_nodes = len(source.Coordinates()) > mesh.nv
    order = max(source.GetCurveOrder(), 1 + has_middle_nodes)
    contents = netgen_contents(mesh, order)
    if order == 1 and _geometry_is_curved(mesh):
        notes.append(
            "The file's cells are straight, and are solved so, though its geometry is curved. "
            "Call Curve() before saving it."
        )
    return replace(contents, notes=tuple(notes))


def netgen_contents(mesh: Any, order: int) -> Contents:
    """Return the cells and sides of an NGSolve mesh that is curved to `order`."""
    source = mesh.ngmesh
    dim = 3 if len(source.Elements3D()) else 2
    # Of a surface in space, NGSolve calls the cells BND and the sides BBND.
    kinds = {dim: ng.VOL, dim - 1: ng.BND} if dim == mesh.dim else {2: ng.BND, 1: ng.BBND}
    points = [np.pad(source.Coordinates(), ((0, 0), (0, 3 - mesh.dim)))]
    labels = {ng.VOL: mesh.GetMaterials, ng.BND: mesh.GetBoundaries, ng.BBND: mesh.GetBBoundaries}
    curved, blocks, numbers = [], [], {}
    for cell_dim, kind in kinds.items():
        given = {k: name for k, name in enumerate(labels[kind](), 1) if name not in ("", "default")}
        names, numbers[cell_dim] = group_names(given)
        groups = defaultdict(list)
        for cell in mesh.Elements(kind):
            groups[_SHAPES[cell.type.name], cell.index + 1].append(
                [cell.nr, *(v.nr for v in cell.vertices)]
            )
        for (shape, index), rows in groups.items():
            cells, nodes = np.array(rows)[:, 0], np.array(rows)[:, 1:]
            blocks.append(Block(shape, nodes, names.get(index, (str(index),))))
            if order > 1 and cell_dim == dim:
                curved += _curved(mesh, kind, shape, order, nodes, cells, points)
    # Of a cell that is listed twice the first counts, so the curved ones lead.
    return Contents(np.vstack(points), curved + blocks, numbers=numbers)


def _curved(
    mesh: Any, kind: Any, shape: str, order: int, nodes: Array, cells: Array, points: list[Array]
) -> list[Block]:
    """Return a block of the cells that may be curved, and add their further nodes to `points`."""
    corners, dim = CORNERS[shape], dimension(shape)
    with_ones = np.column_stack([corners, np.ones(len(corners))])
    to_ngsolve = np.linalg.lstsq(with_ones, corners[_CORNER_ORDER.get(shape, slice(None))])[0]
    template = mesh.MapToAllElements(ng.IntegrationRule([(0.0,) * dim], [1.0]), kind)

    def sampled(chosen: Array, reference: Array) -> Array:
        places = np.repeat(template[chosen], len(reference))
        for name, axis in zip(
            "xyz", (reference @ to_ngsolve[:-1] + to_ngsolve[-1]).T, strict=False
        ):
            places[name] = np.tile(axis, len(chosen))
        return np.asarray(ng.CF((ng.x, ng.y, ng.z))(places)).reshape(len(chosen), -1, 3)

    reference = gmsh_lattice(shape, order)[len(corners) :] / order
    if is_simplex(shape):
        probes = Lagrange(dim, _PROBE_DEGREE).nodes
        ends = points[0][nodes]
        offsets = np.abs(sampled(cells, probes[:, 1:]) - probes @ ends).max(axis=(1, 2))
        bent = offsets > _STRAIGHT * np.abs(ends).max(axis=(1, 2))
        nodes, cells, lattice = nodes[bent], cells[bent], Lagrange(dim, order).nodes
        reference = lattice[lattice.max(axis=1) < 1, 1:]
    if not len(cells):
        return []
    further = sum(map(len, points)) + np.arange(len(cells) * len(reference)).reshape(len(cells), -1)
    points.append(sampled(cells, reference).reshape(-1, 3))
    return [Block(shape, np.hstack([nodes, further]), (), order, np.vstack([corners, reference]))]


def _geometry_is_curved(mesh: Any) -> bool:
    """Tell whether curving the mesh, which is done in place, changes its boundary's measure."""
    straight = ng.Integrate(1, mesh, ng.BND)
    try:
        change = abs(ng.Integrate(1, mesh.Curve(2), ng.BND) / straight - 1)
        return bool(_LEAST_CHANGE < change < _MOST_CHANGE)
    except NgException:  # the file has no geometry
        return False
