"""Cut a row of narrow triangles along a skin's rim, and raise three tetrahedra on each triangle.

The narrow ones hold a plate's boundary layer (Schwab and Suri, The p and hp versions of the finite
element method for problems with boundary layers).
"""

from dataclasses import dataclass, replace

import numpy as np

from eigenladder.arrays import Array
from eigenladder.mesh.generation.thin_shells.surfaces import Surface
from eigenladder.mesh.polynomials import simplex_rule
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.refinement.layers import layered
from eigenladder.mesh.refinement.red import lineage
from eigenladder.mesh.simplices import Mesh

# Each tetrahedron of a prism has these corners of the triangle, at these depths. The vertices of
# every triangle ascend, as in any `Mesh`, so neighbours cut their common side along one diagonal.
_CORNERS = np.array([[0, 1, 2, 2], [0, 1, 1, 2], [0, 0, 1, 2]])
_DEPTHS = np.array([[0, 0, 0, 1], [0, 0, 1, 1], [0, 1, 1, 1]])
# The narrow row takes at most this share of a triangle, so that what is left is not narrower still.
_LARGEST_SHARE = 0.5
# The rim's edges are sampled at the points of a rule of this degree, which gives distances from it
# to a few per cent. The row's width needs no more.
_RIM_RULE = 30


@dataclass(frozen=True)
class Simplices:
    """Each of these triangles or tetrahedra lies under one triangle of a `Surface`."""

    vertices: Array  # (simplices, corners)
    triangles: Array  # (simplices,)
    places: Array  # (simplices, corners, 4) the vertices, in the coordinates of the `Surface`

    def positions(self, surface: Surface, points: Array) -> Array:
        """Return where these barycentric points lie in each, as (simplices, points, 3)."""
        return surface.positions(self.triangles, points @ self.places)

    def boundary(self) -> "Simplices":
        """Return the facets that only one of these simplices has."""
        corners = self.vertices.shape[1]
        local = np.array([np.delete(np.arange(corners), opposite) for opposite in range(corners)])
        facets = np.sort(self.vertices[:, local], axis=2).reshape(-1, corners - 1)
        _, firsts, sharers = np.unique(facets, axis=0, return_index=True, return_counts=True)
        cell, facet = np.divmod(firsts[sharers == 1], corners)
        chosen = cell[:, None], local[facet]
        return Simplices(self.vertices[chosen], self.triangles[cell], self.places[chosen])


def tetrahedra_under(surface: Surface, rim_width: float | None) -> Simplices:
    """Return one layer of tetrahedra, with a row of this width along the skin's rim if any."""
    order = np.argsort(surface.triangles, axis=1)
    ascending = np.take_along_axis(surface.triangles, order, axis=1)
    skin = Simplices(ascending, np.arange(len(order)), np.eye(4)[order])
    if rim_width and len(skin.boundary().vertices):
        skin = _with_narrow_row(surface, _without_chords(skin), rim_width)
    vertices = skin.vertices[:, _CORNERS] + _DEPTHS * (skin.vertices.max() + 1)
    places = skin.places[:, _CORNERS]
    places[..., 3] = _DEPTHS
    return Simplices(vertices.reshape(-1, 4), skin.triangles.repeat(3), places.reshape(-1, 4, 4))


def _without_chords(skin: Simplices) -> Simplices:
    """Halve each inner edge between two vertices of the rim, which would get a row of its own."""
    topology = _topology(skin)
    numbers, ends = topology.edges
    is_inner = np.bincount(numbers.ravel()) == 2
    bisection = Bisection(topology)
    bisection.cut(ends[is_inner & np.isin(ends, skin.boundary().vertices).all(axis=1)])
    return _refined(skin, bisection.mesh())


def _with_narrow_row(surface: Surface, skin: Simplices, width: float) -> Simplices:
    """Cut each edge that leaves the rim, at about this distance from the rim."""
    rim, topology = skin.boundary(), _topology(skin)
    along_edge, _ = simplex_rule(1, _RIM_RULE)
    on_rim = rim.positions(surface, along_edge).reshape(-1, 3)
    points = np.empty((len(topology.points), 3))
    points[skin.vertices] = skin.positions(surface, np.eye(3))
    distances = np.array([np.linalg.norm(on_rim - point, axis=1).min() for point in points])
    rows_at_vertices = np.isin(np.arange(len(points)), rim.vertices).astype(int)
    shares = np.minimum(width / distances, _LARGEST_SHARE)
    return _refined(skin, layered(topology, rows_at_vertices, shares)[0])


def _topology(skin: Simplices) -> Mesh:
    """Return the triangles as a planar mesh with no geometry and no named parts.

    That is enough for `Bisection` and `layered`, which only need to know how the cells meet.
    """
    cells = skin.vertices.astype(np.int32)
    points, regions = np.zeros((cells.max() + 1, 2)), np.zeros(len(cells), np.int32)
    return Mesh(points, cells, regions, np.full_like(cells, -1), {}, {})


def _refined(skin: Simplices, finer: Mesh) -> Simplices:
    """Return the triangles of a refinement of `_topology(skin)`, each placed in its parent."""
    placements, kinds, parents = lineage(finer)
    places = placements[kinds] @ skin.places[parents]
    return replace(skin, vertices=finer.cells, triangles=skin.triangles[parents], places=places)
