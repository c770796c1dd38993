"""Call a user's function for the forms on a mesh, and assemble what it returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from eigenladder.arrays import Sparse
from eigenladder.errors import StudyError
from eigenladder.fem.spaces.fields import Fields
from eigenladder.mesh.boundaries.periodic import Period
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.custom.custom_problem import Custom
from eigenladder.study.watched_calls import Call


@dataclass(frozen=True, eq=False)
class Assembled(Fields):
    """This is a user's space with A and B. Only the forms name the space, so all come together."""

    a: Sparse = None
    b: Sparse = None


@dataclass(frozen=True)
class FormsCaller:
    """This calls the function of a study's `forms`, with the mesh's parts named as it expects."""

    problem: Custom
    degree: int  # of level 0

    def assembled(self, mesh: Mesh, degree: int) -> Assembled:
        """Return the space and the two matrices on its free unknowns."""
        from eigenladder.fem.spaces.user_defined import UserSpace, assembled_sides, cell_dofs

        target, sides = self.forms_on(self.named(mesh), degree, self.problem.periods)
        with self.problem.study.forms.blamed():
            space, a, b = assembled_sides(sides, target)
            if space.ndof and not (cell_dofs(space) >= 0).any():
                raise StudyError("the space lives on the boundary alone. Define it on the cells.")
        wrapped = UserSpace(mesh, space)
        a, b = (matrix[wrapped.free][:, wrapped.free] for matrix in (a, b))
        # The usual mixed forms have a negative B. Negating both sides keeps the eigenpairs.
        sign = -1 if b.diagonal().real.sum() < 0 else 1
        return Assembled((wrapped,), a=sign * a, b=sign * b)

    def forms_on(self, mesh: Mesh, degree: int, periods: list[Period]) -> tuple[Any, Any]:
        """Return the NGSolve mesh, and what the user's function returns for it."""
        from eigenladder.problems.custom.mesh import StudyMesh

        study, target = self.problem.study, StudyMesh(mesh, degree, periods, self.calls)
        sides, _ = study.forms.call(target, degree, study.parameters or {})
        with study.forms.blamed():
            target.require_unrefined()
        return target, sides

    @cached_property
    def calls(self) -> list[Call]:
        """Return the calls of NGSolve that the user's function makes on level 0.

        They tell which names it uses and whether it sets a PML, for which later meshes prepare.
        """
        from eigenladder.problems.custom.mesh import StudyMesh

        study = self.problem.study
        target = StudyMesh(self.problem.mesh, self.degree, self.problem.periods, [])
        return study.forms.call(target, self.degree, study.parameters or {})[1]

    def named(self, mesh: Mesh) -> Mesh:
        """Return the mesh with each part under the name by which the function asks for it.

        A side may be both `side1` and `bottom`, and NGSolve keeps only one name.
        """
        from eigenladder.problems.custom.names import named_for, patterns_in

        patterns = patterns_in(self.calls)
        with self.problem.study.forms.blamed():
            return named_for(mesh, patterns)
