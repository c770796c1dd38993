"""This module meshes OpenCASCADE's shapes with Netgen, in cells curved to the exact shape.

See Schöberl, NETGEN: An advancing front 2D/3D-mesh generator based on abstract rules.
"""

from collections.abc import Iterator
from contextlib import contextmanager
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
from eigenladder.mesh.generation.shape_measures import best_known, by_kernel, by_mesh

# The kernel measures no distance below its tolerance of 1e-7. This factor lifts one of 1e-10 above
# that, and as a power of two it changes no digit.
MAGNIFIED = 2.0**14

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


def meshed(shape: Any, request: MeshRequest) -> Contents:
    """Mesh a planar shape with curved cells, or raise StudyError if Netgen fails.

    Netgen's tolerances are absolute, so the shape should have about unit size.
    """
    (degree,) = EXACT_DEGREES[2]
    with _failure_as_study_error():
        return netgen_contents(_straight_mesh(shape, 2, request).Curve(degree), degree)


def meshed_with_sides(shape: Any, request: MeshRequest) -> Contents:
    """Mesh a shape of any size, and record its measure and those of its named sides.

    Lengths are in the request's unit.
    """
    dim = 3 if len(shape.solids) else 2
    scaled, size = at_unit_size(shape)
    length = size / request.unit
    identify(scaled.faces if dim == 3 else scaled.edges, np.array(request.shifts) / length)
    request = replace(request, maxh=(request.maxh or length) / length)
    with _failure_as_study_error():
        mesh = _straight_mesh(scaled, dim, request)
        if dim == 3:
            degree, agrees_with_kernel = _curve_as_needed(mesh, scaled, request)
        else:
            degree, agrees_with_kernel = EXACT_DEGREES[2][0], False
            mesh.Curve(degree)
        contents = netgen_contents(mesh, degree)
        # In space, a second opinion takes as long as the meshing.
        measures, doubt = (
            (by_kernel(scaled), 0.0) if agrees_with_kernel else best_known(scaled, mesh, degree)
        )
    return replace(
        contents,
        points=length * contents.points,
        measures=measures.scaled(length, dim),
        least_defect=doubt,
    )


@contextmanager
def _failure_as_study_error() -> Iterator[None]:
    try:
        yield
    except (NgException, RuntimeError) as error:
        raise StudyError(
            f"Netgen could not mesh this shape ({error}). Try a smaller maxh."
        ) from None


def _straight_mesh(shape: Any, dim: int, request: MeshRequest) -> Any:
    """Return an NGSolve mesh of the shape, which can be curved to it."""
    options: dict[str, Any] = {"maxh": request.maxh, "curvaturesafety": request.per_radius(dim)}
    if request.local_sizes:
        options["mp"] = MeshingParameters()
        for x, y, size in request.local_sizes:
            options["mp"].RestrictH(x, y, 0, size)
    # Netgen's threads give the same mesh, but spin for seconds if the cores are taken.
    source = occ.OCCGeometry(shape, dim=dim).GenerateMesh(parallel_meshing=False, **options)
    if not len(source.Elements3D() if dim == 3 else source.Elements2D()):
        raise NgException("no cells were made")
    return ng.Mesh(source)


def _curve_as_needed(mesh: Any, solid: Any, request: MeshRequest) -> tuple[int, bool]:
    """Raise the degree until volume and areas are the solid's.

    Return it, and whether they are then the kernel's to within the tolerance.
    """
    of_kernel, before = by_kernel(solid), np.array(np.inf)
    for degree in EXACT_DEGREES[3]:
        errors = by_mesh(solid, mesh, degree).misfits(of_kernel)
        # The kernel's figures may be inexact, so the errors may settle above the tolerance.
        has_settled = np.abs(errors - before) < np.abs(errors) / _SETTLED
        agrees = np.abs(errors) <= request.resolution.tolerance
        if (agrees | has_settled).all():
            return degree, bool(agrees.all())
        before = errors
    if (
        not request.is_last_attempt
        and np.abs(errors).max() > _NEARLY * request.resolution.tolerance
    ):
        raise StudyError("its cells are too large for its curvature. Try a smaller maxh.")
    return degree, False


def at_unit_size(shape: Any) -> tuple[Any, float]:
    """Return the shape at about unit size, and the length by which it was divided."""
    size = 2.0 ** round(np.log2(extent(shape)))  # a power of two changes no digit
    return shape.Scale((0, 0, 0), 1 / size), size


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
