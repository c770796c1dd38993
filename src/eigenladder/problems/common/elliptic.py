"""What Laplace and Steklov share: the operator -div(a grad u) + V u and its conditions.

Laplace sets it equal to lambda rho u. Steklov sets it to zero, with a du/dn = lambda rho u on a
part of the boundary. The base classes named Cell add periodic sides, as of a crystal's unit cell.
"""

from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.bounds.equation import Equation
from eigenladder.errors import StudyError, located
from eigenladder.fem.assembly.forms import Forms
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.coefficients.materials import NEGLIGIBLE, Materials
from eigenladder.fem.coefficients.poles import inverse_square_part, reach_of
from eigenladder.fem.spaces.fields import Fields
from eigenladder.mesh.construction import describe_point
from eigenladder.mesh.generation.exact_vertices import typed
from eigenladder.mesh.geometry import (
    cell_geometry,
    touches_every_part,
)
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.periodic_problem import CellProblem
from eigenladder.problems.common.problem import Pole
from eigenladder.study import keys
from eigenladder.study.keys import Positive
from eigenladder.study.model import CellStudy


class EllipticStudy(CellStudy):
    penalty: Positive | None = None
    """For sipg: jumps are weighted by penalty / edge length. By default twice what is proved
    to suffice on this mesh at this degree."""
    dirichlet: keys.BoundaryNames | None = None
    """The boundaries where u = 0. By default all that have no other condition for laplace,
    and none for steklov."""
    robin: dict[str, keys.Expression] | None = None
    """For each of some boundaries the c in a du/dn + c u = 0: a number or a formula."""
    diffusion: keys.Coefficient = 1.0
    """a > 0: a number, a formula, or one of those for each region."""
    potential: keys.Coefficient = 0.0
    """V, of either sign, given as the diffusion is."""
    density: keys.Coefficient = 1.0
    """rho > 0, given as the diffusion is."""

    def walls(self) -> tuple[list[str], bool]:
        """Return the boundaries that it names, and whether u = 0 holds on all the others."""
        return [*(self.dirichlet or []), *(self.robin or {})], self.dirichlet is None


S = TypeVar("S", bound=EllipticStudy)

# A known bound serves as a shift down to this many times the scale below zero. From further below
# the solvers would converge slowly, and a smaller limit costs more searches by inertia. The value
# is a rule of thumb.
_FAR = 300


class Elliptic(CellProblem[S]):
    """A subclass says what carries the mass: `mass` and `mass_measure`, and for Steklov more."""

    def spectral(self, mesh: Mesh) -> Array:
        """Return the mask of the facets that carry the mass, which is empty if the cells do."""
        return np.zeros(mesh.sides.shape, bool)

    def dirichlet(self, mesh: Mesh) -> Array:
        """Return the mask of the facets on which u = 0."""
        with located("dirichlet"):
            fixed = mesh.boundary(self.study.dirichlet)
        return fixed & ~self.otherwise_held(mesh) if self.study.dirichlet is None else fixed

    def robin(self, mesh: Mesh) -> dict[str, Array]:
        """Return the mask of the facets of each Robin boundary, by its name."""
        with located("robin"):
            return {name: mesh.boundary([name]) for name in self.study.robin or {}}

    def otherwise_held(self, mesh: Mesh) -> Array:
        """Return the mask of the periodic and Robin facets, which no default condition takes."""
        return np.asarray(np.any([self.periodic_sides(mesh), *self.robin(mesh).values()], axis=0))

    def conditions(self) -> dict[str, Array]:
        mesh, robin = self.mesh, self.study.robin or {}
        held = {"a ∂u/∂n = λρu": self.spectral(mesh), "u = 0": self.dirichlet(mesh)}
        for name, marked in self.robin(mesh).items():
            label = f"a ∂u/∂n + cu = 0 with c = {keys.as_text(robin[name])}"
            held[label] = held.get(label, False) | marked
        held |= self.cell_conditions()
        return held | {"∂u/∂n = 0": mesh.boundary() & ~np.any(list(held.values()), axis=0)}

    def mass(self, forms: Forms, mesh: Mesh) -> Sparse:
        """Return the matrix B."""
        raise NotImplementedError

    def capacity(self, fields: Fields) -> int:
        """Return the rank of B."""
        return fields.sizes[0]

    def mass_measure(self, mesh: Mesh) -> float:
        """Return the measure of the set that carries the mass."""
        raise NotImplementedError

    def lower_bound(self) -> float:
        """Return a bound below the spectrum, which holds if no Robin constant is negative."""
        return 0.0 if self._least_potential >= 0 else -np.inf

    @property
    def _least_potential(self) -> float:
        least, most = self.materials.ranges["potential"]
        return 0.0 if -NEGLIGIBLE * abs(most) < least < 0 else least

    @cached_property
    def materials(self) -> Materials:
        symbols = {"diffusion": "a", "potential": "V", "density": "ρ"}
        return Materials(self.study, self.mesh, symbols, singular="potential")

    def coefficients(self) -> list[Coefficient]:
        on_sides = [
            replace(
                self.robin_weights[name], sides=tuple(np.unique(self.mesh.sides[marked]).tolist())
            )
            for name, marked in self.robin(self.mesh).items()
        ]
        return [*self.materials.values(), *on_sides]

    def is_potential(self, coefficient: Coefficient) -> bool:
        return coefficient is self.materials["potential"]

    def poles(self) -> list[Pole]:
        potential, diffusion = self.materials["potential"], self.materials.least("diffusion")
        return [
            Pole(point, reach_of(potential, self.mesh, np.array(point), diffusion))
            for point in potential.poles
        ]

    def check(self) -> list[str]:
        mesh, materials, notes = self.mesh, self.materials, []
        robin = {f"robin.{name}": marked for name, marked in self.robin(mesh).items()}
        self.check_cell(steklov=self.spectral(mesh), dirichlet=self.dirichlet(mesh), **robin)
        materials.require_positive("diffusion", "density")
        self._require_lower_end()
        if materials.poles.is_extended:
            notes.append(
                "The potential is infinite on a line or surface, where quadrature is slow."
            )
        if materials.vanishes("diffusion") and self._is_fixed_where_nothing_diffuses():
            notes.append(
                "The diffusion vanishes on a side where u = 0, and such a condition has no effect "
                "in the limit. Leave an axis of revolution out of `dirichlet`."
            )
        return notes

    def _require_lower_end(self) -> None:
        """In space, Hardy's inequality bounds the energy with c / r^2 only for c > -a / 4.

        The least a of the domain is taken, which errs towards refusing.
        """
        potential, diffusion = self.materials["potential"], self.materials.least("diffusion")
        for point in map(np.array, potential.poles if self.mesh.dim == 3 else []):
            if inverse_square_part(potential, self.mesh, point) <= -diffusion / 4:
                raise StudyError(
                    f"potential: at {describe_point(point)} it falls below -a / (4 r^2), so no "
                    "eigenvalue is the lowest. Raise it."
                )

    def _is_fixed_where_nothing_diffuses(self) -> bool:
        mesh = self.mesh
        fixed = self.dirichlet(mesh)
        middles = mesh.points[mesh.facet_vertices(fixed)].mean(axis=1)[:, None]
        values = self.materials["diffusion"].at(middles, mesh.regions[np.nonzero(fixed)[0]])
        return bool((values <= NEGLIGIBLE * self.materials.ranges["diffusion"][1]).any())

    @cached_property
    def robin_weights(self) -> dict[str, Coefficient]:
        """Return the coefficient c of each Robin boundary, by its name."""
        with located("robin"):
            return {
                name: Coefficient.of(c, self.mesh) for name, c in (self.study.robin or {}).items()
            }

    @cached_property
    def known_shift(self) -> float | None:
        """Return a shift below the spectrum, or None unless the coefficients show a near one."""
        with located("robin"):
            has_negative_robin = any(
                c.extremes(self.mesh)[0] < 0 for c in self.robin_weights.values()
            )
        bound = self.lower_bound()
        if has_negative_robin or bound < -_FAR * self.scale:
            return None
        is_fixed_somewhere = touches_every_part(self.mesh, self.dirichlet(self.mesh))
        return bound - (0 if is_fixed_somewhere and bound >= 0 else self.scale)

    @cached_property
    def scale(self) -> float:
        """Return the rough size of the lowest values, from a, rho and the domain's size alone."""
        mesh = self.mesh
        stiffness = (
            self.materials.least("diffusion") * cell_geometry(mesh)[0].sum() / mesh.extent**2
        )
        return float(stiffness / (self.materials.ranges["density"][1] * self.mass_measure(mesh)))

    def equation_for_bounds(self) -> Equation:
        """Return the equation in exact numbers, or raise StudyError if no theorem covers it."""
        mesh, values = self.mesh, {}
        if mesh.curving is not None:
            raise StudyError(
                "the theorem needs straight cells, and this domain is curved. Remove the key."
            )
        if self.study.periodic:
            raise StudyError("the theorem here does not cover `periodic`. Remove one.")
        for key, coefficient in self.materials.items():
            if not coefficient.is_piecewise_constant:
                raise StudyError(
                    f"{key} must be constant on each region, but is a formula. Remove one."
                )
            values[key] = [typed(value) for value in coefficient.by_region()]
        robin: dict[int, Fraction] = {}
        for name, marked in self.robin(mesh).items():
            if not (weight := self.robin_weights[name]).is_piecewise_constant:
                raise StudyError(f"robin.{name} must be a constant, but is a formula. Remove one.")
            for tag in np.unique(mesh.sides[marked]).tolist():
                robin[tag] = robin.get(tag, 0) + typed(weight.by_region()[0])
        fixed, spectral = (
            set(mesh.sides[m(mesh)].tolist()) for m in (self.dirichlet, self.spectral)
        )
        return Equation(
            values["diffusion"], values["potential"], values["density"], fixed, spectral, robin
        )
