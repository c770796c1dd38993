"""The area or volume of a CAD shape, and the measures of its sides, to which its mesh is held.

The CAD kernel, OpenCASCADE, integrates with a fixed rule. We take that as exact where all edges are
lines and circles. Along ellipses and splines it errs by up to several per cent, and a mesh of a
high degree is far better. The shape should have about unit size, and a name on each outer side.
"""

from collections import defaultdict
from typing import Any, NamedTuple

import ngsolve as ng
import numpy as np

from eigenladder.arrays import Array

# The kernel misses the mantle of an elliptic cylinder by 1.2 % at 2:1, and by 4.4 % at 10:1. A mesh
# that differs by over this share is held to the kernel's figure, as it may have lost a part.
_KERNEL_ERROR = 0.1
# Where the kernel's measures are inexact, a mesh is compared with itself at so many degrees more.
# On ellipses two degrees gain a factor of twenty. More would only cost time.
_DEGREES_AHEAD = 2
# An edge's speed is sampled at these shares of its parameter, which follow no symmetry.
_SAMPLES = (0.0, 0.13, 0.37, 0.71)
# It is constant if it varies by less than this share, which is a margin above round-off.
_CONSTANT_SPEED = 1e-9
# A closed edge below this length, on a shape of about unit size, is a point such as a sphere's
# pole. It is a margin above the tolerances of CAD files, and a larger one would miss small holes.
_POLE = 1e-3


class Measures(NamedTuple):
    whole: float
    sides: dict[str, float]  # by name

    def misfits(self, true: "Measures") -> Array:
        """Return the relative errors of these measures, with that of the whole first."""
        of_sides = [self.sides[name] / measure for name, measure in true.sides.items()]
        return np.array([self.whole / true.whole, *of_sides]) - 1

    def scaled(self, factor: float, dim: int) -> "Measures":
        sides = {name: factor ** (dim - 1) * measure for name, measure in self.sides.items()}
        return Measures(factor**dim * self.whole, sides)


def by_kernel(shape: Any) -> Measures:
    """Return the kernel's measures of a solid or a planar shape, and of its named sides."""
    sides: dict[str, float] = defaultdict(float)
    for side in _named_sides(shape):
        sides[side.name] += side.mass
    return Measures(sum(part.mass for part in set(shape.solids or shape.faces)), dict(sides))


def by_mesh(shape: Any, mesh: Any, degree: int) -> Measures:
    """Curve the shape's NGSolve mesh to this degree, in place, and return its measures."""
    mesh.Curve(degree)
    return Measures(float(_of_cells(mesh, degree).sum()), _of_sides(shape, mesh, degree))


def best_known(shape: Any, mesh: Any, degree: int) -> tuple[Measures, float]:
    """Return the best measures of a shape whose mesh is curved to `degree`, and a doubt.

    They are the kernel's where those are exact, and else the mesh's at a higher degree. The doubt
    is the share of the whole that its cells then gain or lose. Unlike the change of their sum, it
    does not cancel along a spline, which a patch misses on either side in turn. The mesh is left
    curved to the higher degree.
    """
    of_kernel = by_kernel(shape)
    inexact = {side.name for side in _named_sides(shape) if not _has_lines_and_circles_only(side)}
    if not inexact:
        return of_kernel, 0.0

    def better(rough: float, fine: float) -> float:
        return fine if abs(fine / rough - 1) < _KERNEL_ERROR else rough

    before, higher = _of_cells(mesh, degree), degree + _DEGREES_AHEAD
    after = _of_cells(mesh.Curve(higher), higher)
    of_sides = _of_sides(shape, mesh, higher)
    sides = {name: better(of_kernel.sides[name], of_sides[name]) for name in inexact}
    best = Measures(better(of_kernel.whole, float(after.sum())), of_kernel.sides | sides)
    return best, float(np.abs(after - before).sum() / after.sum())


def _rule_order(degree: int) -> int:
    """Return an order that is exact for a planar cell's Jacobian, and close for a solid's."""
    return 2 * degree + 2


def _of_cells(mesh: Any, degree: int) -> Array:
    return np.array(ng.Integrate(1, mesh, order=_rule_order(degree), element_wise=True))


def _of_sides(shape: Any, mesh: Any, degree: int) -> dict[str, float]:
    pieces = np.array(ng.Integrate(1, mesh, ng.BND, order=_rule_order(degree), region_wise=True))
    names = np.array(mesh.GetBoundaries())
    return {side.name: float(pieces[names == side.name].sum()) for side in _named_sides(shape)}


def _named_sides(shape: Any) -> list[Any]:
    return [side for side in set(shape.faces if len(shape.solids) else shape.edges) if side.name]


def _has_lines_and_circles_only(side: Any) -> bool:
    """Tell them by their constant speed."""
    for edge in (edge for edge in side.edges if not _is_pole(edge)):
        start, end = edge.parameter_interval
        tangents = [edge.Tangent(start + share * (end - start)) for share in _SAMPLES]
        speeds = np.linalg.norm([(tangent.x, tangent.y, tangent.z) for tangent in tangents], axis=1)
        if np.ptp(speeds) > _CONSTANT_SPEED * speeds.max():
            return False
    return True


def _is_pole(edge: Any) -> bool:
    """Such an edge has no curve, and the kernel crashes if it is asked for a tangent."""
    return len(set(edge.vertices)) == 1 and bool(edge.mass < _POLE)
