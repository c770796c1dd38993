"""This module meshes OpenCASCADE's shapes with Netgen, in cells curved to the exact shape.

See Schöberl, NETGEN: An advancing front 2D/3D-mesh generator based on abstract rules.
"""

from collections import defaultdict
from dataclasses import replace
from typing import Any

import ngsolve as ng
import numpy as np
from netgen import occ
from netgen.meshing import IdentificationType, MeshingParameters, NgException

from eigenladder.arrays import Array
from eigenladder.errors import StudyError
from eigenladder.mesh.curved_cells import EXACT_DEGREES
from eigenladder.mesh.files.contents import Contents
from eigenladder.mesh.files.netgen import netgen_contents
from eigenladder.mesh.generation.request import MeshRequest

# A mesh may miss the tolerance by this factor. This is a judgement: less would make a finer mesh
# for little gain, and more would leave the shape too inexact.
_NEARLY = 2
# Centres of sides match a shift within this distance, on a shape of about unit size. It is a
# judgement: a shift that was read off unmatched meshes is no more exact, and more could pair wrong
# sides.
_SAME_SHIFT = 2e-3
# Paired sides agree in measure to this share, which is about how well the kernel integrates
# splines. Less would miss true pairs, and more would pair unlike sides.
_SAME_MEASURE = 1e-5
# An error has settled if it is this many times its change from the degree before. This is a
# judgement: less would stop while the degree still helps, and more would raise it in vain.
_SETTLED = 10


def meshed(shape: Any, dim: int, request: MeshRequest) -> Contents:
    """Mesh a shape with curved cells, or raise StudyError if Netgen fails.

    Netgen's tolerances are absolute, so the shape should have about unit size.
    """
    try:
        geometry = occ.OCCGeometry(shape, dim=dim)
        options: dict[str, Any] = {"maxh": request.maxh, "curvaturesafety": request.per_radius(dim)}
        if request.local_sizes:
            options["mp"] = MeshingParameters()
            for x, y, size in request.local_sizes:
                options["mp"].RestrictH(x, y, 0, size)
        # Netgen's threads give the same mesh, but spin for seconds if the cores are taken.
        source = geometry.GenerateMesh(parallel_meshing=False, **options)
        if not len(source.Elements3D() if dim == 3 else source.Elements2D()):
            raise NgException("no cells were made")
        mesh = ng.Mesh(source)
        if dim == 2:
            return netgen_contents(mesh.Curve(EXACT_DEGREES[2][0]), EXACT_DEGREES[2][0])
        return netgen_contents(mesh, _curve_as_needed(mesh, shape, request))
    except (NgException, RuntimeError) as error:
        raise StudyError(
            f"Netgen could not mesh this shape ({error}). Try a smaller maxh."
        ) from None


def meshed_with_sides(shape: Any, request: MeshRequest) -> Contents:
    """Mesh a shape of any size, and record its measure and those of its named sides.

    Lengths are in the request's unit.
    """
    dim = 3 if len(shape.solids) else 2
    size = 2.0 ** round(np.log2(extent(shape)))  # a power of two changes no digit
    scaled, length = shape.Scale((0, 0, 0), 1 / size), size / request.unit
    identify(scaled.faces if dim == 3 else scaled.edges, np.array(request.shifts) / length)
    contents = meshed(scaled, dim, replace(request, maxh=(request.maxh or length) / length))
    whole, sides = _measures(scaled, dim)
    side_measures = {name: length ** (dim - 1) * measure for name, measure in sides.items()}
    measures = length**dim * whole, side_measures
    return replace(contents, points=length * contents.points, measures=measures)


def _measures(shape: Any, dim: int) -> tuple[float, dict[str, float]]:
    parts, sides = (shape.solids, shape.faces) if dim == 3 else (shape.faces, shape.edges)
    measures: dict[str, float] = defaultdict(float)
    for side in set(sides):
        if side.name:
            measures[side.name] += side.mass
    return sum(part.mass for part in set(parts)), measures


def _curve_as_needed(mesh: Any, solid: Any, request: MeshRequest) -> int:
    """Raise the degree until volume and areas are the solid's, and return it."""
    volume, areas = _measures(solid, 3)
    names, before = np.array(mesh.GetBoundaries()), np.array(np.inf)
    for degree in EXACT_DEGREES[3]:
        mesh.Curve(degree)
        faces = np.array(ng.Integrate(1, mesh, ng.BND, order=2 * degree + 2, region_wise=True))
        ratios = [faces[names == name].sum() / area for name, area in areas.items()]
        errors = np.array([ng.Integrate(1, mesh, order=2 * degree + 2) / volume, *ratios]) - 1
        # The kernel integrates splines only roughly, so the errors may settle above the tolerance.
        has_settled = np.abs(errors - before) < np.abs(errors) / _SETTLED
        if ((np.abs(errors) <= request.resolution.tolerance) | has_settled).all():
            return degree
        before = errors
    if (
        not request.is_last_attempt
        and np.abs(errors).max() > _NEARLY * request.resolution.tolerance
    ):
        raise StudyError("its cells are too large for its curvature. Try a smaller maxh.")
    return degree


def extent(shape: Any) -> float:
    """Return the longest side of a shape's bounding box."""
    low, high = shape.bounding_box
    return float(max(high[axis] - low[axis] for axis in range(3)))


def identify(sides: Any, shifts: Array) -> None:
    """Have Netgen mesh alike the sides that are one of the shifts apart."""
    sides = list(dict.fromkeys(sides)) if len(shifts) else []
    centres = np.array([[side.center[axis] for axis in range(3)] for side in sides])
    for number, shift in enumerate(shifts):
        spans = centres - centres[:, None]
        misses = np.linalg.norm(spans - np.pad(shift, (0, 3 - len(shift))), axis=2)
        for first, second in np.argwhere(misses < _SAME_SHIFT).tolist():
            if np.isclose(sides[first].mass, sides[second].mass, _SAME_MEASURE, 0):
                moved = occ.gp_Trsf.Translation(tuple(spans[first, second]))
                kind = IdentificationType.PERIODIC
                sides[first].Identify(sides[second], f"period {number}", kind, moved)
