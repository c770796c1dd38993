"""Level 0 of a study: its domain's mesh, cut open along the inner walls that carry a condition."""

from contextlib import suppress
from dataclasses import replace

from eigenladder.errors import StudyError, located
from eigenladder.mesh.simplices import Mesh
from eigenladder.mesh.walls import cut_open
from eigenladder.study.domains.file import File
from eigenladder.study.model import Study


def inner_walls(study: Study) -> list[str]:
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


def opened(mesh: Mesh, walls: list[str]) -> Mesh:
    notes = list(mesh.notes)
    if walls:
        notes.append(f"Inside the mesh, these are walls with two faces: {', '.join(walls)}.")
    mesh = cut_open(mesh, walls)
    if unused := [name for name in mesh.inner if name not in walls and not name.isdigit()]:
        notes.append(
            f"These names off the boundary are ignored: {', '.join(unused)}. To make one a wall, "
            "name it in a condition, or under the domain's `slits`."
        )
    return replace(mesh, notes=tuple(notes))
