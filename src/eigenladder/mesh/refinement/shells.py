"""Spherical shells of cells around a vertex of a solid, for a mode that depends on the radius.

Such a mode is far from any polynomial in a cell that spans a wide angle, or very unequal radii.
"""

from dataclasses import replace
from math import ceil, log

import numpy as np

from eigenladder.arrays import Array
from eigenladder.mesh.curved_cells import Curving
from eigenladder.mesh.geometry import folded_cells, positions
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.refinement.layers import layered
from eigenladder.mesh.simplices import Mesh

# All these values are judgements.

# Each sphere has this share of the radius of the one around it. Less makes a shell span very
# unequal radii, and more needs more shells.
_RATIO = 0.5
# Edges from the vertex span at most this angle in one cell. Less multiplies the cells of every
# shell, and more fits the spheres badly.
_WIDEST_CONE = np.radians(75)
# The cells at the vertex are cut in at most so many rounds. Fewer might leave them uneven, and more
# would prolong a search that does not end.
_HALVINGS = 20
# The longest edge from the vertex may be this many times the shortest. Less cuts more cells, and
# more leaves the outermost shell uneven.
_UNEVEN = 1.6
# So many steps find where a curved edge meets a sphere. That need not be exact, so more only take
# time, while fewer leave the shells less round.
_SECANT_STEPS = 4
# Distances count as at least this share of the radius, since that of the vertex itself is zero.
_LEAST_DISTANCE = 1e-3
# An edge is cut at no more than this share of its length. More would leave slivers beyond the cut,
# and less would pull cuts off the sphere.
_FARTHEST_CUT = 0.9
# A round cuts the angles above this share of the widest. Less cuts needlessly, and more needs more
# rounds.
_NEARLY_WIDEST = 0.9


def with_shells(mesh: Mesh, point: Array, radius: float) -> Mesh:
    """Return a level 0 with shells around the vertex nearest `point`, down to `radius` or less."""
    vertex = int(np.linalg.norm(mesh.points - point, axis=1).argmin())
    mesh = _with_round_star(mesh, vertex)
    around = np.setdiff1d(mesh.cells[(mesh.cells == vertex).any(axis=1)], vertex)
    sphere = np.linalg.norm(mesh.points[around] - point, axis=1).min()
    for shell in range(max(ceil(log(radius / sphere, _RATIO)), 0)):
        mesh = _with_sphere(mesh, vertex, sphere * _RATIO ** (shell + 1))
        if shell == 0:
            mesh = _straight_inside(mesh)
    return mesh


def _straight_inside(mesh: Mesh) -> Mesh:
    """Straighten the cells that touch no boundary and no interface, unless others would then fold.

    The domain stays the same, and straight cells need no quadrature. Each bulge is multiplied by
    the piecewise linear function that is one on those surfaces, and zero at all other vertices.
    """
    if (curving := mesh.curving) is None:
        return mesh
    beyond = mesh.regions[mesh.twins() // (mesh.dim + 1)]
    surfaces = mesh.facet_vertices(mesh.boundary() | (beyond != mesh.regions[:, None]))
    is_on_surface = np.isin(mesh.cells, surfaces)
    cells = np.flatnonzero(is_on_surface.any(axis=1) & (curving.patch >= 0))
    nodes = Lagrange(mesh.dim, curving.degree).nodes
    offsets = curving.bulges(cells, nodes) * (is_on_surface[cells] @ nodes.T)[..., None]
    faded = Curving.of(curving.degree, mesh.points[mesh.cells], cells, offsets)
    straighter = replace(mesh, curving=faded and replace(faded, defect=curving.defect))
    return mesh if folded_cells(straighter).any() else straighter


def _with_sphere(mesh: Mesh, vertex: int, radius: float) -> Mesh:
    """Cut each edge from the vertex at the distance `radius` from it."""
    cells, apexes = np.nonzero(mesh.cells == vertex)
    apex = np.eye(4)[apexes, None]
    shares = np.full((len(cells), 4), _RATIO)
    for _ in range(_SECANT_STEPS):
        cuts = positions(mesh, cells, apex + shares[..., None] * (np.eye(4) - apex))
        distances = np.linalg.norm(cuts - mesh.points[vertex], axis=2)
        shares = np.minimum(
            shares * radius / np.maximum(distances, _LEAST_DISTANCE * radius), _FARTHEST_CUT
        )
    ratios, depths = np.zeros(len(mesh.points)), np.zeros(len(mesh.points), int)
    ratios[mesh.cells[cells]], depths[vertex] = shares, 1
    return layered(mesh, depths, ratios)[0].as_level_0()


def _with_round_star(mesh: Mesh, vertex: int) -> Mesh:
    """Bisect until the cells at the vertex are narrow cones of about one length."""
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
        bisection.cut(edges[angles > max(_WIDEST_CONE, _NEARLY_WIDEST * angles.max())])
    shortest = None
    for _ in range(_HALVINGS):
        ends = np.unique(far_faces())
        lengths = np.linalg.norm(bisection.points[ends] - mesh.points[vertex], axis=1)
        shortest = shortest or lengths.min()  # keep the first, or the star shrinks without end
        if not len(far := ends[lengths > _UNEVEN * shortest]):
            break
        bisection.cut(np.sort(np.column_stack([far, np.full(len(far), vertex)]), axis=1))
    return bisection.mesh().as_level_0()
