"""The user's own equation a(u, v) = lambda b(u, v), from a file of NGSolve forms."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from pydantic import WithJsonSchema

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import SolverError, StudyError, suggestion
from eigenladder.fem.spaces.fields import Fields
from eigenladder.linalg import classifying
from eigenladder.linalg.hierarchy import Trait
from eigenladder.linalg.inertia import negative_eigenvalues
from eigenladder.linalg.modes import Modes, whole_clusters
from eigenladder.linalg.pencil import Pencil
from eigenladder.linalg.residuals import row_sizes
from eigenladder.linalg.wanted import Filter, Selection
from eigenladder.mesh.refinement.uniform import refine
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.discretisation import CellSize, Discretisation
from eigenladder.problems.common.problem import Problem
from eigenladder.study.forms_file import FormsFile
from eigenladder.study.model import Study

_PROBE_CELLS = 100  # enough for a dozen rough eigenvalues, and for a stable pair to be stable


class CustomStudy(Study):
    """An equation of your own."""

    forms: Annotated[FormsFile, WithJsonSchema({"type": "string"})]
    """A Python file that defines forms(mesh, degree), relative to the study file. It is run."""

    def located_in(self, folder: Path) -> Self:
        return super().located_in(folder).model_copy(update={"forms": self.forms.read_in(folder)})


@dataclass(frozen=True, eq=False)
class _Assembled(Fields):
    """NGSolve names the space only through the forms, so both come together."""

    a: Sparse = None
    b: Sparse = None


class Custom(Problem[CustomStudy]):
    settings = CustomStudy
    reads_parameters = True

    def equation(self) -> str:
        return f"a(u, v) = λb(u, v), from {self.study.forms.file.name}"


class UserForms(Discretisation[Custom]):
    # The traits are those that the forms may have, and `check` refuses what they turn out to lack.
    traits = Trait.SYMMETRIC | Trait.UNPOLLUTED
    dims = (2, 3)
    has_known_basis = False
    entry_bytes = 60

    @classmethod
    def cell_size(cls, dim: int, degree: int) -> CellSize:
        return CellSize.of_lagrange(dim, degree, fields=dim)

    @property
    def order(self) -> int:
        return 0

    def fields(self, mesh: Mesh, degree: int) -> _Assembled:
        from eigenladder.fem.spaces.user_defined import UserSpace, assembled_sides

        target = self._ngsolve_mesh(mesh, degree)
        sides = self.problem.study.forms.call(target, degree, self.problem.study.parameters or {})
        with self.problem.study.forms.blamed():
            space, a, b = assembled_sides(sides, target)
        own = UserSpace(mesh, space)
        a, b = (matrix[own.free][:, own.free] for matrix in (a, b))
        sign = -1 if b.diagonal().real.sum() < 0 else 1  # as in the usual mixed forms
        return _Assembled((own,), None, sign * a, sign * b)

    def assemble(self, fields: Any) -> Pencil:
        probe, kernel_value = self._probe, self._kernel_value
        pencil = classifying.classified(fields.a, fields.b, probe.scale, probe.symmetric)
        if pencil.constraints:  # a correction must then enrich the multipliers by themselves
            pencil = replace(pencil, blocks=fields.spaces[0].blocks)
        if kernel_value is None or not pencil.symmetric:
            return pencil

        # The copies grow in number with the level, so the index leaves them out.
        inertia_offset = negative_eigenvalues(
            pencil.a - (kernel_value + 1e-3 * probe.scale) * pencil.b
        )
        return replace(pencil, inertia_offset=inertia_offset)

    def selection(self, pencil: Pencil) -> Selection:
        if not pencil.symmetric:
            return _ByModulus()
        return Selection() if self._kernel_value is None else _BeyondKernel(self._kernel_value)

    def assemble_for_products(self, fields: Any) -> Pencil:
        return replace(self._probe, a=fields.a, b=fields.b)

    def capacity(self, fields: Any) -> int:
        return max(
            int((row_sizes(fields.b) > 0).sum()) - classifying.constraints_of(fields.a, fields.b), 0
        )

    def check(self, pencils: Iterator[Pencil]) -> list[str]:
        study, values = self.problem.study, self._sampled_values
        self._check_names()
        self._check_methods()
        if study.near is None and self._kernel_value is not None:
            raise StudyError(
                f"near: the lowest value, {self._kernel_value:.6g}, has very many copies, as "
                "gradients give in H(curl). Set `near` to a value among those that you want."
            )
        if (
            self._probe.symmetric
            and study.near is None
            and values.real.max() <= 0 > values.real.min()
        ):
            return [
                "The values nearest zero are all negative, and those listed are the most negative. "
                "If they grow with each level, change the sign of one side."
            ]
        return []

    def _check_names(self) -> None:
        """NGSolve passes over a name that matches nothing, and the condition would be lost."""
        forms, names = self.problem.study.forms, self._sample.spaces[0].space.mesh.GetBoundaries()
        if unknown := [name for name in forms.boundary_names() if name not in names]:
            raise StudyError(
                f"forms: {forms.file}: the mesh that it gets has no boundary '{unknown[0]}'. "
                f"{suggestion(unknown[0], dict.fromkeys(names))}"
            )

    def _check_methods(self) -> None:
        from eigenladder.fem.spaces.user_defined import factors, has_values

        study, sample, own = self.problem.study, self._sample, self._sample.spaces[0]
        if study.verify and not self._probe.symmetric:
            raise StudyError(
                "verify: inertia needs Hermitian forms, with a definite right side. Remove the key."
            )
        if "slepc" in (study.schemes or []) and not self._probe.symmetric:
            raise StudyError("schemes: slepc needs Hermitian forms. Use direct.")
        if study.accuracy and self.fields(own.mesh, self.degree + 1).sizes == sample.sizes:
            raise StudyError(
                "accuracy: the estimate needs a space that grows with `degree`, and this one does "
                "not. Use `refinements`."
            )
        needs_transfer = study.accuracy or "multilevel_correction" in (study.schemes or [])
        if needs_transfer and not all(map(has_values, factors(own.space))):
            raise StudyError(
                f"{'accuracy' if study.accuracy else 'schemes'}: a space on facets alone has no "
                "transfer. Use `refinements`, with direct, two_grid or multigrid."
            )

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        with self.problem.study.forms.blamed():
            return fields.spaces[0].function(vector)

    def shown(self, function: Any) -> Any:
        """Of a product, the first field that the right side has."""
        field = self._field_of(row_sizes(self._sample.b) > 0)
        return function if field is None else function.components[field]

    def conditions(self) -> dict[str, Array]:
        mesh, space = self.problem.mesh, self._sample.spaces[0]
        fixed = mesh.boundary() & np.isin(mesh.sides, space.fixed_tags())
        return {"essential conditions": fixed, "natural conditions": mesh.boundary() & ~fixed}

    def _ngsolve_mesh(self, mesh: Mesh, degree: int) -> Any:
        from eigenladder.fem.assembly.cellwise import ngsolve_mesh

        return ngsolve_mesh(self._named(mesh), degree)

    def _named(self, mesh: Mesh) -> Mesh:
        """Of a side's names NGSolve keeps the first, so that must be the one in the file."""
        sides, regions = (
            dict(
                sorted(
                    names.items(), key=lambda item: not self.problem.study.forms.mentions(item[0])
                )
            )
            for names in (mesh.side_names, mesh.region_names)
        )
        return replace(mesh, side_names=sides, region_names=regions)

    @cached_property
    def _sample(self) -> _Assembled:
        """The forms on a small mesh, which tells what holds for all levels."""
        mesh = self.problem.mesh
        while len(mesh.cells) < _PROBE_CELLS:
            mesh = refine(mesh)
        return self.fields(mesh, self.degree)

    @cached_property
    def _sampled_values(self) -> Array:
        a, b, file = self._sample.a, self._sample.b, self.problem.study.forms.file
        if not b.count_nonzero():
            raise StudyError(
                f"forms: {file}: the right side is zero on all free unknowns. Check it, and "
                "`dirichlet`."
            )
        if (vector := classifying.null_vector(a, b)) is not None:
            field = self._field_of(np.abs(vector) > np.abs(vector).max() / 2)
            where = "a function" if field is None else f"a function in field {field + 1}"
            raise StudyError(
                f"forms: {file}: the pencil is singular, since neither side sees {where}. The "
                "likely cause is a free constant, as in a pressure: fix its mean with a "
                "NumberSpace. Otherwise the spaces are not inf-sup stable, or a term is missing."
            )
        return classifying.values_near_zero(a, b)

    @cached_property
    def _kernel_value(self) -> float | None:
        """The lowest value, if it has more copies than any symmetry explains."""
        values = self._sampled_values
        is_crowded = len(values) == classifying.SAMPLED and np.allclose(values, values[0], 1e-6, 0)
        return float(values[0].real) if is_crowded else None

    @cached_property
    def _probe(self) -> Pencil:
        sizes = np.abs(self._sampled_values[self._sampled_values != 0])
        scale = (
            np.median(sizes) if self._kernel_value is None else abs(self.problem.study.near or 1)
        ) / 10
        return classifying.classified(self._sample.a, self._sample.b, float(scale))

    def _field_of(self, marked: Array) -> int | None:
        ends = np.cumsum(self._sample.spaces[0].blocks)
        return int(np.searchsorted(ends, marked.argmax(), "right")) if len(ends) else None


class _ByModulus(Filter):
    def first(self, candidates: Modes, count: int) -> Modes | None:
        """Of a conjugate pair, the upper comes first."""
        if len(candidates.values) < count:
            return None
        sizes = np.abs(candidates.values)
        candidates = candidates.take(
            np.lexsort((-candidates.values.imag, np.round(sizes / sizes.max(), 9)))
        )
        return candidates.take(slice(whole_clusters(np.abs(candidates.values), count, 0)))


@dataclass(frozen=True)
class _BeyondKernel(Selection):
    """For forms whose lowest value has very many copies, as gradients give in H(curl)."""

    value: float

    def annotated(self, modes: Modes) -> Modes:
        if modes.places.min() < 1:
            raise SolverError(
                f"the copies of {self.value:.6g} are among the nearest. Raise `near`."
            )
        return modes


PROBLEM = Custom
ELEMENTS = {"forms": UserForms}
