"""What Laplace and Steklov share: the operator -div(a grad u) + V u, with Lagrange or SIPG."""

from functools import cached_property
from math import comb
from typing import Any, TypeVar

import numpy as np
from pydantic import PositiveFloat

from eigenladder.arrays import Array, Sparse
from eigenladder.bounds.equation import Equation
from eigenladder.errors import SolverError, StudyError, located
from eigenladder.fem import spaces
from eigenladder.fem.coefficients import Coefficient
from eigenladder.fem.fields import Fields
from eigenladder.fem.forms import Forms, forms_on, is_affine
from eigenladder.fem.penalty import sufficient_penalty
from eigenladder.fem.scatter import CellSum, Summing, scatter
from eigenladder.linalg.inertia import negative_eigenvalues
from eigenladder.linalg.pencil import Energy, Ladder, Pencil, Trait, bilinear
from eigenladder.mesh.geometry import cell_geometry, components
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems._base import Element, Problem
from eigenladder.study import keys
from eigenladder.study.model import Study

_TRAITS = Trait.SYMMETRIC | Trait.ELLIPTIC | Trait.UNPOLLUTED
_PROBE_SIZE = 5000  # unknowns up to which a coercivity test costs nothing


class EllipticStudy(Study):
    penalty: PositiveFloat | None = None
    """For sipg: jumps are weighted by penalty / edge length. By default twice what is proved
    to suffice on this mesh at this degree."""
    dirichlet: keys.BoundaryNames | None = None
    """The boundaries where u = 0. By default all for laplace, and none for steklov."""
    diffusion: keys.Coefficient = 1.0
    """a > 0: a number, a formula, or one of those for each region."""
    potential: keys.Coefficient = 0.0
    """V >= 0, given as the diffusion is."""
    density: keys.Coefficient = 1.0
    """rho > 0, given as the diffusion is."""

    def walls(self) -> tuple[list[str], bool]:
        return self.dirichlet or [], self.dirichlet is None


S = TypeVar("S", bound=EllipticStudy)


def _sipg_load(dim: int, degree: int) -> tuple[float, float]:
    functions = comb(degree + dim, dim)
    return functions, (dim + 2) * functions**2


def _with_potential(gradients: Energy, potential: Sparse | None) -> Energy:
    if potential is None:
        return gradients
    return lambda left, right: gradients(left, right) + bilinear(potential, left, right)


def _centred(a: Sparse, potential: Sparse | None) -> Energy:
    """With the constant part split off, on which only the potential acts."""
    on_constant = np.zeros(a.shape[0]) if potential is None else potential.sum(axis=1)

    def energy(left: Array, right: Array) -> Array:
        left_mean, right_mean = left.mean(axis=0), right.mean(axis=0)
        left, right = left - left_mean, right - right_mean
        constant = np.outer(left_mean, on_constant @ right + on_constant.sum() * right_mean)
        return bilinear(a, left, right) + constant + np.outer(on_constant @ left, right_mean)

    return energy


class Elliptic(Problem[S]):
    elements = {
        "lagrange": Element(_TRAITS | Trait.NODAL, dims=(2, 3)),
        "sipg": Element(_TRAITS, dims=(2, 3), load=_sipg_load),
    }

    _is_bounding = False

    def spectral(self, mesh: Mesh) -> Array:
        """The facets that carry the mass, if the boundary does."""
        return np.zeros(mesh.sides.shape, bool)

    def dirichlet(self, mesh: Mesh) -> Array:
        with located("dirichlet"):
            return mesh.boundary(self.study.dirichlet)

    def mass(self, forms: Forms, mesh: Mesh) -> Sparse:
        raise NotImplementedError

    def mass_measure(self, mesh: Mesh) -> float:
        """The size of the set that carries the mass."""
        raise NotImplementedError

    def lower_bound(self) -> float:
        """No eigenvalue lies below this."""
        return 0.0

    @cached_property
    def coefficients(self) -> dict[str, Coefficient]:
        result = {}
        for key in ("diffusion", "potential", "density"):
            with located(key):
                result[key] = Coefficient.of(getattr(self.study, key), self.mesh(0))
        return result

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        result = {}
        for key, coefficient in self.coefficients.items():
            with located(key):
                result[key] = coefficient.extremes(self.mesh(0))
        return result

    @cached_property
    def penalty(self) -> float:
        return self.study.penalty or float(f"{2 * self._safe_penalty:.3g}")

    def defaults(self) -> dict[str, Any]:
        return (
            {"penalty": self.penalty} if self.element == "sipg" and not self.study.accuracy else {}
        )

    def _penalty_on(self, space: spaces.Space) -> float:
        """Bisection changes the cells' shapes, so each adaptive level has its own default."""
        if self.study.penalty or not self.study.accuracy:
            return self.penalty
        return 2 * sufficient_penalty(space.mesh, space.basis.degree, self.dirichlet(space.mesh), 0)

    def check(self, finest: int) -> list[str]:
        self.dirichlet(self.mesh(0))
        for key, (least, most) in self.ranges.items():
            # A formula that touches zero is only sampled near that point.
            zero = 0 if self.coefficients[key].is_piecewise_constant else 1e-14 * abs(most)
            if key == "potential" and least < -zero:
                raise StudyError(
                    f"potential: must not be negative, but reaches {least:.3g}. Add a multiple of "
                    "the density, which shifts all Laplace eigenvalues by that multiple."
                )
            if key != "potential" and least <= zero:
                raise StudyError(
                    f"{key}: must be positive everywhere, but reaches {least:.3g}. Raise it."
                )
        if self.element != "sipg":
            if self.study.penalty is not None:
                raise StudyError(
                    "penalty: only the element sipg has one. Remove it, or set the element."
                )
        elif self._penalty_in_doubt(0):
            for level in range(finest + 1):
                if self.pencil(level).size > _PROBE_SIZE:
                    break
        return []

    def discretise(self, mesh: Mesh, degree: int) -> Fields:
        basis = Lagrange(mesh.dim, degree)
        if self.element == "sipg":
            return Fields((spaces.broken(mesh, basis),))
        return Fields((spaces.conforming(mesh, basis, self.dirichlet(mesh)),))

    def for_products(self, fields: Fields) -> Pencil:
        return self.assemble(fields, scatter if self.element == "sipg" else CellSum)

    def assemble(self, fields: Fields, summing: Summing = scatter) -> Pencil:
        (space,) = fields.spaces
        forms = forms_on(space, *self.coefficients.values(), summing=summing)
        diffusion, dirichlet = self.coefficients["diffusion"], self.dirichlet(space.mesh)
        penalty = self._penalty_on(space) if space.is_broken else 0
        if space.is_broken:
            a = forms.interior_penalty(diffusion, penalty, dirichlet)
        else:
            a = forms.operator(diffusion)
        potential = None
        if self.ranges["potential"][1] > 0:
            potential = forms.mass(self.coefficients["potential"])
            a = a + potential
        b = self.mass(forms, space.mesh)
        floor = self.lower_bound() - (0 if self._is_pinned else self._scale)
        if space.is_broken and self._penalty_in_doubt(space.size):
            self._require_coercive(a + self._scale * b / 1e3)

        # Only graded meshes and high degrees reach the digits for which this is worth its cost.
        if not space.is_broken and (
            self.study.accuracy or self._is_bounding or space.basis.degree > 3
        ):
            energy = _with_potential(forms.energy(diffusion), potential)
            return Pencil(a, b, self._scale, floor, energy=energy, exact_energy=True)
        return Pencil(
            a, b, self._scale, floor, energy=None if dirichlet.any() else _centred(a, potential)
        )

    def scalar_equivalent(self) -> tuple[Problem[Any], Equation, int]:
        mesh, values = self.mesh(0), {}
        if mesh.curving is not None:
            raise StudyError(
                "the theorem needs straight cells, and this domain is curved. Remove the key."
            )
        for key, coefficient in self.coefficients.items():
            if not coefficient.is_piecewise_constant:
                raise StudyError(
                    f"{key} must be constant on each region, but is a formula. Remove one."
                )
            values[key] = coefficient.by_region()
        tags = (np.unique(mesh.sides[marked(mesh)]) for marked in (self.dirichlet, self.spectral))
        conforming = type(self)(self.study, "lagrange", self.degrees, self.mesh)
        conforming._is_bounding = True
        return conforming, Equation(*values.values(), *tags), 0

    def formulas(self) -> list[Coefficient]:
        return list(self.coefficients.values())

    def resolution(self, level: int) -> int:
        return self._continuous.capacity(level)  # jumps add unknowns, but no smooth modes

    def smooth_part(self, level: int) -> tuple[Ladder, Sparse] | None:
        if self.element != "sipg":
            return None

        def injection() -> Sparse:
            for below in range(level + 1):
                self._continuous.pencil(below)
                if below:
                    self._continuous.prolongation(below)
            return self.fields(level).transfer(self._continuous.fields(level))

        return self._continuous, self._timed(injection)

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        from eigenladder.fem.cellwise import lagrange_function

        return lagrange_function(fields.spaces[0], vector)

    def coefficients_text(self) -> str:
        symbols = {"a": self.study.diffusion, "V": self.study.potential, "ρ": self.study.density}
        return ", ".join(f"{symbol} = {keys.as_text(value)}" for symbol, value in symbols.items())

    def touches_every_part(self, marked: Array) -> bool:
        """Does each connected part of the level-0 mesh have a marked facet?"""
        mesh = self.mesh(0)
        part = components(mesh.facets, int(mesh.facets.max()) + 1)
        return len(np.unique(part[mesh.facets[marked]])) == part.max() + 1

    @cached_property
    def _continuous(self) -> "Elliptic[S]":
        return type(self)(self.study, "lagrange", self.degrees, self.mesh)

    @cached_property
    def _is_pinned(self) -> bool:
        return self.touches_every_part(self.dirichlet(self.mesh(0)))

    @cached_property
    def _scale(self) -> float:
        """The Rayleigh quotient of a function that changes by its own size across the domain."""
        mesh = self.mesh(0)
        stiffness = self.ranges["diffusion"][0] * cell_geometry(mesh)[0].sum() / mesh.extent**2
        return float(stiffness / (self.ranges["density"][1] * self.mass_measure(mesh)))

    @cached_property
    def _safe_penalty(self) -> float:
        return sufficient_penalty(self.mesh(0), self.degree, self.dirichlet(self.mesh(0)))

    def _penalty_in_doubt(self, size: int) -> bool:
        """The bound is proved for straight cells with constant diffusion, which fine cells near."""
        proved = is_affine(
            self.mesh(0).curving is not None, self.degree, self.coefficients["diffusion"]
        )
        if self.study.penalty and self.study.accuracy:
            return True
        return self.penalty <= self._safe_penalty or (not proved and size <= 4 * _PROBE_SIZE)

    def _require_coercive(self, matrix: Sparse) -> None:
        try:
            coercive = negative_eigenvalues(matrix) == 0
        except SolverError:
            coercive = False
        if not coercive:
            enough = 2 * max(self._safe_penalty, self.penalty)
            raise StudyError(
                f"penalty: {self.penalty:g} is too small: the form is not coercive on this "
                f"mesh at degree {self.degree}. Use about {enough:.3g}."
            )
