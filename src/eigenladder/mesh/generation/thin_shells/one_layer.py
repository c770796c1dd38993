"""Fill a thin shell with one layer of flat cells, and keep it only if it is the solid.

The skin is meshed alone, and each triangle is carried along the normal through the thickness. That
gives the solid only if its thickness is constant and its walls stand square on the skin. So each
facet of the result must lie on a face of the solid, and the volume and all areas must agree.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from netgen import occ
from netgen.meshing import NgException

from eigenladder.arrays import Array
from eigenladder.errors import StudyError
from eigenladder.mesh.curved_cells import EXACT_DEGREES
from eigenladder.mesh.files.contents import Block, Contents
from eigenladder.mesh.files.conversion import interpret
from eigenladder.mesh.generation.occ import MAGNIFIED, at_unit_size
from eigenladder.mesh.generation.request import FlatCells
from eigenladder.mesh.generation.shape_measures import by_kernel
from eigenladder.mesh.generation.thin_shells.prisms import Simplices, tetrahedra_under
from eigenladder.mesh.generation.thin_shells.skins import Skin, skin_of
from eigenladder.mesh.generation.thin_shells.surfaces import Surface
from eigenladder.mesh.polynomials import Lagrange

# Each facet is compared with the solid at these barycentric points. One is inside, so that only one
# face holds all four. One is on each edge, where a curved triangle errs most, but off its middle,
# where an error that is odd along the edge vanishes.
_PROBES = np.array([[0.4, 0.35, 0.25], [0.3, 0.7, 0], [0, 0.3, 0.7], [0.7, 0, 0.3]])


def flat_layer(solid: Any, request: FlatCells, unit: float) -> Contents | None:
    """Return one layer of flat cells in a solid, or None if it takes none.

    Each face of the solid must have a name that no other has. The result's lengths are in `unit`.
    """
    scaled, size = at_unit_size(solid)
    with suppress(NgException, RuntimeError):  # Netgen may yet mesh it as any other solid
        if (skin := skin_of(scaled)) is None:
            return None
        for surface in _surfaces(skin, request.stretch):
            contents = _layer_under(surface, scaled, skin, request)
            if contents is not None and _has_measures_of_solid(contents, request.tolerance):
                length = size / unit
                return replace(
                    contents,
                    points=length * contents.points,
                    measures=by_kernel(scaled).scaled(length, 3),
                    thickness=length * skin.thickness,
                )
    return None


def _surfaces(skin: Skin, stretch: float) -> Iterator[Surface]:
    """Yield the meshes of the skin to try, the one with the fewest triangles first."""
    plain = Surface(skin)
    with suppress(NgException, RuntimeError):  # squeezing turns the faces into splines
        if (stretched := plain.stretched(stretch)) is not None:
            yield stretched
    yield plain


def _layer_under(surface: Surface, solid: Any, skin: Skin, request: FlatCells) -> Contents | None:
    """Return the layer at the least degree at which it lies on the solid's faces, or None."""
    degrees, faces = EXACT_DEGREES[3], _Faces(solid, request.tolerance * skin.thickness)
    surface.curve(degrees[0])
    cells = tetrahedra_under(surface, request.rim and request.rim * skin.thickness)
    facets = cells.boundary()
    for degree in degrees:
        surface.curve(degree)
        if (names := faces.names_under(facets.positions(surface, _PROBES))) is not None:
            points, block = _curved_block(surface, cells, degree)
            sides = [Block("triangle", facets.vertices[names == n], (n,)) for n in faces.names]
            blocks = [replace(block, names=(solid.name,)), *sides]
            return Contents(points, blocks, measures=by_kernel(solid))
    return None


class _Faces:
    """This finds the faces of a solid on which points lie, to within `distance`.

    It measures on a magnified copy, since the CAD kernel takes any very small distance for zero.
    """

    def __init__(self, solid: Any, distance: float) -> None:
        faces = list(dict.fromkeys(solid.faces))
        self.names = [face.name for face in faces]
        self._magnified = [(face.name, face.Scale((0, 0, 0), MAGNIFIED)) for face in faces]
        self._distance = distance

    def names_under(self, points: Array) -> Array | None:
        """Return the face of each row of points, or None unless each has one, and each face one."""
        names = []
        for row in MAGNIFIED * points:
            if (name := self._name_under([occ.Vertex(occ.Pnt(*point)) for point in row])) is None:
                return None
            names.append(name)
        return np.array(names) if set(names) == set(self.names) else None

    def _name_under(self, vertices: list[Any]) -> str | None:
        for place, (name, face) in enumerate(self._magnified):
            if all(face.Distance(vertex) <= MAGNIFIED * self._distance for vertex in vertices):
                self._magnified.insert(0, self._magnified.pop(place))  # it is likely to recur
                return str(name)
        return None


def _curved_block(surface: Surface, cells: Simplices, degree: int) -> tuple[Array, Block]:
    """Return the tetrahedra as a block of this order, with its points."""
    vertices = np.empty((cells.vertices.max() + 1, 3))
    vertices[cells.vertices] = cells.positions(surface, np.eye(4))
    lattice = Lagrange(3, degree).nodes
    further = lattice[lattice.max(axis=1) < 1]
    points = cells.positions(surface, further).reshape(-1, 3)
    numbers = len(vertices) + np.arange(len(points)).reshape(-1, len(further))
    nodes, reference = np.hstack([cells.vertices, numbers]), np.vstack([np.eye(4), further])[:, 1:]
    return np.vstack([vertices, points]), Block("tetra", nodes, (), degree, reference)


def _has_measures_of_solid(contents: Contents, tolerance: float) -> bool:
    """Tell whether the cells make a sound mesh, whose volume and areas are within the tolerance.

    Their largest relative error is the `defect` of curved cells. Straight cells have none.
    """
    try:
        curving = interpret(contents).curving
    except StudyError:
        return False
    return curving is None or curving.defect <= tolerance
