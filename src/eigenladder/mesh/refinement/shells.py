"""Spherical shells of cells around a vertex of a solid, for a mode that depends on the radius.

Such a mode is far from any polynomial in a cell that spans a wide angle, or very unequal radii.
"""

import numpy as np

from eigenladder.arrays import Array
from eigenladder.mesh.geometry import positions
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.refinement.layers import layered
from eigenladder.mesh.simplices import Mesh

_RATIO = 0.5  # of each sphere's radius to that of the one around it
_WIDEST_CONE, _HALVINGS = np.radians(75), 20
_UNEVEN = 1.6  # the longest edge from the vertex over the shortest
_SECANT_STEPS = 4  # to find where a curved edge meets a sphere, which need not be exact


def with_shells(mesh: Mesh, point: Array, radius: float) -> Mesh:
    """Around the vertex at this point, down to a sphere of at most this radius."""
    vertex = int(np.linalg.norm(mesh.points - point, axis=1).argmin())
    mesh = _with_round_star(mesh, vertex)
    around = np.setdiff1d(mesh.cells[(mesh.cells == vertex).any(axis=1)], vertex)
    sphere = np.linalg.norm(mesh.points[around] - point, axis=1).min()
    while sphere > radius:
        sphere *= _RATIO
        mesh = _with_sphere(mesh, vertex, sphere)
    return mesh


def _with_sphere(mesh: Mesh, vertex: int, radius: float) -> Mesh:
    """Each edge from the vertex is cut at this distance from it."""
    cells, apexes = np.nonzero(mesh.cells == vertex)
    apex = np.eye(4)[apexes, None]
    shares = np.full((len(cells), 4), _RATIO)
    for _ in range(_SECANT_STEPS):
        cuts = positions(mesh, cells, apex + shares[..., None] * (np.eye(4) - apex))
        distances = np.linalg.norm(cuts - mesh.points[vertex], axis=2)
        shares = np.minimum(shares * radius / np.maximum(distances, 1e-3 * radius), 0.9)
    ratios, depths = np.zeros(len(mesh.points)), np.zeros(len(mesh.points), int)
    ratios[mesh.cells[cells]], depths[vertex] = shares, 1
    return layered(mesh, depths, ratios)[0].as_level_0()


def _with_round_star(mesh: Mesh, vertex: int) -> Mesh:
    """The cells at the vertex are then narrow cones of about one length."""
    bisection = Bisection(mesh)

    def far_faces() -> Array:
        around = bisection.cells[(bisection.cells == vertex).any(axis=1)]
        return around[around != vertex].reshape(-1, 3)

    for _ in range(_HALVINGS):
        edges = far_faces()[:, [[0, 1], [0, 2], [1, 2]]].reshape(-1, 2)
        rays = bisection.points[edges] - mesh.points[vertex]
        rays /= np.linalg.norm(rays, axis=2, keepdims=True)
        angles = np.arccos(np.clip((rays[:, 0] * rays[:, 1]).sum(axis=1), -1, 1))
        if angles.max() <= _WIDEST_CONE:
            break
        bisection.cut(edges[angles > max(_WIDEST_CONE, 0.9 * angles.max())])
    shortest = None
    for _ in range(_HALVINGS):
        ends = np.unique(far_faces())
        lengths = np.linalg.norm(bisection.points[ends] - mesh.points[vertex], axis=1)
        shortest = shortest or lengths.min()  # at first, or the star would shrink without end
        if not len(far := ends[lengths > _UNEVEN * shortest]):
            break
        bisection.cut(np.sort(np.column_stack([far, np.full(len(far), vertex)]), axis=1))
    return bisection.mesh().as_level_0()
