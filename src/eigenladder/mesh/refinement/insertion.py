"""Putting a vertex at a given point, with small cells around it."""

from dataclasses import replace

import numpy as np

from eigenladder.arrays import Array
from eigenladder.mesh.geometry import cell_geometry
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.simplices import Mesh

_ON_IT = 1e-9  # a barycentric coordinate below this is zero
_KEPT = 0.25  # of its volume, by each cell around a vertex that moves


def with_vertex_at(mesh: Mesh, point: Array) -> Mesh:
    """By moving the nearest vertex where that spoils nothing, and else by splitting cells."""
    gradients, corners = cell_geometry(mesh)[1], mesh.points[mesh.cells]
    straight = point  # where the point lies before its cell is curved
    for _ in range(1 if mesh.curving is None else 40):
        places = 1 + np.einsum("cvi,cvi->cv", gradients, straight - corners)
        if mesh.curving is not None:
            nearest = places.min(axis=1).argmax(keepdims=True)
            straight = point - mesh.curving.bulges(nearest, places[nearest])[0, 0]
    holders = np.flatnonzero(places.min(axis=1) > -_ON_IT)
    if not len(holders) or places[holders].max() > 1 - _ON_IT:
        return mesh
    vertex = mesh.cells[holders[0], places[holders[0]].argmax()]
    around = mesh.cells == vertex
    is_free = (
        vertex not in mesh.facet_vertices(mesh.boundary())
        and np.ptp(mesh.regions[around.any(axis=1)]) == 0
    )
    if is_free and places[around].min() > _KEPT:
        return replace(
            mesh,
            points=np.where(np.arange(len(mesh.points))[:, None] == vertex, point, mesh.points),
        )

    # Each holder gives one cell for each facet that the point is not on.
    holder, dropped = np.nonzero(places[holders] > _ON_IT)
    others, parents = np.setdiff1d(np.arange(len(corners)), holders), holders[holder]
    kept = np.array([np.delete(np.arange(mesh.dim + 1), k) for k in range(mesh.dim + 1)])[dropped]
    rows, unit = parents[:, None], np.eye(mesh.dim + 1)
    cells = np.column_stack([mesh.cells[rows, kept], np.full(len(parents), len(mesh.points))])
    inherited = np.where(places[rows, kept] > _ON_IT, -1, mesh.sides[rows, kept])
    sides = np.column_stack([inherited, mesh.sides[parents, dropped]])
    origins, points = np.concatenate([others, parents]), np.vstack([mesh.points, point])
    curving = mesh.curving
    if curving is not None:
        vertices = np.concatenate([unit[kept], places[parents][:, None]], axis=1)
        curving = replace(
            curving.within(origins, np.vstack([np.tile(unit, (len(others), 1, 1)), vertices])),
            rim_only=False,
        )
    return replace(
        mesh,
        points=points,
        cells=np.vstack([mesh.cells[others], cells]).astype(np.int32),
        sides=np.vstack([mesh.sides[others], sides]),
        regions=mesh.regions[origins],
        curving=curving,
        inner={},
    )


def graded_towards(mesh: Mesh, point: Array, size: float) -> Mesh:
    """Until each cell is within `size`, or as small as its distance from the point."""
    bisection = Bisection(with_vertex_at(mesh, point))
    while True:
        corners = bisection.points[bisection.cells]
        distances = np.linalg.norm(corners - point, axis=2).min(axis=1)
        marked = np.ptp(corners, axis=1).max(axis=1) > size + distances
        if not marked.any():
            return bisection.mesh().as_level_0()
        bisection.split(marked)
