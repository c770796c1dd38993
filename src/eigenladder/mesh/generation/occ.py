"""Meshing the shapes of OpenCASCADE with Netgen, curved so as to stand for the exact shape."""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import occ
from netgen.meshing import IdentificationType, NgException

from eigenladder.arrays import Array
from eigenladder.errors import StudyError
from eigenladder.mesh.curving import EXACT_DEGREE
from eigenladder.mesh.files.contents import Contents
from eigenladder.mesh.files.netgen import netgen_contents


def meshed(shape: Any, dim: int, maxh: float, per_radius: float) -> Contents:
    """Netgen's tolerances are absolute, so the shape should have about unit size."""
    try:
        source = occ.OCCGeometry(shape, dim=dim).GenerateMesh(maxh=maxh, curvaturesafety=per_radius)
        if not len(source.Elements3D() if dim == 3 else source.Elements2D()):
            raise NgException("no cells were made")
        return netgen_contents(ng.Mesh(source).Curve(EXACT_DEGREE[dim]), EXACT_DEGREE[dim])
    except (NgException, RuntimeError) as error:
        raise StudyError(
            f"Netgen could not mesh this shape ({error}). Try a smaller maxh."
        ) from None


def meshed_with_sides(shape: Any, maxh: float, per_radius: float) -> Contents:
    """With the measures of the shape and of its named sides, and at its own size."""
    dim = 3 if len(shape.solids) else 2
    parts, sides = (shape.solids, shape.faces) if dim == 3 else (shape.faces, shape.edges)
    measures: dict[str, float] = defaultdict(float)
    for side in set(sides):
        if side.name:
            measures[side.name] += side.mass
    # A power of two changes no digit.
    size = 2.0 ** round(np.log2(extent(shape)))
    contents = meshed(shape.Scale((0, 0, 0), 1 / size), dim, maxh / size, per_radius)
    whole = sum(part.mass for part in set(parts))
    return replace(contents, points=size * contents.points, measures=(whole, dict(measures)))


def extent(shape: Any) -> float:
    low, high = shape.bounding_box
    return float(max(high[axis] - low[axis] for axis in range(3)))


def identify(sides: Any, shifts: Array) -> None:
    """Have Netgen mesh alike the sides that are one of the shifts apart."""
    sides = list(dict.fromkeys(sides))
    centres = np.array([[side.center[axis] for axis in range(3)] for side in sides])
    for number, shift in enumerate(np.pad(shifts, ((0, 0), (0, 3 - shifts.shape[1])))):
        apart = np.linalg.norm(centres[:, None] + shift - centres, axis=2)
        for first, second in np.argwhere(apart < 1e-7).tolist():
            moved = occ.gp_Trsf.Translation(tuple(shift))
            sides[first].Identify(
                sides[second], f"period {number}", IdentificationType.PERIODIC, moved
            )
