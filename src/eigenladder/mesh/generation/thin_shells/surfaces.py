"""A coarse mesh of a shell's skin, and the map from its triangles into the shell."""

from typing import Any

import ngsolve as ng
import numpy as np
from netgen import occ
from netgen.meshing import NgException

from eigenladder.arrays import Array
from eigenladder.mesh.curved_cells import EXACT_DEGREES
from eigenladder.mesh.generation.occ import extent
from eigenladder.mesh.generation.thin_shells.skins import Skin

# These were tuned on a tube, a disk and plates with and without a hole, for three digits of their
# elastic eigenvalues. With finer triangles each degree of the elements is dearer, and with coarser
# ones degree 5 no longer suffices. Netgen's options say how fast sizes may change, and how many
# triangles lie along a short edge and along a radius of curvature.
_LONGEST_EDGE = 0.3  # of the skin's extent
_NETGEN_OPTIONS = {"grading": 0.7, "segmentsperedge": 0.5, "curvaturesafety": 2}
# Stretching leaves at least so many rows of triangles along the axis. With fewer, one of the lowest
# modes is odd about the middle of every row. An even degree then adds nothing to it, and so the
# estimate in the next degree shows little of its error.
_LEAST_ROWS = 3
# The normals have no part along an axis if their root mean square there is below this. It is a
# margin above the error of the lowest curved triangles. A wrong guess only stretches them in vain.
_ALONG_AXIS = 1e-3


class Surface:
    """A point of the shell has four coordinates: barycentric ones in a triangle, and a depth.

    The depth runs along the normal, from 0 on the skin to 1 on the other side. The skin should have
    about unit size. Netgen's triangles are nearly equilateral, so to get stretched ones the skin is
    meshed after the symmetric linear map `squeeze`.
    """

    def __init__(self, skin: Skin, squeeze: Array | None = None) -> None:
        self._skin, self._squeeze = skin, np.eye(3) if squeeze is None else squeeze
        shape = occ.Compound(skin.faces)
        options = _NETGEN_OPTIONS | {"maxh": _LONGEST_EDGE * extent(shape)}
        if squeeze is not None:
            shape = occ.gp_GTrsf(squeeze.ravel().tolist())(shape)
        source = occ.OCCGeometry(shape).GenerateMesh(parallel_meshing=False, **options)
        if not len(source.Elements2D()):
            raise NgException("no triangles were made")
        self._mesh = ng.Mesh(source)
        elements = self._mesh.Elements(ng.BND)
        self.triangles = np.array([[vertex.nr for vertex in each.vertices] for each in elements])

    def curve(self, degree: int) -> None:
        self._mesh.Curve(degree)

    def positions(self, triangles: Array, places: Array) -> Array:
        """Return the points (triangles, points, 3) that have these coordinates."""
        points = self._mapped(triangles, places)
        on_skin = ng.CF((ng.x, ng.y, ng.z))(points) @ np.linalg.inv(self._squeeze)
        depths = self._skin.thickness * places[..., 3].reshape(-1, 1)
        return np.asarray(on_skin - depths * self._normals(points)).reshape(*places.shape[:2], 3)

    def stretched(self, at_most: float) -> "Surface | None":
        """Return a mesh that is stretched along the axis of a long cylindrical skin, or else None.

        Such a skin has normals in all directions but one.
        """
        self.curve(EXACT_DEGREES[3][0])
        count = len(self.triangles)
        normals = self._normals(self._mapped(np.arange(count), np.full((count, 1, 3), 1 / 3)))
        mean_squares, axes = np.linalg.eigh(normals.T @ normals / count)
        if np.count_nonzero(mean_squares < _ALONG_AXIS**2) != 1:
            return None
        axis = axes[:, 0]
        heights = self.positions(np.arange(count), np.tile(np.eye(4)[:3], (count, 1, 1))) @ axis
        rows = np.ptp(heights) / np.median(np.ptp(heights, axis=1))
        if (stretch := min(at_most, rows / _LEAST_ROWS)) <= 1:
            return None
        return Surface(self._skin, np.eye(3) - (1 - 1 / stretch) * np.outer(axis, axis))

    def _mapped(self, triangles: Array, places: Array) -> Any:
        """Return NGSolve's points. Its two coordinates are the first two barycentric ones."""
        template = self._mesh.MapToAllElements(ng.IntegrationRule([(0.0, 0.0)], [1.0]), ng.BND)
        points = np.repeat(template[triangles], places.shape[1])
        points["x"], points["y"] = places[..., 0].ravel(), places[..., 1].ravel()
        return points

    def _normals(self, points: Any) -> Array:
        """Return unit normals, which point out of the solid as its faces do."""
        outward = ng.specialcf.normal(3)(points) @ self._squeeze
        return np.asarray(outward / np.linalg.norm(outward, axis=1, keepdims=True))
