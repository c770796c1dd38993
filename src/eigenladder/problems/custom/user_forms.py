"""Discretise a problem by a user's forms. `sample.py` finds out what kind of pencil they make."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.coefficients.roughness import Probe
from eigenladder.fem.spaces.fields import Fields
from eigenladder.linalg import pencil_structure
from eigenladder.linalg.inertia import negative_eigenvalues
from eigenladder.linalg.matrix_hierarchy import Trait
from eigenladder.linalg.pencil import Pencil
from eigenladder.linalg.residuals import row_sizes
from eigenladder.linalg.selection import Selection
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.discretisation import CellSize, Discretisation, DualNorm
from eigenladder.problems.custom.checks import checked
from eigenladder.problems.custom.custom_problem import Custom
from eigenladder.problems.custom.forms_caller import FormsCaller
from eigenladder.problems.custom.sample import Sample
from eigenladder.problems.custom.selection import ByModulus

# A kernel's copies are counted this fraction of the gap above their value. It is a margin: a
# smaller one would meet round-off, and a larger one could count true modes.
_ABOVE_KERNEL = 1e-3


class UserForms(Discretisation[Custom]):
    # The traits are those that the forms may have, and `check` refuses what they turn out to lack.
    traits = Trait.SYMMETRIC | Trait.UNPOLLUTED
    dims = (2, 3)
    entry_bytes = 60

    def __init__(self, problem: Custom, degree: int) -> None:
        super().__init__(problem, degree)
        self._caller = FormsCaller(problem, degree)
        self._sample = Sample(self._caller)

    @classmethod
    def cell_size(cls, dim: int, degree: int) -> CellSize:
        return CellSize.of_lagrange(dim, degree, fields=dim)

    @property
    def order(self) -> int:
        return 0

    def fields(self, mesh: Mesh, degree: int) -> Fields:
        return self._caller.assembled(mesh, degree)

    def assemble(self, fields: Any) -> Pencil:
        sample, kernel_value = self._sample.pencil, self._sample.kernel_value
        pencil = pencil_structure.classified(fields.a, fields.b, sample.scale, sample.symmetric)
        if pencil.constraints:  # A correction must then enrich the multipliers by themselves.
            pencil = replace(pencil, blocks=fields.spaces[0].blocks)
        if kernel_value is None or not pencil.symmetric:
            return pencil

        # The copies grow in number with the level, so the index leaves them out.
        inertia_offset = negative_eigenvalues(
            pencil.a - (kernel_value + _ABOVE_KERNEL * self._sample.gap) * pencil.b
        )
        return replace(pencil, inertia_offset=inertia_offset)

    def selection(self, pencil: Pencil) -> Selection:
        return Selection() if pencil.symmetric else ByModulus()

    @property
    def is_symmetric(self) -> bool:
        return self._sample.pencil.symmetric

    @cached_property
    def probes(self) -> list[Probe]:
        from eigenladder.problems.custom.probe import FormsProbe, depends_on_position

        def sides_on(part: Mesh) -> Any:
            return self._caller.forms_on(self._caller.named(part), self.degree, [])[1]

        is_constant = not depends_on_position(sides_on(self.problem.mesh))
        return [] if is_constant else [FormsProbe(sides_on, self.problem.mesh)]

    def assemble_for_products(self, fields: Any) -> Pencil:
        return replace(self._sample.pencil, a=fields.a, b=fields.b, scale=self._sample.gap)

    assemble_for_solves = assemble_for_products

    def capacity(self, fields: Any) -> int:
        with_mass = int((row_sizes(fields.b) > 0).sum())
        return max(with_mass - pencil_structure.constraints_of(fields.a, fields.b), 0)

    def check(self, pencils: Iterator[Pencil]) -> list[str]:
        return checked(self._sample)

    @property
    def dual_norm(self) -> DualNorm:
        """Nothing is known of its basis, so nothing says that the diagonal is enough."""
        return DualNorm.SOLVED

    @property
    def has_gradient_kernel(self) -> bool:
        return self._sample.kernel_value is not None

    @property
    def kernel_value(self) -> float:
        return self._sample.kernel_value or 0.0

    def why_no_next_degree(self) -> str | None:
        return self._sample.why_no_next_degree()

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        with self.problem.study.forms.blamed():
            return fields.spaces[0].function(vector)

    def shown(self, function: Any) -> Any:
        """Return the first field of a product that the right side has, or else the function."""
        field = self._sample.field_of(row_sizes(self._sample.forms.b) > 0)
        return function if field is None else function.components[field]

    def conditions(self) -> dict[str, Array]:
        """Describe the boundary by the fields that have essential conditions on each part.

        The fields are named, since an essential condition on a moment leaves a plate free.
        """
        from eigenladder.problems.custom.mesh import with_sides_by_region

        mesh, tags = self.problem.mesh, self._sample.forms.spaces[0].fixed_tags()
        sides, periodic = with_sides_by_region(mesh).sides, self.problem.periodic_sides(mesh)
        fixed = np.array([mesh.boundary() & np.isin(sides, field_tags) for field_tags in tags])
        lines = {"periodic": periodic & ~fixed.any(axis=0)}
        for pattern in np.unique(fixed[:, mesh.boundary()].T, axis=0)[::-1]:
            marked = mesh.boundary() & (fixed == pattern[:, None, None]).all(axis=0)
            numbers = ", ".join(str(number + 1) for number in np.flatnonzero(pattern))
            if not numbers:
                lines["natural conditions"] = marked & ~periodic
            elif pattern.all():
                lines["essential conditions"] = marked
            else:
                lines[f"essential conditions for field {numbers} of {len(tags)}"] = marked
        if inner := self._sample.forms.spaces[0].fixed_names(
            list(self._caller.named(mesh).interfaces)
        ):
            first = next(text for text, marked in lines.items() if marked.any())
            prefixed = f"essential conditions on {', '.join(inner)} inside, and {first}"
            return {prefixed if text == first else text: on for text, on in lines.items()}
        return lines
