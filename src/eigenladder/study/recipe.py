"""How level 0 is made from a domain: fitted to a study's conditions and coefficients."""

from dataclasses import dataclass, replace

import numpy as np

from eigenladder.errors import located
from eigenladder.mesh.boundaries.periodic import Period, in_translation_order, rematched
from eigenladder.mesh.boundaries.slits import cut_open
from eigenladder.mesh.files.contents import PERIODIC
from eigenladder.mesh.generation.grids import with_rims
from eigenladder.mesh.generation.request import Resolution
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.refinement.insertion import graded_towards
from eigenladder.mesh.simplices import Mesh
from eigenladder.study.domains.base import Domain


@dataclass(frozen=True)
class Recipe:
    """All that level 0 takes from a study besides its domain, as JSON data."""

    walls: list[str]
    pairs: list[list[str]]  # of periodic sides
    shifts: list[list[float]]  # from the first of each to the second
    poles: list[list[float]]  # points that must be vertices, each with the size of its cells
    resolution: Resolution | None = None  # if it is a curved solid or a thin shell
    has_interfaces: bool = False  # the inner names that are no walls are kept on every level
    rim: float | None = None  # the width of the outermost cells along a thin box's long axes

    def mesh(self, domain: Domain) -> Mesh:
        """Return level 0: the domain's mesh, cut open at its walls and graded towards its poles.

        The meshes of periodic sides are kept matched.
        """
        domain = domain.resolved_to(self.resolution) if self.resolution else domain
        with located("domain"):
            mesh = domain.periodic_mesh(self.shifts) if self.shifts else domain.mesh()
        mesh = with_rims(mesh, self.rim) if self.rim else mesh
        mesh = _opened(mesh, self.walls, self.has_interfaces)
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


def _opened(mesh: Mesh, walls: list[str], has_interfaces: bool) -> Mesh:
    """Cut the mesh open along the walls, and note what has become of its inner names."""
    mesh = cut_open(mesh, walls)
    notes = list(mesh.notes)
    if walls:
        notes.append(f"Inside the mesh, these are walls with two faces: {', '.join(walls)}.")
    if has_interfaces:
        mesh = replace(mesh, interfaces=mesh.inner)
    elif unused := [name for name in mesh.inner if name not in walls and not name.isdigit()]:
        notes.append(
            f"These names off the boundary are ignored: {', '.join(unused)}. To make one a wall, "
            "name it in a condition, or under the domain's `slits`."
        )
    return replace(mesh, notes=tuple(notes))
