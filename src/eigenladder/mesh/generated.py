"""Unstructured meshes of polygons and disks, by Netgen."""

from dataclasses import replace
from typing import Any

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError
from eigenladder.mesh.building import box_sides, build_mesh, name_sides
from eigenladder.mesh.geometry import cell_geometry
from eigenladder.mesh.polygons import distance_to_segment, signed_area
from eigenladder.mesh.rims import with_arcs
from eigenladder.mesh.simplices import Mesh


def polygon_mesh(loops: list[Array], names: list[str], maxh: float) -> Mesh:
    """The first loop is the outline and the others are holes; `names` has one entry a side."""
    # Netgen's tolerances are absolute, so it works on a copy of unit size. Rounding lets the
    # same shape in other units give the same mesh.
    origin, size = loops[0].min(axis=0), np.ptp(loops[0], axis=0).max()
    unit_loops = [(loop - origin) / size for loop in loops]
    points, cells = _triangulate(
        [loop.round(13) for loop in unit_loops], float(f"{maxh / size:.12g}")
    )
    mesh = build_mesh(points * size + origin, cells)

    area = abs(signed_area(loops[0])) - sum(abs(signed_area(hole)) for hole in loops[1:])
    if not np.isclose(cell_geometry(mesh)[0].sum() / area, 1):
        raise StudyError("Netgen could not fill this polygon. Try a smaller maxh.")

    starts, ends = np.vstack(loops), np.vstack([np.roll(loop, -1, axis=0) for loop in loops])
    middles = mesh.points[mesh.facet_vertices(mesh.boundary())].mean(axis=1)
    name_at = np.array([names[distance_to_segment(m, starts, ends).argmin()] for m in middles])
    given = {name: name_at == name for name in names}
    taken = {name.lower() for name in names}
    return name_sides(mesh, given | {n: m for n, m in box_sides(mesh).items() if n not in taken})


def disk_mesh(centre: Array, radius: float, maxh: float) -> Mesh:
    """Boundary edges are arcs of the circle, so refinement and curving stay on it."""
    count = max(8, int(np.ceil(2 * np.pi * radius / maxh - 1e-9)))
    angles = 2 * np.pi * np.arange(count) / count
    circle = np.column_stack([np.cos(angles), np.sin(angles)])
    points, cells = _triangulate([circle], 2 * np.pi / count)
    mesh = build_mesh(points, cells)

    boundary = mesh.boundary()
    ends = mesh.facet_vertices(boundary)
    points = mesh.points.copy()
    points[ends] /= np.linalg.norm(points[ends], axis=2, keepdims=True)
    arcs = np.zeros(mesh.cells.shape)
    arcs[boundary] = np.arcsin(np.linalg.norm(points[ends[:, 1]] - points[ends[:, 0]], axis=1) / 2)
    mesh = with_arcs(replace(mesh, points=centre + radius * points), arcs)
    return name_sides(mesh, {"circle": np.ones(len(ends), dtype=bool)})


def _triangulate(loops: list[Array], maxh: float) -> tuple[Array, Array]:
    from netgen.geom2d import SplineGeometry
    from netgen.meshing import NgException

    geometry: Any = SplineGeometry()
    for position, loop in enumerate(loops):
        domain_on_left = (signed_area(loop) > 0) == (position == 0)
        corners = [geometry.AppendPoint(*corner) for corner in loop[:: 1 if domain_on_left else -1]]
        for start, end in zip(corners, [*corners[1:], corners[0]], strict=True):
            geometry.Append(["line", start, end], leftdomain=1, rightdomain=0)
    try:
        mesh = geometry.GenerateMesh(maxh=maxh)
    except NgException as error:
        raise StudyError(
            f"Netgen could not mesh this shape ({error}). Try a smaller maxh."
        ) from None
    return mesh.Coordinates()[:, :2].copy(), mesh.Elements2D().NumPy()["nodes"][:, :3] - 1
