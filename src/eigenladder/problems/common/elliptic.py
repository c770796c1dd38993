"""What Laplace and Steklov share: the operator -div(a grad u) + V u, with Lagrange or SIPG."""

from dataclasses import replace
from functools import cached_property, reduce
from operator import add
from typing import Any, TypeVar

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.bounds.equation import Equation
from eigenladder.errors import StudyError, located
from eigenladder.fem.assembly.forms import Forms, forms_on, is_affine
from eigenladder.fem.assembly.scatter import CellSum, Summing, scatter
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.coefficients.materials import Materials
from eigenladder.fem.coefficients.poles import reach_of
from eigenladder.fem.spaces.fields import Fields
from eigenladder.fem.spaces.numbering import conforming, discontinuous
from eigenladder.linalg.inertia import shift_below
from eigenladder.linalg.pencil import MatrixHierarchy, Pencil, Trait
from eigenladder.mesh.geometry import cell_geometry
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.energies import centred, with_potential
from eigenladder.problems.common.periodic import CellProblem, constrained
from eigenladder.problems.common.problem import Element, Problem
from eigenladder.problems.common.sipg import PROBE_SIZE, Penalty, sipg_load
from eigenladder.study import keys
from eigenladder.study.keys import Positive
from eigenladder.study.model import CellStudy

_TRAITS = Trait.SYMMETRIC | Trait.ELLIPTIC | Trait.SMOOTHABLE | Trait.UNPOLLUTED
_FAR = 300  # times the scale; from a shift further below, the solvers would converge slowly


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
        return [*(self.dirichlet or []), *(self.robin or {})], self.dirichlet is None


S = TypeVar("S", bound=EllipticStudy)


class Elliptic(CellProblem[S]):
    elements = {
        "lagrange": Element(_TRAITS | Trait.NODAL, dims=(2, 3)),
        "sipg": Element(_TRAITS, dims=(2, 3), load=sipg_load),
    }

    _is_bounding = False

    def spectral(self, mesh: Mesh) -> Array:
        """The facets that carry the mass, if the boundary does."""
        return np.zeros(mesh.sides.shape, bool)

    def dirichlet(self, mesh: Mesh) -> Array:
        with located("dirichlet"):
            fixed = mesh.boundary(self.study.dirichlet)
        return fixed & ~self.otherwise_held(mesh) if self.study.dirichlet is None else fixed

    def robin(self, mesh: Mesh) -> dict[str, Array]:
        with located("robin"):
            return {name: mesh.boundary([name]) for name in self.study.robin or {}}

    def otherwise_held(self, mesh: Mesh) -> Array:
        """The facets that leave the defaults."""
        return np.asarray(np.any([self.periodic_sides(mesh), *self.robin(mesh).values()], axis=0))

    def conditions(self) -> dict[str, Array]:
        mesh, robin = self.mesh(0), self.study.robin or {}
        held = {"a ∂u/∂n = λρu": self.spectral(mesh), "u = 0": self.dirichlet(mesh)}
        for name, marked in self.robin(mesh).items():
            label = f"a ∂u/∂n + cu = 0 with c = {keys.as_text(robin[name])}"
            held[label] = held.get(label, False) | marked
        held |= self.cell_conditions()
        return held | {"∂u/∂n = 0": mesh.boundary() & ~np.any(list(held.values()), axis=0)}

    def mass(self, forms: Forms, mesh: Mesh) -> Sparse:
        raise NotImplementedError

    def mass_measure(self, mesh: Mesh) -> float:
        """The size of the set that carries the mass."""
        raise NotImplementedError

    def lower_bound(self) -> float:
        """No eigenvalue lies below this, if no Robin coefficient is negative."""
        return 0.0 if self._least_potential >= 0 else -np.inf

    @property
    def _least_potential(self) -> float:
        least, most = self.materials.ranges["potential"]
        return 0.0 if -1e-14 * abs(most) < least < 0 else least

    @cached_property
    def materials(self) -> Materials:
        symbols = {"diffusion": "a", "potential": "V", "density": "ρ"}
        return Materials(self.study, self.mesh(0), symbols, singular="potential")

    def poles(self) -> list[tuple[tuple[float, ...], float]]:
        potential, mesh = self.materials["potential"], self.mesh(0)
        return [
            (point, reach_of(potential, mesh, np.array(point), self.materials.least("diffusion")))
            for point in potential.poles
        ]

    @cached_property
    def _penalty(self) -> Penalty:
        mesh, study = self.mesh(0), self.study
        is_plain = is_affine(mesh.curving is not None, self.degree, self.materials["diffusion"])
        return Penalty(
            study.penalty, mesh, self.degree, self.dirichlet, bool(study.accuracy), is_plain
        )

    def defaults(self) -> dict[str, Any]:
        is_fixed = self.element == "sipg" and not self.study.accuracy
        return {"penalty": self._penalty.value} if is_fixed else {}

    def check(self, finest: int) -> list[str]:
        mesh, materials, notes = self.mesh(0), self.materials, []
        robin = {f"robin.{name}": marked for name, marked in self.robin(mesh).items()}
        self.check_cell(steklov=self.spectral(mesh), dirichlet=self.dirichlet(mesh), **robin)
        materials.require_positive("diffusion", "density")
        if materials.poles.is_extended:
            notes.append(
                "The potential is infinite on a line or surface, where quadrature is slow."
            )
        if materials.vanishes("diffusion") and self._is_fixed_where_nothing_diffuses():
            notes.append(
                "The diffusion vanishes on a side where u = 0, and such a condition has no effect "
                "in the limit. Leave an axis of revolution out of `dirichlet`."
            )
        if self.element == "sipg" and self.periods:
            raise StudyError("periodic: sipg has no flux across periodic sides. Use lagrange.")
        if self._known_shift is None:
            self.pencil(0)  # which fails if the spectrum has no lower end
        if self.element != "sipg":
            if self.study.penalty is not None:
                raise StudyError(
                    "penalty: only the element sipg has one. Remove it, or set the element."
                )
        elif self._penalty.is_in_doubt(0):
            for level in range(finest + 1):
                if self.pencil(level).size > PROBE_SIZE:
                    break
        return notes

    def _is_fixed_where_nothing_diffuses(self) -> bool:
        mesh = self.mesh(0)
        fixed = self.dirichlet(mesh)
        middles = mesh.points[mesh.facet_vertices(fixed)].mean(axis=1)[:, None]
        values = self.materials["diffusion"].at(middles, mesh.regions[np.nonzero(fixed)[0]])
        return bool((values <= 1e-14 * self.materials.ranges["diffusion"][1]).any())

    def discretise(self, mesh: Mesh, degree: int) -> Fields:
        basis = Lagrange(mesh.dim, degree)
        if self.element == "sipg":
            return Fields((discontinuous(mesh, basis),))
        return self.fields_of(conforming(mesh, basis, self.dirichlet(mesh)))

    def for_products(self, fields: Fields) -> Pencil:
        is_plain = self.element == "lagrange" and not (self.periods or self.study.robin)
        pencil = self._matrices(fields, CellSum if is_plain else scatter)
        return replace(pencil, shift=self._known_shift or self._first_shift)

    def assemble(self, fields: Fields) -> Pencil:
        pencil = self._matrices(fields, scatter)
        shift = self._known_shift
        if shift is None:  # a finer level may show a lower mode, so each one is asked
            is_first = (
                fields.spaces[0].mesh is self.mesh(0)
                and fields.spaces[0].basis.degree == self.degree
            )
            shift = (
                shift_below(pencil.a, pencil.b, -pencil.scale if is_first else self._first_shift)
                if pencil.size
                else -pencil.scale
            )
        if shift is None:
            raise StudyError(
                "potential: it is so negative that no eigenvalue is the lowest. Raise it."
            )
        if self.element == "sipg" and self._penalty.is_in_doubt(pencil.size):
            self._penalty.require_coercive(
                pencil.a + (self._scale / 1e3 - min(shift + self._scale, 0)) * pencil.b
            )
        return replace(pencil, shift=shift)

    def _matrices(self, fields: Fields, summing: Summing) -> Pencil:
        (space,), materials = fields.spaces, self.materials
        forms = forms_on(space, *materials.values(), *self._robin_weights.values(), summing=summing)
        diffusion, dirichlet = materials["diffusion"], self.dirichlet(space.mesh)
        if space.is_discontinuous:
            a = forms.interior_penalty(diffusion, self._penalty.on(space), dirichlet)
        else:
            a = forms.operator(diffusion)
        terms = [
            forms.boundary_mass(self._robin_weights[name], on)
            for name, on in self.robin(space.mesh).items()
        ]
        if any(materials.ranges["potential"]):
            terms.append(forms.mass(materials["potential"]))
        potential = reduce(add, terms) if terms else None
        a = a if potential is None else a + potential

        # Only graded meshes and high degrees reach the digits for which this is worth its cost.
        is_exact = not space.is_discontinuous and bool(
            self.study.accuracy or self._is_bounding or space.basis.degree > 3
        )
        energy = None
        if is_exact:
            energy = with_potential(forms.energy(diffusion), potential)
        elif not dirichlet.any():
            energy = centred(a, potential)
        pencil = Pencil(
            a, self.mass(forms, space.mesh), self._scale, energy=energy, exact_energy=is_exact
        )
        return constrained(pencil, fields)

    @cached_property
    def _robin_weights(self) -> dict[str, Coefficient]:
        with located("robin"):
            return {
                name: Coefficient.of(c, self.mesh(0))
                for name, c in (self.study.robin or {}).items()
            }

    @cached_property
    def _known_shift(self) -> float | None:
        """A shift below the spectrum, where the coefficients show one that is not far below."""
        with located("robin"):
            is_pulled = any(c.extremes(self.mesh(0))[0] < 0 for c in self._robin_weights.values())
        bound = self.lower_bound()
        if is_pulled or bound < -_FAR * self._scale:
            return None
        return bound - (0 if self._is_pinned and bound >= 0 else self._scale)

    @cached_property
    def _first_shift(self) -> float:
        return self.pencil(0).shift / 1.25 if self._known_shift is None else self._known_shift

    def scalar_equivalent(self) -> tuple[Problem[Any], Equation, int]:
        mesh, values = self.mesh(0), {}
        if mesh.curving is not None:
            raise StudyError(
                "the theorem needs straight cells, and this domain is curved. Remove the key."
            )
        for key in {"robin", "periodic"} & {key for key, value in self.study if value}:
            raise StudyError(f"the theorem here does not cover `{key}`. Remove one.")
        if self._least_potential < 0:
            raise StudyError("the theorem needs a potential that is not negative. Remove one.")
        for key, coefficient in self.materials.items():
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
        return list(self.materials.values())

    def resolution(self, level: int) -> int:
        return self._continuous.capacity(level)  # jumps add unknowns, but no smooth modes

    def smooth_part(self, level: int) -> tuple[MatrixHierarchy, Sparse] | None:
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
        from eigenladder.fem.assembly.cellwise import lagrange_function

        return lagrange_function(fields.spaces[0], fields.whole(vector))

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
        stiffness = (
            self.materials.least("diffusion") * cell_geometry(mesh)[0].sum() / mesh.extent**2
        )
        return float(stiffness / (self.materials.ranges["density"][1] * self.mass_measure(mesh)))
