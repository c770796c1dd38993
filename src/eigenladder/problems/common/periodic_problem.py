"""Define what the problems with the keys `periodic` and `wavevector` share."""

from dataclasses import replace
from functools import cached_property, reduce
from itertools import combinations
from typing import TypeVar

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError, located
from eigenladder.fem.assembly import blocks
from eigenladder.fem.spaces.bloch import Bloch, tied
from eigenladder.fem.spaces.fields import Fields
from eigenladder.fem.spaces.numbering import Space
from eigenladder.linalg.pencil import Pencil
from eigenladder.mesh.boundaries.periodic import Period
from eigenladder.mesh.construction import describe_point
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.problem import Problem
from eigenladder.study.model import CellStudy, PeriodicStudy

P = TypeVar("P", bound=PeriodicStudy)
S = TypeVar("S", bound=CellStudy)


class PeriodicProblem(Problem[P]):
    """Such a problem may pair some sides of its domain."""

    @cached_property
    def periods(self) -> list[Period]:
        with located("periodic"):
            return [Period.of(self.mesh, *pair) for pair in self.study.periodic_pairs()]

    @property
    def refines_locally(self) -> bool:
        return not self.periods or self.mesh.dim == 2

    def periodic_sides(self, mesh: Mesh) -> Array:
        """Return the mask of the facets on both sides of every period."""
        return mesh.boundary([name for p in self.periods for name in (p.first, p.second)])

    def check_periods(self) -> None:
        """Raise StudyError unless the meshes of each pair of sides match."""
        with located("periodic"):
            for period in self.periods:
                period.pairs(self.mesh)


class CellProblem(PeriodicProblem[S]):
    """Such a problem may be posed on one cell of a lattice, with Bloch's condition."""

    @cached_property
    def bloch(self) -> Bloch | None:
        return Bloch.of(self.periods, self.study.wavevector) if self.periods else None

    def check_cell(self, **others: Array) -> None:
        """Raise StudyError for a bad wave vector or period, or for conditions that overlap.

        `others` holds the mask of each other condition's facets, by its key in the study.
        """
        mesh, wavevector = self.mesh, self.study.wavevector
        if wavevector is not None and not self.periods:
            raise StudyError("wavevector: it needs `periodic`. Name the pairs of sides there.")
        if wavevector is not None and len(wavevector) != mesh.dim:
            raise StudyError(f"wavevector: give {mesh.dim} components.")
        self.check_periods()
        for (key, marked), (other, theirs) in combinations(
            [*others.items(), ("periodic", self.periodic_sides(mesh))], 2
        ):
            if (marked & theirs).any():
                raise StudyError(
                    f"{key}: overlaps `{other}`. List each boundary under one key only."
                )

    def fields_of(self, *spaces: Space) -> Fields:
        """Stack the spaces, with Bloch's condition on each if the study has periods."""
        if self.bloch is None:
            return Fields(spaces)
        bases = {space: tied(space.size, *self.bloch.ties(space)) for space in set(spaces)}
        return Fields(spaces, reduce(blocks.diagonal, map(bases.__getitem__, spaces)))

    def cell_conditions(self) -> dict[str, Array]:
        """Return the entry of `conditions` for the periodic sides."""
        k = self.study.wavevector
        label = (
            "periodic"
            if k is None
            else f"u(x + d) = exp(i k·d) u(x) with k = {describe_point(np.array(k))}"
        )
        return {label: self.periodic_sides(self.mesh)}


def constrained(pencil: Pencil, fields: Fields) -> Pencil:
    """Restrict a pencil on all unknowns of the spaces to the vectors that meet the constraints."""
    basis, energy = fields.constraint_basis, pencil.energy
    if basis is None:
        return pencil
    adjoint = basis.conj().T.tocsr()
    return replace(
        pencil,
        a=adjoint @ pencil.a @ basis,
        b=adjoint @ pencil.b @ basis,
        kernel=None if pencil.kernel is None else adjoint @ pencil.kernel,
        energy=energy
        and replace(energy, form=lambda y, x: energy.form(basis.conj() @ y, basis @ x)),
    )
