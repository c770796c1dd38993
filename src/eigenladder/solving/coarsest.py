"""Find what the mesh of level 0 must respect of a study's conditions and coefficients."""

from contextlib import suppress

import numpy as np

from eigenladder import problems
from eigenladder.errors import StudyError, located
from eigenladder.mesh.boundaries.slits import cut_open
from eigenladder.study.domains.file import File
from eigenladder.study.model import Study
from eigenladder.study.recipe import Recipe

# A period's shift keeps so many digits of the domain's extent. This is a margin: with more,
# round-off would make equal recipes differ, and with fewer the shifted sides would not match.
_SHIFT_DIGITS = 12


def _inner_walls(study: Study) -> list[str]:
    """Return the inner groups of facets that are slits or carry a boundary condition.

    A group that lies partly on the boundary is a boundary throughout, also for a default condition.
    """
    with located("domain"):
        mesh = study.domain.mesh()
        slits = study.domain.slits or [] if isinstance(study.domain, File) else []
        with located("slits, which must lie inside"):
            walls = {mesh.look_up(name, mesh.inner, "boundary") for name in slits}
    named, holds_everywhere = study.walls()
    for name in named:
        with suppress(StudyError):  # the problem says which key has an unknown name
            walls.add(mesh.look_up(name, {*mesh.inner, *mesh.side_names}, "boundary"))
    if holds_everywhere:
        walls |= {name for name in mesh.side_names if not name.isdigit()}
    return [name for name in mesh.inner if name in walls]


def recipe_for(study: Study) -> Recipe:
    """Return the recipe of the study's level 0, with its inner walls, periods and poles."""
    walls = _inner_walls(study)
    mesh = cut_open(study.domain.mesh(), walls)
    problem = problems.load(study.problem)(study, mesh)
    shifts = [
        period.shift.round(_SHIFT_DIGITS - int(np.log10(mesh.extent))).tolist()
        for period in problem.periods
    ]
    # An adaptive ladder grades a solid towards its poles itself, with far fewer cells.
    least_size = mesh.extent if study.accuracy and mesh.dim == 3 else 0.0
    return Recipe(
        walls,
        study.periodic_pairs(),
        shifts,
        [[*point, max(size, least_size)] for point, size in problem.poles()],
        study.domain.resolution if mesh.dim == 3 and (mesh.curving or mesh.thickness) else None,
        problem.reads_inner_names,
    )
