"""Level 0 of a study: its domain's mesh, fitted to its conditions and coefficients."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from eigenladder import problems
from eigenladder.errors import StudyError, located
from eigenladder.mesh.bisection import Bisection
from eigenladder.mesh.files.contents import PERIODIC
from eigenladder.mesh.insertion import graded_towards
from eigenladder.mesh.periodic import Period, in_translation_order, rematched
from eigenladder.mesh.simplices import Mesh
from eigenladder.mesh.walls import cut_open
from eigenladder.solving.defaults import Method
from eigenladder.study.domains.base import Domain
from eigenladder.study.domains.file import File
from eigenladder.study.model import Study


def _inner_walls(study: Study) -> list[str]:
    """A group that lies partly on the boundary is a boundary throughout, for a default too."""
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


@dataclass(frozen=True)
class Recipe:
    """All that level 0 takes from a study besides its domain, as JSON data."""

    walls: list[str]
    pairs: list[list[str]]  # of periodic sides
    shifts: list[list[float]]  # from the first of each to the second
    poles: list[list[float]]  # points that must be vertices, each with the size of its cells

    @classmethod
    def of(cls, study: Study, method: Method) -> "Recipe":
        walls = _inner_walls(study)
        mesh = cut_open(study.domain.mesh(), walls)
        problem = problems.load(study.problem)(
            study, method.element, [method.degree], lambda _: mesh
        )
        shifts = [
            period.shift.round(12 - int(np.log10(mesh.extent))).tolist()
            for period in problem.periods
        ]
        return cls(
            walls,
            study.periodic_pairs(),
            shifts,
            [[*point, size] for point, size in problem.poles()],
        )

    def mesh(self, domain: Domain) -> Mesh:
        with located("domain"):
            mesh = domain.periodic_mesh(self.shifts) if self.shifts else domain.mesh()
        mesh = _opened(mesh, self.walls)
        for *point, size in self.poles:
            mesh = graded_towards(mesh, np.array(point), size)
        if self.poles and self.shifts and mesh.dim == 2:
            periods = [
                Period(first, second, np.array(shift))
                for (first, second), shift in zip(self.pairs, self.shifts, strict=True)
            ]
            mesh = rematched(Bisection(mesh), periods).as_level_0()
        if self.shifts:
            mesh = replace(mesh, notes=tuple(note for note in mesh.notes if note != PERIODIC))
        return in_translation_order(mesh) if self.shifts and mesh.dim == 3 else mesh


def _opened(mesh: Mesh, walls: list[str]) -> Mesh:
    mesh = cut_open(mesh, walls)
    notes = list(mesh.notes)
    if walls:
        notes.append(f"Inside the mesh, these are walls with two faces: {', '.join(walls)}.")
    if unused := [name for name in mesh.inner if name not in walls and not name.isdigit()]:
        notes.append(
            f"These names off the boundary are ignored: {', '.join(unused)}. To make one a wall, "
            "name it in a condition, or under the domain's `slits`."
        )
    return replace(mesh, notes=tuple(notes))
