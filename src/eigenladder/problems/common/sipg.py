"""Discretise -div(a grad u) + V u by the symmetric interior penalty method (SIPG).

With jumps [.] and means {.} on the interior and Dirichlet facets, the form of the diffusion is

    (a grad u, grad v) - <{a du/dn}, [v]> - <{a dv/dn}, [u]> + <penalty {a} / h [u], [v]>.

See Arnold, "An interior penalty finite element method with discontinuous elements". This module
also chooses the penalty, and tests by inertia one that is not proved to suffice.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property
from math import comb
from typing import Any

from eigenladder.arrays import Sparse
from eigenladder.errors import SolverError, StudyError
from eigenladder.fem.assembly.forms import Forms, forms_on, is_affine
from eigenladder.fem.assembly.penalty import sufficient_penalty
from eigenladder.fem.spaces.fields import Fields
from eigenladder.fem.spaces.numbering import Space, discontinuous
from eigenladder.linalg.inertia import negative_eigenvalues
from eigenladder.linalg.pencil import Pencil
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.discretisation import CellSize
from eigenladder.problems.common.elliptic_elements import ContinuousLagrange, EllipticElement

# The plan tests coercivity on each level up to the first with more unknowns than this. The value is
# a judgement: a larger one delays the start, and a smaller one finds a bad penalty later.
_PROBED_UNKNOWNS = 5000
# With curved cells or a formula, levels are tested up to this size, beyond which cells are nearly
# affine. The value is a judgement: a larger one costs factorisations, and a smaller one is less
# safe.
_UNPROVED_UNKNOWNS = 4 * _PROBED_UNKNOWNS
# The default penalty is this multiple of one that suffices. The factor is a margin: a larger one
# worsens the conditioning, and a smaller one leaves less room for curved cells and formulas.
_SAFETY = 2
# The test of coercivity lifts the spectrum by the scale over this number, so that a zero mode
# passes. It is a margin: a larger lift would hide negative modes, and a smaller one meet round-off.
_SCALE_OVER_LIFT = 1e3


class InteriorPenalty(EllipticElement):
    @classmethod
    def cell_size(cls, dim: int, degree: int) -> CellSize:
        functions = comb(degree + dim, dim)
        return CellSize(functions, (dim + 2) * functions**2)

    def fields(self, mesh: Mesh, degree: int) -> Fields:
        return Fields((discontinuous(mesh, Lagrange(mesh.dim, degree)),))

    def stiffness(self, forms: Forms, space: Space) -> Sparse:
        study, dirichlet = self.problem.study, self.problem.dirichlet(space.mesh)
        if not (study.keeps_shapes or study.penalty):
            penalty = _SAFETY * sufficient_penalty(space.mesh, space.basis.degree, dirichlet, 0)
        elif study.accuracy:
            penalty = self._penalty
        else:
            # `two_space` and the estimates raise the degree, and with it the trace constant.
            trace, ours = (p * (p + space.mesh.dim - 1) for p in (space.basis.degree, self.degree))
            penalty = self._penalty * (trace / ours)
        return forms.interior_penalty(self.problem.materials["diffusion"], penalty, dirichlet)

    def assemble(self, fields: Fields) -> Pencil:
        pencil = super().assemble(fields)
        if self._is_in_doubt(pencil.size):
            # A potential may push the spectrum down.
            lowest = min(pencil.shift + pencil.scale, 0)
            self._require_coercive(pencil.a + (pencil.scale / _SCALE_OVER_LIFT - lowest) * pencil.b)
        return pencil

    def norms(self, fields: Fields) -> dict[str, Sparse]:
        """The energy is that within the cells, with the penalised jumps."""
        (space,), problem = fields.spaces, self.problem
        forms = forms_on(space, *problem.materials.values())
        diffusion = problem.materials["diffusion"]
        # The form is affine in the penalty, so the difference of these two is the jump term.
        once, twice = (
            forms.interior_penalty(diffusion, k * self._penalty, problem.dirichlet(space.mesh))
            for k in (1, 2)
        )
        mass = problem.mass(forms, space.mesh)
        energy = forms.operator(diffusion) + (twice - once) + problem.scale * mass
        return {"energy": energy, "l2": mass}

    def continuous(self) -> ContinuousLagrange:
        return ContinuousLagrange(self.problem, self.degree)

    def check(self, pencils: Iterator[Pencil]) -> list[str]:
        if self.problem.periods:
            raise StudyError("periodic: sipg has no flux across periodic sides. Use lagrange.")
        if not self._is_in_doubt(0):
            return super().check(pencils)
        for pencil in pencils:  # Assembly tests each of them.
            if pencil.size > _PROBED_UNKNOWNS:
                break
        return []

    def defaults(self) -> dict[str, Any]:
        return {"penalty": self._penalty} if self.problem.study.keeps_shapes else {}

    @cached_property
    def _penalty(self) -> float:
        return self.problem.study.penalty or float(f"{_SAFETY * self._sufficient_penalty:.3g}")

    @cached_property
    def _sufficient_penalty(self) -> float:
        """Return a penalty that provably suffices for straight cells and constant diffusion."""
        mesh = self.problem.mesh
        return sufficient_penalty(mesh, self.degree, self.problem.dirichlet(mesh))

    def _is_in_doubt(self, unknowns: int) -> bool:
        """Tell whether the form might fail to be coercive on a level of this size."""
        problem = self.problem
        may_fall_short = problem.study.penalty and not problem.study.keeps_shapes
        if may_fall_short or self._penalty <= self._sufficient_penalty:
            return True
        is_curved = problem.mesh.curving is not None
        is_proved = is_affine(is_curved, self.degree, problem.materials["diffusion"])
        return not is_proved and unknowns <= _UNPROVED_UNKNOWNS

    def _require_coercive(self, matrix: Sparse) -> None:
        with suppress(SolverError):
            if negative_eigenvalues(matrix) == 0:
                return
        advised = _SAFETY * max(self._sufficient_penalty, self._penalty)
        mend = f"Use about {advised:.3g}."
        if self.problem.mesh.curving is not None:
            mend += " Curved cells may need several times that, and `element: lagrange` needs none."
        raise StudyError(
            f"penalty: {self._penalty:g} is too small: the form is not coercive on this mesh at "
            f"degree {self.degree}. {mend}"
        )
