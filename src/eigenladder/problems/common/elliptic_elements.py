"""Discretise -div(a grad u) + V u by Lagrange elements, with a base class that SIPG shares."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial, reduce
from operator import add
from typing import Any

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import StudyError
from eigenladder.fem.assembly.forms import Forms, forms_on
from eigenladder.fem.assembly.scatter import Summing, scatter
from eigenladder.fem.assembly.unassembled import CellSum, Unassembled
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.coefficients.roughness import FormulaProbe
from eigenladder.fem.spaces.fields import Fields
from eigenladder.fem.spaces.numbering import Space, conforming
from eigenladder.linalg.inertia import CLEARANCE, shift_below
from eigenladder.linalg.matrix_hierarchy import Trait
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Energy, Pencil, times
from eigenladder.linalg.shifted_solver import ShiftedSolver
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.discretisation import (
    Discretisation,
    ScalarEquivalent,
    refuse_keys,
)
from eigenladder.problems.common.elliptic import Elliptic
from eigenladder.problems.common.energies import centred, with_potential
from eigenladder.problems.common.periodic_problem import constrained

# Up to this degree, on uniform meshes, the error of discretisation hides the round-off of the
# matrix. The limit is a judgement: a lower one costs time, and a higher one costs digits.
_HIGHEST_LOW_DEGREE = 3


class EllipticElement(Discretisation[Elliptic[Any]]):
    """A subclass provides `fields`, `stiffness` and `energy`."""

    traits = Trait.SYMMETRIC | Trait.ELLIPTIC | Trait.SMOOTHABLE | Trait.UNPOLLUTED
    dims = (2, 3)

    _coarsest_shift: float | None = None

    def stiffness(self, forms: Forms, space: Space) -> Sparse:
        """Return the matrix of -div(a grad u)."""
        raise NotImplementedError

    def energy(
        self, forms: Forms, space: Space, a: Sparse, potential: Sparse | None
    ) -> Energy | None:
        """Return a form for Y^T A X with less cancellation than the matrix, or None.

        `a` is the whole operator, and `potential` holds its terms without derivatives.
        """
        if self.problem.dirichlet(space.mesh).any() or isinstance(a, Unassembled):
            return None
        return Energy(centred(a, potential), is_exact=False)

    def capacity(self, fields: Fields) -> int:
        return self.problem.capacity(fields)

    def check(self, pencils: Iterator[Pencil]) -> list[str]:
        if self.problem.known_shift is None:
            next(pencils)  # Assembly fails if the spectrum has no lower end.
        return []

    def assemble(self, fields: Fields) -> Pencil:
        (space,) = fields.spaces
        # A solve has no use for the potential's own matrix, which is freed.
        pencil = replace(self._matrices(fields, scatter), potential_energies=None)
        if self.problem.known_shift is not None:
            return replace(pencil, shift=self.problem.known_shift)
        # A finer level may show a lower mode, so each one is asked.
        is_coarsest = space.mesh is self.problem.mesh and space.basis.degree == self.degree
        start = -pencil.scale if is_coarsest else self._first_shift()
        if not is_coarsest and self._is_solved_at_its_shift:
            solver = ShiftedSolver(pencil, shift=CLEARANCE * start)
            if solver.is_definite:
                return replace(pencil, shift=CLEARANCE * start, spare_solvers=[solver])
            del solver  # before the next factorisation
        shift = shift_below(pencil.a, pencil.b, start) if pencil.size else -pencil.scale
        if shift is None:
            raise StudyError(
                "potential: it is so negative that no eigenvalue is the lowest. Raise it."
            )
        if is_coarsest:
            self._coarsest_shift = shift
        return replace(pencil, shift=shift)

    def assemble_for_products(self, fields: Fields) -> Pencil:
        return replace(
            self._matrices(fields, self._summing_for_products), shift=self._first_shift()
        )

    def kink_errors(self, fields: Fields, modes: Modes) -> Array:
        """Compare the rules of two degrees at each node, and add the differences without sign.

        On 26 uniform meshes with a cone or a kink, that gave 0.9 to 23 times the error. It serves
        terms without derivatives, since for the others it would grow like 1 / h.
        """
        (space,), materials = fields.spaces, self.problem.materials
        terms = [(materials["potential"], np.ones(len(modes.values)))]
        if not self.problem.spectral(space.mesh).any():
            terms.append((materials["density"], np.abs(modes.values)))
        kinked = [p.coefficient for p in self.probes if isinstance(p, FormulaProbe) and p.has_kinks]
        errors = np.zeros(len(modes.values))
        for weight, factors in terms:
            if weight in kinked:
                (raised,) = self.raised(space.mesh, space.basis.degree).spaces
                vectors = fields.whole(modes.vectors)
                changes = _changes_at_nodes(space, raised, weight, vectors)
                errors += factors * np.abs(vectors * changes).sum(axis=0)
        return errors

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        from eigenladder.fem.assembly.cellwise import lagrange_function

        return lagrange_function(fields.spaces[0], fields.whole(vector))

    def scalar_equivalent(self) -> ScalarEquivalent:
        equation = self.problem.equation_for_bounds()
        return ScalarEquivalent(LagrangeForBounds(self.problem, self.degree), equation)

    @property
    def _summing_for_products(self) -> Summing:
        return scatter

    @property
    def _is_solved_at_its_shift(self) -> bool:
        """Tell whether a direct solve of the lowest values follows on every level."""
        study = self.problem.study
        return bool(study.accuracy) and study.near is None

    def _first_shift(self) -> float:
        """Return the first shift to try on a finer level: that of level 0, without its margin."""
        if self.problem.known_shift is not None:
            return self.problem.known_shift
        shift = self._coarsest_shift
        if not shift:
            shift = self.assemble(self.fields(self.problem.mesh, self.degree)).shift
        return shift / CLEARANCE

    def _matrices(self, fields: Fields, summing: Summing) -> Pencil:
        (space,), problem = fields.spaces, self.problem
        materials, weights = problem.materials, problem.robin_weights
        forms = forms_on(space, *materials.values(), *weights.values(), summing=summing)
        a = self.stiffness(forms, space)
        terms = [
            forms.boundary_mass(weights[name], on) for name, on in problem.robin(space.mesh).items()
        ]
        of_potential = None
        if any(materials.ranges["potential"]):
            terms.append(forms.mass(materials["potential"]))
            if not problem.spectral(space.mesh).any():
                of_potential = partial(_quadratic_forms, terms[-1], fields)
        potential = reduce(add, terms) if terms else None
        a = a if potential is None else a + potential
        energy = self.energy(forms, space, a, potential)
        b = problem.mass(forms, space.mesh)
        pencil = Pencil(a, b, problem.scale, energy=energy, potential_energies=of_potential)
        return constrained(pencil, fields)


def _quadratic_forms(matrix: Sparse, fields: Fields, vectors: Array) -> Array:
    """Return x^H M x for each column x, where M acts on the unknowns without their constraints."""
    whole = fields.whole(vectors)
    return np.asarray((whole.conj() * times(matrix, whole)).sum(axis=0).real)


def _changes_at_nodes(space: Space, raised: Space, weight: Coefficient, vectors: Array) -> Array:
    """Return how the products with a weighted mass matrix change under the rule of `raised`."""
    raising = raised.transfer(space)
    low, high = (forms_on(each, weight, summing=CellSum).mass(weight) for each in (space, raised))
    return np.asarray(raising.T @ (high @ (raising @ vectors)) - low @ vectors)


class ContinuousLagrange(EllipticElement):
    traits = EllipticElement.traits | Trait.NODAL
    takes_stretched_cells = True

    def fields(self, mesh: Mesh, degree: int) -> Fields:
        basis = Lagrange(mesh.dim, degree)
        return self.problem.fields_of(conforming(mesh, basis, self.problem.dirichlet(mesh)))

    def stiffness(self, forms: Forms, space: Space) -> Sparse:
        return forms.operator(self.problem.materials["diffusion"])

    def energy(
        self, forms: Forms, space: Space, a: Sparse, potential: Sparse | None
    ) -> Energy | None:
        if not self._needs_exact_energy(space):
            return super().energy(forms, space, a, potential)
        gradients = forms.energy(self.problem.materials["diffusion"])
        return Energy(with_potential(gradients, potential), is_exact=True)

    def check(self, pencils: Iterator[Pencil]) -> list[str]:
        refuse_keys(self.problem.study, ["penalty"], owner="sipg")
        return super().check(pencils)

    def _needs_exact_energy(self, space: Space) -> bool:
        """Only graded meshes and high degrees reach the digits for which it is worth its cost."""
        return bool(self.problem.study.accuracy) or space.basis.degree > _HIGHEST_LOW_DEGREE

    @property
    def _summing_for_products(self) -> Summing:
        return scatter if self.problem.periods else CellSum


class LagrangeForBounds(ContinuousLagrange):
    """This element takes its energy from the gradients at every degree."""

    def _needs_exact_energy(self, space: Space) -> bool:
        return True
