"""This module makes a checked mesh from the loose cells and names of a generator or a file."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError
from eigenladder.mesh.curved_cells import Curving
from eigenladder.mesh.geometry import cell_geometry, folded_cells, true_measures, true_volumes
from eigenladder.mesh.lookup import Lookup
from eigenladder.mesh.simplices import Mesh, Names

UNNAMED = "unnamed"

# A curved mesh may miss its shape's measures by this share. CAD kernels integrate splines to about
# 1e-5, so less would refuse sound meshes, and more would pass wrong shapes.
_MISFIT = 1e-4
# A straight mesh is exact but for rounding, and this is a margin above that, with the same trade.
_STRAIGHT_MISFIT = 1e-8

_BOX_SIDES = {
    2: [("left", "right"), ("bottom", "top")],
    3: [("left", "right"), ("front", "back"), ("bottom", "top")],
}
# A vertex this near a side of the bounding box, relative to the box, lies on it. This is a margin:
# less would lose sides to round-off, and more would take in facets beside them.
_ON_BOX = 1e-9
# A cell has no volume if its determinant is below this share of size**dim. This is a margin above
# round-off: less would pass collapsed cells, and more would refuse thin ones.
_DEGENERATE = 1e-12


def build_mesh(
    points: Array,
    cells: Array,
    sides: Mapping[str, Array] | None = None,
    regions: Mapping[str, Array] | None = None,
    curving: Curving | None = None,
) -> Mesh:
    """Return the mesh of these cells, or raise StudyError if one is degenerate or folded.

    `sides` and `regions` map names to rows of vertex numbers. The boundary itself comes from the
    topology. Cells may repeat and have any orientation, points may be unused, and names may overlap
    or cover interior facets.
    """
    used = np.unique(cells)
    number = np.full(len(points), -1, dtype=np.int32)
    number[used] = np.arange(len(used))

    def renumbered(groups: Mapping[str, Array] | None) -> dict[str, Array]:
        return {name: np.sort(number[rows], axis=1) for name, rows in (groups or {}).items()}

    order = np.argsort(cells, axis=1)
    cells = np.take_along_axis(number[cells], order, axis=1)
    distinct = np.sort(np.unique(_row_numbers(cells), return_index=True)[1])
    cells = cells[distinct]
    if curving is not None:
        curving = curving.within(distinct, np.eye(cells.shape[1])[order[distinct]])
    points = np.ascontiguousarray(points[used], dtype=float)
    _check_volumes(points[cells])
    tags, region_names = _tag(_places(cells, renumbered(regions)), len(cells))
    mesh = Mesh(points, cells, tags, np.full_like(cells, -1), {}, region_names, curving)

    sharers = np.bincount(mesh.facets.ravel())[mesh.facets]
    _refuse_cells(mesh, sharers.max(axis=1) > 2, "shares a side with two other cells")
    mesh = replace(mesh, sides=np.where(sharers == 1, 0, -1).astype(np.int32))
    _check_folds(mesh)
    _refuse_cells(
        mesh, folded_cells(mesh), "is curved so much that it folds", "Mesh it more finely there."
    )
    return _with_named_facets(mesh, renumbered(sides))


def _with_named_facets(mesh: Mesh, named: Mapping[str, Array]) -> Mesh:
    """Find each name's rows of vertices among the facets, on the boundary and inside."""
    # An inner facet can have a name only if all its vertices occur in the named rows.
    near = np.isin(mesh.cells, np.concatenate([[], *(rows.ravel() for rows in named.values())]))
    candidates = mesh.boundary() | (near.sum(axis=1, keepdims=True) - near == mesh.dim)
    facets = np.flatnonzero(candidates)
    places = _places(mesh.facet_vertices(candidates), named)
    is_outer, inner, outer = mesh.boundary().ravel(), {}, {}
    place_on_boundary = np.cumsum(is_outer) - 1
    for name, among_candidates in places.items():
        members = facets[among_candidates]
        outer[name] = place_on_boundary[members[is_outer[members]]]
        if len(inside := members[~is_outer[members]]):
            inner[name] = np.zeros(candidates.shape, bool)
            inner[name].flat[inside] = True
    return _with_side_names(replace(mesh, inner=inner), outer)


def name_sides(mesh: Mesh, members: Mapping[str, Array]) -> Mesh:
    """Name the boundary by masks over its facets, in the order of `Mesh.facet_vertices`."""
    return _with_side_names(mesh, {name: np.flatnonzero(mask) for name, mask in members.items()})


def _with_side_names(mesh: Mesh, places: Mapping[str, Array]) -> Mesh:
    sides, boundary = mesh.sides.copy(), mesh.boundary()
    sides[boundary], names = _tag(places, int(boundary.sum()))
    return replace(mesh, sides=sides, side_names=names)


def as_asked(
    mesh: Mesh, measure: float, sides: Mapping[str, float], least_defect: float = 0.0
) -> Mesh:
    """Return the mesh of an exact shape, or raise StudyError if its measures are not the shape's.

    `measure` is the shape's area or volume, and `sides` has the measure of each named side. A
    curved mesh keeps the largest relative error as its `defect`, or `least_defect` if larger.
    """
    measures = np.bincount(mesh.sides[mesh.boundary()], true_measures(mesh, mesh.boundary()))
    whole, part = ("area", "length") if mesh.dim == 2 else ("volume", "area")
    pairs = {f"its {whole}": (true_volumes(mesh).sum(), measure)}
    for name, asked in sides.items():
        pairs[f"the {part} of '{name}'"] = measures[mesh.side_names.get(name, [])].sum(), asked
    errors = {what: abs(found / asked - 1) for what, (found, asked) in pairs.items()}
    worst = max(errors, key=errors.__getitem__)
    if errors[worst] > (_MISFIT if mesh.curving else _STRAIGHT_MISFIT):
        raise StudyError(
            f"the mesh is not the shape that was asked for: {worst} is {pairs[worst][0]:.8g}, not "
            f"{pairs[worst][1]:.8g}. Keep holes and slits inside and apart, give a gap of no width "
            "under `slits`, or try a smaller maxh."
        )
    curving = mesh.curving and replace(mesh.curving, defect=float(max(errors[worst], least_defect)))
    return replace(mesh, curving=curving)


def box_sides(mesh: Mesh) -> dict[str, Array]:
    """Return a mask over the boundary facets for each side of the bounding box."""
    corners = mesh.points[mesh.facet_vertices(mesh.boundary())]
    bounds = mesh.points.min(axis=0), mesh.points.max(axis=0)
    tolerance = _ON_BOX * (bounds[1] - bounds[0])
    return {
        name: (np.abs(corners[:, :, axis] - bound[axis]) <= tolerance[axis]).all(axis=1)
        for axis, pair in enumerate(_BOX_SIDES[mesh.dim])
        for name, bound in zip(pair, bounds, strict=True)
    }


def with_box_sides(mesh: Mesh) -> Mesh:
    """Give the sides on the bounding box the further names `left` and so on, if those are free."""
    tags = mesh.sides[mesh.boundary()]
    given = {name: np.isin(tags, tags_of_name) for name, tags_of_name in mesh.side_names.items()}
    taken = {name.lower() for name in given}
    return name_sides(mesh, given | {n: m for n, m in box_sides(mesh).items() if n not in taken})


def _row_numbers(rows: Array) -> Array:
    """Give equal numbers to equal rows of vertices, in which -1 may occur."""
    numbers, base = np.zeros(len(rows), np.int64), int(rows.max(initial=0)) + 2
    for column in rows.T:
        numbers = np.unique(numbers * base + column + 1, return_inverse=True)[1]
    return numbers


def _places(rows: Array, groups: Mapping[str, Array]) -> dict[str, Array]:
    """Return where each group's rows stand among all, at a cost that goes by the group's size."""
    parts = [rows, *groups.values()]
    of_rows, *of_groups = np.split(
        _row_numbers(np.vstack(parts)), np.cumsum([len(p) for p in parts[:-1]], dtype=int)
    )
    lookup = Lookup(of_rows)
    return {name: lookup.places(numbers) for name, numbers in zip(groups, of_groups, strict=True)}


def _tag(places: Mapping[str, Array], count: int) -> tuple[Array, Names]:
    """Return a tag for each of `count` items, and the tags that each name stands for.

    Each combination of names that occurs gets one tag, as if each name were a binary digit.
    """
    groups = {name: members for name, members in places.items() if len(members)}
    is_nameless = np.ones(count, bool)
    is_nameless[np.concatenate([np.zeros(0, int), *groups.values()])] = False
    if is_nameless.any():
        so_named: Array | list[int] = groups.get(UNNAMED, [])
        groups[UNNAMED] = np.append(np.flatnonzero(is_nameless), so_named).astype(int)
    # Each name splits its members off the classes so far. `digits` lists each class's names.
    classes, digits = np.zeros(count, int), [tuple[int, ...]()]
    for digit, members in enumerate(groups.values()):
        split, parts = np.unique(classes[members], return_inverse=True)
        classes[members] = len(digits) + parts
        digits += [(*digits[each], -digit) for each in split]
    ordered, tag_of = sorted(np.unique(classes), key=digits.__getitem__), np.zeros(len(digits), int)
    tag_of[ordered] = np.arange(len(ordered))
    tags = tag_of[classes].astype(np.int32)
    return tags, {name: np.unique(tags[members]).tolist() for name, members in groups.items()}


def describe_point(point: Array) -> str:
    return "(" + ", ".join(f"{coordinate:.6g}" for coordinate in point) + ")"


def _check_volumes(corners: Array) -> None:
    spans = corners[:, 1:] - corners[:, :1]
    size = np.abs(spans).max(axis=(1, 2)) ** spans.shape[1]
    flat = np.abs(np.linalg.det(spans)) <= _DEGENERATE * size
    if flat.any():
        place = describe_point(corners[flat.argmax()].mean(axis=0))
        raise StudyError(f"the cell at {place} is degenerate: it has no volume. Mesh it again.")


def _check_folds(mesh: Mesh) -> None:
    """Neighbours must lie on opposite sides of the facet that they share."""
    inward = cell_geometry(mesh)[1]
    twins = mesh.twins()
    agreement = (inward * inward.reshape(-1, mesh.dim)[twins]).sum(axis=2)
    _refuse_cells(mesh, ((twins >= 0) & (agreement > 0)).any(axis=1), "overlaps its neighbour")


def _refuse_cells(mesh: Mesh, faulty: Array, fault: str, mend: str = "Mesh it again.") -> None:
    if faulty.any():
        place = describe_point(mesh.points[mesh.cells[faulty.argmax()]].mean(axis=0))
        raise StudyError(f"the cell at {place} {fault}. {mend}")
