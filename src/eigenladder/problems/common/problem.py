"""What all problems share: a problem turns each mesh level into a pencil and a prolongation."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import comb, factorial
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.bounds.equation import Equation
from eigenladder.errors import StudyError
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.fields import Fields
from eigenladder.linalg.inertia import eigenvalues_below
from eigenladder.linalg.pencil import MatrixHierarchy, Pencil, Trait
from eigenladder.machine.backends import Fill
from eigenladder.mesh.boundaries.periodic import Period
from eigenladder.mesh.geometry import cell_geometry, components
from eigenladder.mesh.simplices import Mesh
from eigenladder.study.model import MAX_DEGREE, Study

S = TypeVar("S", bound=Study)
T = TypeVar("T")

_SLENDER = 40  # length over width, from which a block of guards no longer reaches a gap
# With fewer unknowns in the plane, and this many values times the degree, a factorisation is twice
# as fast as multigrid with its search for missed modes.
_SMALL, _WIDE = 20_000, 40


def lagrange_load(dim: int, degree: int, fields: int = 1) -> tuple[float, float]:
    return fields * degree**dim / factorial(dim), (fields * comb(degree + dim, dim)) ** 2


@dataclass(frozen=True)
class Element:
    """Where an element can be used, and what it costs."""

    traits: Trait
    dims: tuple[int, ...] = (2,)
    on_rectangles: bool = False  # its cells are those that a planar grid was cut from
    degrees: tuple[int, ...] = tuple(range(1, MAX_DEGREE + 1))
    # Why it cannot serve `accuracy`, if it cannot.
    not_adaptive: str = ""
    # Unknowns and matrix entries for each cell, given the dimension and the degree.
    load: Callable[[int, int], tuple[float, float]] = lagrange_load
    # Bytes that assembly and the pencil take for each of those entries.
    entry_bytes: float = 30


class Problem(Generic[S]):
    """The `MatrixHierarchy` that schemes see. A subclass provides the methods up to `equation`."""

    settings: ClassVar[type[Study]]
    elements: ClassVar[dict[str, Element]]  # the first that fits the domain is the default
    symbol: ClassVar[str] = "λ"
    is_displacement: ClassVar[bool] = False  # so its modes are drawn as deformed shapes
    reads_parameters: ClassVar[bool] = False
    knows_its_basis: ClassVar[bool] = True  # if not, its error estimates take a factorisation

    def __init__(
        self, study: S, element: str, degrees: Sequence[int], meshes: Callable[[int], Mesh]
    ) -> None:
        """`degrees` go by level, and the last holds for all further ones."""
        self.study, self.element, self.degrees, self.mesh = study, element, degrees, meshes
        self.assembly_seconds = 0.0
        self._built: dict[tuple[str, int], Any] = {}

    @classmethod
    def traits(cls, study: S, element: str) -> Trait:
        return cls.elements[element].traits

    def discretise(self, mesh: Mesh, degree: int) -> Fields:
        raise NotImplementedError

    def assemble(self, fields: Fields) -> Pencil:
        raise NotImplementedError

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        """As an NGSolve GridFunction."""
        raise NotImplementedError

    def conditions(self) -> dict[str, Array]:
        """Each boundary condition, with the mask of its facets on level 0."""
        raise NotImplementedError

    def equation(self) -> str:
        raise NotImplementedError

    def statement(self) -> list[str]:
        """The equation, then each condition with the boundaries on which it holds."""
        conditions = {label: facets for label, facets in self.conditions().items() if facets.any()}
        where = self.mesh(0).describe
        return [self.equation(), *(f"{c} on {where(facets)}" for c, facets in conditions.items())]

    def shown(self, function: Any) -> Any:
        """The part of an eigenfunction that pictures and VTU files hold."""
        return function

    def defaults(self) -> dict[str, Any]:
        """The values that it has chosen for its own keys."""
        return {}

    def check(self, finest: int) -> list[str]:
        """Raise StudyError for what cannot be solved; return warnings for what is unsafe."""
        return []

    def poles(self) -> list[tuple[tuple[float, ...], float]]:
        """Points at which level 0 needs a vertex, each with the size that its cells need."""
        return []

    def reported(self, values: Array) -> Array:
        """What users see in place of the pencil's eigenvalues."""
        return values

    def unreported(self, value: float) -> float:
        """The inverse of `reported`."""
        return value

    def modes_below(self, level: int) -> int:
        """About how many lie below the wanted ones."""
        pencil = (
            self.pencil(level) if self.study.near is not None and self.capacity(level) else None
        )
        if pencil is None or pencil.near is None or not pencil.symmetric:
            return 0
        return max(
            eigenvalues_below(
                pencil, pencil.near[0] - 1.2345e-3 * (abs(pencil.near[0]) + pencil.scale)
            ),
            0,
        )

    def for_products(self, fields: Fields) -> Pencil:
        """`assemble`, for a caller that takes only products and diagonals of A and B."""
        return self.assemble(fields)

    def scalar_equivalent(self) -> "tuple[Problem[Any], Equation, int]":
        """For `bounds`: a conforming problem with the same eigenvalues after so many zeros."""
        raise StudyError(
            f"no theorem here covers {self.study.problem}, only laplace, steklov and planar "
            "maxwell. Remove the key, and use `accuracy` for an estimate."
        )

    def formulas(self) -> list[Coefficient]:
        """Its coefficients, whose local features an adaptive ladder must resolve."""
        return []

    @cached_property
    def periods(self) -> list[Period]:
        return []

    @property
    def refines_locally(self) -> bool:
        """If not, an adaptive ladder refines all cells or none."""
        return True

    def iterates_well(self, unknowns: float) -> bool:
        """Is multigrid the faster way on a level of this size?"""
        mesh, is_small = self.mesh(0), self.mesh(0).dim == 2 and unknowns < _SMALL
        is_slender = (
            mesh.extent**mesh.dim >= _SLENDER ** (mesh.dim - 1) * cell_geometry(mesh)[0].sum()
        )
        return not (is_slender or (is_small and self.study.eigenvalues * self.degree >= _WIDE))

    def touches_every_part(self, marked: Array) -> bool:
        """Does each connected part of the level-0 mesh have a marked facet?"""
        mesh = self.mesh(0)
        part = components(mesh.facets, int(mesh.facets.max()) + 1)
        return len(np.unique(part[mesh.facets[marked]])) == part.max() + 1

    def degree_on(self, level: int) -> int:
        return self.degrees[min(level, len(self.degrees) - 1)]

    @property
    def degree(self) -> int:
        return self.degrees[0]

    @property
    def order(self) -> int:
        """Of the eigenvalue error for smooth modes; 0 if it is not known."""
        return 2 * self.degree

    def capacity(self, level: int) -> int:
        """How many eigenvalues the level can give."""
        return self.fields(level).sizes[0]

    def resolution(self, level: int) -> int:
        """The capacity as far as it says how well the level resolves modes."""
        return self.capacity(level)

    def kernel_prolongation(self, level: int) -> Sparse:
        raise NotImplementedError

    def smooth_part(self, level: int) -> tuple[MatrixHierarchy, Sparse] | None:
        return None

    def fields(self, level: int) -> Fields:
        return self._once(
            "fields", level, lambda: self.discretise(self.mesh(level), self.degree_on(level))
        )

    def enriched_fields(self, level: int) -> Fields:
        """Twice the degree on the level below: the same nodes."""
        return self._once(
            "enriched", level, lambda: self.discretise(self.mesh(level - 1), 2 * self.degree)
        )

    def pencil(self, level: int) -> Pencil:
        def build() -> Pencil:
            fill = (
                Fill.LITTLE
                if self.mesh(level).dim == 2 and self.degree_on(level) > 4
                else Fill.USUAL
            )
            near = (
                None
                if self.study.near is None
                else (self.unreported(self.study.near), self.reported)
            )
            return replace(self.assemble(self.fields(level)), fill=fill, near=near)

        return self._once("pencil", level, build)

    def prolongation(self, level: int) -> Sparse:
        return self._once(
            "prolongation", level, lambda: self.fields(level).transfer(self.fields(level - 1))
        )

    def interpolation(self, level: int) -> tuple[Pencil, Sparse]:
        def build() -> tuple[Pencil, Sparse]:
            enriched = self.enriched_fields(level)
            # With the same nodes the transfer is orthogonal, so its transpose inverts it.
            return self.assemble(enriched), self.fields(level).transfer(enriched).T.tocsr()

        return self._once("interpolation", level, build)

    def forget(self, level: int) -> None:
        """Free the matrices of a level; they are built again if they are asked for."""
        for kind in ("pencil", "prolongation"):
            self._built.pop((kind, level), None)

    def _once(self, kind: str, level: int, build: Callable[[], T]) -> T:
        if (kind, level) not in self._built:
            self._built[kind, level] = self._timed(build)
        result: T = self._built[kind, level]
        return result

    def _timed(self, build: Callable[[], T]) -> T:
        """Nested calls count once."""
        before, started = self.assembly_seconds, time.perf_counter()
        result = build()
        self.assembly_seconds = before + time.perf_counter() - started
        return result
