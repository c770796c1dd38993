"""The formats that meshio reads well, with the groups that each has in its own way."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import meshio
import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError
from eigenladder.mesh.files.contents import Block, Contents, group_names
from eigenladder.mesh.files.elements import CORNERS, dimension, vtk_nodes

_READERS = {
    "vtu": meshio.vtu,
    "xdmf": meshio.xdmf,
    "inp": meshio.abaqus,
    "mesh": meshio.medit,
    "med": meshio.med,
}

# The arrays in which meshio, Gmsh, Medit and Salome put group numbers, and those that hold none.
_GROUP_KEYS = ("gmsh:physical", "CellEntityIds", "medit:ref", "cell_tags")
_OTHER_KEYS = ("gmsh:geometrical", "vtkOriginalCellIds", "vtkGhostType")
_MAX_GROUPS = 5000  # an array with more values numbers cells, not groups


def read_exchange(path: Path, suffix: str) -> Contents:
    try:
        mesh = _READERS[suffix].read(str(path))
    except (meshio.ReadError, KeyError) as error:  # the two ways in which it meets an unknown cell
        raise StudyError(
            f"is truncated or damaged, or has cells that are not read in this format ({error!r}). "
            "Export it again, best as Gmsh's .msh."
        ) from None
    key, notes = _group_key(mesh)
    named: dict[int, dict[int, str]] = {dim: {} for dim in range(4)}
    for name, value in mesh.field_data.items():
        if np.shape(value) == (2,) and value[1] in named:
            named[int(value[1])][int(value[0])] = name
    names = {dim: group_names(own) for dim, own in named.items()}
    families = getattr(mesh, "cell_tags", {})

    def blocks_of(position: int, cells: Any) -> Iterator[Block]:
        shape, count = cells.type.rstrip("0123456789"), cells.data.shape[-1]
        if shape not in CORNERS or count > len(vtk_nodes(shape)):
            raise StudyError(f"has {cells.type} cells, which are not read. Save it as Gmsh's .msh.")

        def block(members: Array | slice, *own: str) -> Block:
            order = 1 + (count > len(CORNERS[shape]))
            return Block(
                shape, cells.data[members].astype(np.int64), own, order, vtk_nodes(shape)[:count]
            )

        yield block(slice(None))
        for name, members in mesh.cell_sets.items():
            if position < len(members) and members[position] is not None and len(members[position]):
                yield block(np.asarray(members[position], int), name)
        tags = np.ravel(mesh.cell_data[key][position]).astype(int) if key else np.empty(0, int)
        for tag in np.unique(tags).tolist():
            if tag or key not in _GROUP_KEYS:
                own: Any = families.get(tag) or names[dimension(shape)][0].get(tag, [str(tag)])
                yield block(tags == tag, *own)

    blocks = [
        b
        for k, cells in enumerate(mesh.cells)
        if cells.type != "vertex"
        for b in blocks_of(k, cells)
    ]
    points = np.pad(mesh.points.astype(float), ((0, 0), (0, 3 - mesh.points.shape[1])))
    return Contents(points, blocks, notes, {d: own[1] for d, own in names.items()}, mesh.point_sets)


def _group_key(mesh: Any) -> tuple[str | None, tuple[str, ...]]:
    def holds_groups(key: str) -> bool:
        values = np.concatenate([np.ravel(part) for part in mesh.cell_data[key]])
        whole = len(values) == sum(map(len, mesh.cells)) and (values == np.rint(values)).all()
        return bool(whole and key not in _OTHER_KEYS and len(np.unique(values)) <= _MAX_GROUPS)

    keys = sorted(filter(holds_groups, mesh.cell_data), key=lambda key: key not in _GROUP_KEYS)
    if len(keys) > 1:
        return keys[0], (
            f"Groups are taken from the cell data {keys[0]}, not from {', '.join(keys[1:])}.",
        )
    return next(iter(keys), None), ()
