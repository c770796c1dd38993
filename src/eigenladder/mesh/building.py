"""From loose cells and names, as generators and files give them, to a checked mesh."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError
from eigenladder.mesh.geometry import cell_geometry
from eigenladder.mesh.simplices import Mesh, Names

UNNAMED = "unnamed"

_BOX_SIDES = {
    2: [("left", "right"), ("bottom", "top")],
    3: [("left", "right"), ("front", "back"), ("bottom", "top")],
}


def build_mesh(
    points: Array,
    cells: Array,
    sides: Mapping[str, Array] | None = None,
    regions: Mapping[str, Array] | None = None,
) -> Mesh:
    """Names map to rows of vertex numbers. The boundary itself comes from the topology.

    Cells may repeat and have any orientation, points may be unused, and names may overlap or
    cover interior facets.
    """
    used = np.unique(cells)
    number = np.full(len(points), -1, dtype=np.int32)
    number[used] = np.arange(len(used))

    def renumbered(groups: Mapping[str, Array] | None) -> dict[str, Array]:
        return {name: np.sort(number[rows], axis=1) for name, rows in (groups or {}).items()}

    cells = np.sort(number[cells], axis=1)
    cells = cells[np.sort(np.unique(_as_keys(cells), return_index=True)[1])]
    points = np.ascontiguousarray(points[used], dtype=float)
    _check_volumes(points[cells])
    tags, region_names = _tag(_membership(cells, renumbered(regions)), len(cells))
    mesh = Mesh(points, cells, tags, np.full_like(cells, -1), {}, region_names)

    sharers = np.bincount(mesh.facets.ravel())[mesh.facets]
    _refuse_cells(mesh, sharers.max(axis=1) > 2, "shares a side with two other cells")
    mesh = replace(mesh, sides=np.where(sharers == 1, 0, -1).astype(np.int32))
    _check_folds(mesh)
    return name_sides(mesh, _membership(mesh.facet_vertices(mesh.boundary()), renumbered(sides)))


def name_sides(mesh: Mesh, members: Mapping[str, Array]) -> Mesh:
    """Name the boundary by masks over its facets, in the order of `Mesh.facet_vertices`."""
    sides, boundary = mesh.sides.copy(), mesh.boundary()
    sides[boundary], names = _tag(members, int(boundary.sum()))
    return replace(mesh, sides=sides, side_names=names)


def box_sides(mesh: Mesh) -> dict[str, Array]:
    """Masks of the boundary facets on each side of the bounding box."""
    corners = mesh.points[mesh.facet_vertices(mesh.boundary())]
    bounds = mesh.points.min(axis=0), mesh.points.max(axis=0)
    tolerance = 1e-9 * (bounds[1] - bounds[0])
    return {
        name: (np.abs(corners[:, :, axis] - bound[axis]) <= tolerance[axis]).all(axis=1)
        for axis, pair in enumerate(_BOX_SIDES[mesh.dim])
        for name, bound in zip(pair, bounds, strict=True)
    }


def _as_keys(rows: Array) -> Array:
    rows = np.ascontiguousarray(rows, dtype=np.int32)
    return rows.view(np.dtype((np.void, 4 * rows.shape[1]))).ravel()


def _membership(rows: Array, groups: Mapping[str, Array]) -> dict[str, Array]:
    return {name: np.isin(_as_keys(rows), _as_keys(group)) for name, group in groups.items()}


def _tag(members: Mapping[str, Array], count: int) -> tuple[Array, Names]:
    """One tag for each combination of names that occurs."""
    masks = {name: mask for name, mask in members.items() if mask.any()}
    nameless = ~np.any([np.zeros(count, dtype=bool), *masks.values()], axis=0)
    if nameless.any():
        masks[UNNAMED] = nameless | masks.get(UNNAMED, False)
    tags = np.zeros(count, dtype=np.int64)
    for mask in masks.values():
        tags = np.unique(2 * tags + mask, return_inverse=True)[1]
    return tags.astype(np.int32), {name: np.unique(tags[m]).tolist() for name, m in masks.items()}


def describe_point(point: Array) -> str:
    return "(" + ", ".join(f"{coordinate:.6g}" for coordinate in point) + ")"


def _check_volumes(corners: Array) -> None:
    if not np.isfinite(corners).all():
        raise StudyError("a node has a coordinate that is not a number. Export the mesh again.")
    spans = corners[:, 1:] - corners[:, :1]
    size = np.abs(spans).max(axis=(1, 2)) ** spans.shape[1]
    flat = np.abs(np.linalg.det(spans)) <= 1e-12 * size
    if flat.any():
        place = describe_point(corners[flat.argmax()].mean(axis=0))
        raise StudyError(f"the cell at {place} is degenerate: it has no volume. Mesh it again.")


def _check_folds(mesh: Mesh) -> None:
    """Neighbours must lie on opposite sides of the facet that they share."""
    inward = cell_geometry(mesh)[1]
    twins = mesh.twins()
    agreement = (inward * inward.reshape(-1, mesh.dim)[twins]).sum(axis=2)
    _refuse_cells(mesh, ((twins >= 0) & (agreement > 0)).any(axis=1), "overlaps its neighbour")


def _refuse_cells(mesh: Mesh, faulty: Array, fault: str) -> None:
    if faulty.any():
        place = describe_point(mesh.points[mesh.cells[faulty.argmax()]].mean(axis=0))
        raise StudyError(f"the cell at {place} {fault}. Mesh it again.")
