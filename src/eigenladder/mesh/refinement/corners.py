"""Grading a planar mesh towards the points where its eigenfunctions may be singular."""

import numpy as np

from eigenladder.mesh.geometry import reentrant_corners
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.simplices import Mesh

_BISECTIONS = 12  # which makes the cells there 64 times smaller


def graded_at_corners(mesh: Mesh) -> Mesh:
    """A child of the mesh, graded towards its re-entrant corners; itself if it has none."""
    corners = reentrant_corners(mesh)[0]
    if not len(corners):
        return mesh
    vertices = np.flatnonzero((mesh.points[:, None] == corners).all(axis=2).any(axis=1))
    bisection = Bisection(mesh)
    for _ in range(_BISECTIONS):
        bisection.split(np.asarray(np.isin(bisection.cells, vertices).any(axis=1)))
    return bisection.mesh()
