"""Define how a problem becomes matrices on any mesh. A study's key `element` chooses the way."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from math import comb, factorial
from typing import Any, ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.bounds.equation import Equation
from eigenladder.errors import StudyError
from eigenladder.fem.coefficients.roughness import FormulaProbe, Probe
from eigenladder.fem.spaces.fields import Fields
from eigenladder.linalg.matrix_hierarchy import Trait
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil
from eigenladder.linalg.selection import Selection
from eigenladder.mesh.geometry import cell_geometry, has_flat_cells, has_needles
from eigenladder.mesh.refinement.corners import graded_at_corners, junctions
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.problem import Problem
from eigenladder.study.model import MAX_DEGREE, Study

P = TypeVar("P", bound=Problem[Any])

# Eigenfunctions are measured against a solve with this many more degrees. With fewer, the error of
# that solve would show, and more cost time and memory. The value is a judgement.
ADDED_DEGREES = 2
# From this length over width on, the guard vectors of a block iteration no longer reach a gap in
# the spectrum. The value is a rule of thumb: a larger one lets multigrid stall, and a smaller one
# factorises needlessly.
_SLENDER = 40
# With fewer unknowns in the plane, and this many values times the degree, a factorisation is twice
# as fast as multigrid with its search for missed modes. Both limits are rules of thumb, and on the
# wrong side of either the slower solver runs.
_FEW_UNKNOWNS, _MANY_VALUES = 20_000, 40


class DualNorm(Enum):
    """These ways find the size of a residual in the next degree. The cheapest comes first."""

    DIAGONAL = auto()  # from the energy of each basis function
    ITERATED = auto()  # by a few steps of conjugate gradients
    SOLVED = auto()  # by a factorisation


class CellSize(NamedTuple):
    """Each cell of a large mesh adds this to a pencil. Memory and time are estimated from it."""

    unknowns: float
    entries: float

    @classmethod
    def of_lagrange(cls, dim: int, degree: int, fields: int = 1) -> "CellSize":
        """Return the size for this many coupled fields of continuous Lagrange elements."""
        return cls(fields * degree**dim / factorial(dim), (fields * comb(degree + dim, dim)) ** 2)


@dataclass(frozen=True)
class ScalarEquivalent:
    """`bounds` works on this conforming scalar problem, which has the same eigenvalues."""

    discretisation: "Discretisation[Any]"
    equation: Equation
    zeros: int = 0  # eigenvalues that it has before those


class Discretisation(Generic[P]):
    """A subclass sets `traits`, and provides `fields`, `assemble` and `eigenfunction`."""

    traits: ClassVar[Trait]  # they decide which schemes apply
    dims: ClassVar[tuple[int, ...]] = (2,)  # of the domains that it serves
    degrees: ClassVar[tuple[int, ...]] = tuple(range(1, MAX_DEGREE + 1))
    on_rectangles: ClassVar[bool] = False  # its cells are those that a planar grid was cut from
    why_not_adaptive: ClassVar[str | None] = None  # if it cannot serve `accuracy`
    takes_stretched_cells: ClassVar[bool] = False  # as a conforming one does, at any aspect ratio
    # Assembly and the pencil take about this many bytes for each entry of the cells' matrices. With
    # formulas or curved cells NGSolve assembles, and then each matrix is held twice. These figures,
    # and those of subclasses, are rough: too high refuses a study that fits, and too low admits one
    # that runs out of memory.
    entry_bytes: ClassVar[float] = 30
    entry_bytes_by_quadrature: ClassVar[float] = 70

    def __init__(self, problem: P, degree: int) -> None:
        """`degree` is that of level 0. An adaptive ladder may ask `fields` for others."""
        self.problem, self.degree = problem, degree

    def fields(self, mesh: Mesh, degree: int) -> Fields:
        """Return the spaces of the unknowns on a mesh, with the essential conditions built in."""
        raise NotImplementedError

    def assemble(self, fields: Fields) -> Pencil:
        """Return the pencil on the spaces that `fields` has returned."""
        raise NotImplementedError

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        """Return an eigenvector as an NGSolve GridFunction."""
        raise NotImplementedError

    # These methods need no mesh.

    @classmethod
    def traits_for(cls, study: Study) -> Trait:
        """Return its `traits`, less any that the study's conditions take away."""
        return cls.traits

    @classmethod
    def cell_size(cls, dim: int, degree: int) -> CellSize:
        """Return what a cell adds to a pencil, by default for one Lagrange field."""
        return CellSize.of_lagrange(dim, degree)

    # The plan calls these methods.

    def check(self, pencils: Iterator[Pencil]) -> list[str]:
        """Raise StudyError for what cannot be solved, and return warnings for what is unsafe.

        `pencils` assembles the study's levels in turn, as far as it is read.
        """
        return []

    def defaults(self) -> dict[str, Any]:
        """Return the values that it has chosen for keys that the study leaves open."""
        return {}

    @property
    def order(self) -> int:
        """Return the order of the eigenvalue error for smooth modes, or 0 if it is not known."""
        return 2 * self.degree

    @property
    def is_symmetric(self) -> bool:
        """Tell whether its pencils are symmetric or Hermitian. By default its traits decide."""
        return Trait.SYMMETRIC in self.traits

    def capacity(self, fields: Fields) -> int:
        """Return how many true eigenvalues these fields can give."""
        return sum(fields.sizes)

    def iterates_well(self, unknowns: float) -> bool:
        """Tell whether multigrid is faster than a factorisation on a level of this size."""
        mesh, count = self.problem.mesh, self.problem.study.eigenvalues
        volume = cell_geometry(mesh)[0].sum()
        is_slender = mesh.extent**mesh.dim >= _SLENDER ** (mesh.dim - 1) * volume
        is_thin_plate = mesh.extent >= _SLENDER * np.ptp(mesh.points, axis=0).min()
        is_slender |= is_thin_plate
        is_small = mesh.dim == 2 and unknowns < _FEW_UNKNOWNS
        return not (is_slender or (is_small and count * self.degree >= _MANY_VALUES))

    # The solvers call these methods.

    def selection(self, pencil: Pencil) -> Selection:
        """Return the rule for which of the pencil's modes count, and what to add to them."""
        return Selection()

    def raised(self, mesh: Mesh, degree: int, by: int = 1) -> Fields:
        """Return the fields of the next degree, with which the error of this one is estimated."""
        return self.fields(mesh, degree + by)

    @cached_property
    def raise_for_estimate(self) -> int:
        """Return by how many degrees the space is raised in which residuals are tested.

        Along needles a mode depends on one coordinate, and may be odd in each cell. An even degree
        then gains nothing, however large the error is, so the one after it is taken too.
        """
        return 2 if self._has_flat_cells and has_needles(self.problem.mesh) else 1

    @cached_property
    def _has_flat_cells(self) -> bool:
        return has_flat_cells(self.problem.mesh)

    @property
    def dual_norm(self) -> DualNorm:
        """Return the cheapest way that does not understate its residuals by much."""
        # On flat cells, a mode that is constant across them, or that bends them, has far less
        # energy than any basis function.
        if self._has_flat_cells:
            return DualNorm.SOLVED
        # A gradient has far less energy than the basis functions that it is made of.
        return DualNorm.ITERATED if self.has_gradient_kernel else DualNorm.DIAGONAL

    @property
    def has_gradient_kernel(self) -> bool:
        """Tell whether a host of rough fields share one eigenvalue, as under curl curl."""
        return False

    @property
    def kernel_value(self) -> float:
        """Return the eigenvalue of those fields."""
        return 0.0

    def why_no_next_degree(self) -> str | None:
        """Return the reason if `raised` gives no richer space that this one can be carried to."""
        return None

    def geometry_errors(self, fields: Fields) -> Array | float:
        """Return for each cell a relative error in the eigenvalues that `raised` does not show."""
        return 0.0

    def kink_errors(self, fields: Fields, modes: Modes) -> Array | float:
        """Return how far quadrature across kinks may move the values of normalised modes.

        Two rules may err alike there by chance, so the difference of their results is not enough.
        """
        return 0.0

    def assemble_for_products(self, fields: Fields) -> Pencil:
        """Assemble for a caller that takes only products with A and B, and their diagonals."""
        return self.assemble(fields)

    def assemble_for_solves(self, fields: Fields) -> Pencil:
        """Assemble for a caller that also factorises, but seeks no eigenvalues."""
        return self.assemble(fields)

    @cached_property
    def probes(self) -> list[Probe]:
        """Return the probes by which an adaptive ladder looks for features of the coefficients."""
        varying = [c for c in self.problem.coefficients() if not c.is_piecewise_constant]
        return [FormulaProbe(c, self.problem.mesh) for c in varying]

    def potentials(self, fields: Fields) -> Fields:
        """Return the fields of the coefficients of the pencil's `kernel`, for multigrid."""
        raise NotImplementedError

    def continuous(self) -> "Discretisation[P] | None":
        """Return the continuous subspace, which holds the smooth modes, if this space has jumps."""
        return None

    def scalar_equivalent(self) -> ScalarEquivalent:
        """Return the problem for `bounds`, or raise StudyError with the reason if there is none."""
        raise StudyError(
            f"no theorem here covers {self.problem.study.problem}, only laplace, steklov and "
            "planar maxwell. Remove the key, and use `accuracy` for an estimate."
        )

    # The key `eigenfunction_errors` needs these methods.

    def norms(self, fields: Fields) -> dict[str, Sparse]:
        """Return the matrices of the squared norms by name, with at least `energy` and `l2`."""
        pencil = self.assemble(fields)
        if not pencil.symmetric or pencil.inertia_offset:
            raise StudyError("these forms define no energy norm. Remove the key.")
        return {"energy": pencil.a - pencil.shift * pencil.b, "l2": pencil.b}

    def finer_fields(self, mesh: Mesh, degree: int) -> list[Fields]:
        """Return a chain of nested fields above these, whose last has a far smaller error."""
        if mesh.dim == 2 and self.problem.refines_locally and not self.problem.periods:
            mesh = graded_at_corners(mesh, junctions(self.problem.mesh, self.conditions().values()))
        return [self.fields(mesh, degree + ADDED_DEGREES)]

    # The reports call these methods.

    def equation(self) -> str:
        """Return the problem's equation as text, or the form of it that this element solves."""
        return self.problem.equation()

    def conditions(self) -> dict[str, Array]:
        """Return the problem's boundary conditions, unless only the spaces know them."""
        return self.problem.conditions()

    def shown(self, function: Any) -> Any:
        """Return the part of an eigenfunction that pictures and VTU files hold."""
        return function


def may_cycle(element: type[Discretisation[Any]], study: Study) -> bool:
    """Tell whether a correction scheme may solve by multigrid.

    It may not inside the spectrum, nor where the scheme's error is to be measured far below
    round-off.
    """
    is_smoothable = Trait.SMOOTHABLE in element.traits_for(study)
    return is_smoothable and study.near is None and not study.compares_coarse_levels


def refuse_keys(study: Study, keys: list[str], owner: str) -> None:
    """Raise StudyError if the study changes any of these keys, which only `owner` reads."""
    for key in keys:
        if getattr(study, key) != type(study).model_fields[key].default:
            raise StudyError(
                f"{key}: only the element {owner} takes this key. Remove it, or set the element."
            )
