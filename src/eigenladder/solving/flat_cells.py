"""Tell from a study's keys alone whether a thin body may be meshed with flat cells."""

from dataclasses import replace

from eigenladder import problems
from eigenladder.mesh.files.formats import is_cad
from eigenladder.mesh.generation.request import ROUGH_TOLERANCE, FlatCells, Resolution
from eigenladder.study.domains.file import File
from eigenladder.study.model import Study

# The row along the rim of a shell is so many thicknesses wide. On the tube of
# `benchmarks/thin_bodies.py`, 2 leaves half as much error again, and a wider row holds a plate's
# boundary layer less well.
_RIM = 3
# An elastic cylinder bends mostly around its axis, so its cells are so many times longer along it.
# The value is from the same tube: longer ones miss the bending at its ends. Other problems have low
# modes that vary only along the axis, whose errors the next degree understates on such cells.
_STRETCH = 3
# With any of these keys, the user has had a say in the mesh, or flat cells would be bisected.
_USERS_MESH = (
    "refinements",
    "levels",
    "coarse",
    "refine",
    "degree",
    "estimator",
    "tolerance",
)


def may_take_flat_cells(study: Study) -> bool:
    """Tell whether the study leaves the mesh to us, and can be solved on flat cells.

    They are solved adaptively, by raising the degree, which rules out the schemes that need nested
    refinements. A study with bounds or periodic sides also keeps the usual mesh.
    """
    elements = problems.elements(study.problem)
    named = [elements.get(study.element)] if study.element else elements.values()
    return (
        any(element and 3 in element.dims and element.takes_stretched_cells for element in named)
        and all(getattr(study, key) is None for key in _USERS_MESH)
        and study.schemes in (None, ["direct"])
        and not (study.bounds or study.periodic_pairs())
        and bool(study.accuracy or not study.eigenfunction_errors)
    )


def resolution_for(study: Study) -> Resolution:
    """Return the study's resolution, which asks a CAD file for flat cells if it may take them.

    Only the file's reader can tell whether it holds a thin shell.
    """
    domain, resolution = study.domain, study.resolution
    is_ours_to_mesh = isinstance(domain, File) and is_cad(domain.file) and domain.maxh is None
    if not (is_ours_to_mesh and may_take_flat_cells(study)):
        return resolution
    tolerance = resolution.tolerance if study.accuracy else ROUGH_TOLERANCE
    if problems.load(study.problem).is_displacement:
        return replace(resolution, flat_cells=FlatCells(tolerance, _RIM, _STRETCH))
    return replace(resolution, flat_cells=FlatCells(tolerance))
