"""curl curl u = lambda u and div u = 0, with u x n = 0 on the boundary.

Nedelec elements take the form as it is, and leave out the gradients that make up its kernel.
Lagrange elements need Costabel and Dauge's weighted regularisation,

    (curl u, curl v) + (r^(2 gamma) div u, div v) = lambda (u, v),

whose spurious modes are filtered out. r is the distance to the nearest re-entrant corner, in
units of half the domain's longest extent.
"""

from functools import cached_property
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from eigenladder.arrays import Array
from eigenladder.bounds.equation import Equation
from eigenladder.errors import StudyError
from eigenladder.fem import blocks, spaces
from eigenladder.fem.coefficients import Coefficient
from eigenladder.fem.fields import Fields
from eigenladder.fem.forms import forms_on
from eigenladder.fem.normal_frame import normal_frame
from eigenladder.fem.scatter import CellSum, Summing, scatter
from eigenladder.linalg.pencil import Pencil, Trait
from eigenladder.mesh.building import describe_point
from eigenladder.mesh.geometry import (
    ANGLE_TOLERANCE,
    boundary_angles,
    components,
    reentrant_corners,
)
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems._base import Element, Problem, lagrange_load
from eigenladder.problems._divergence_filter import DivergenceFilter
from eigenladder.problems.laplace import Laplace, LaplaceStudy
from eigenladder.study.keys import Lower
from eigenladder.study.model import Study


class MaxwellStudy(Study):
    """The Maxwell eigenvalue problem in a perfectly conducting cavity."""

    gamma: Annotated[float, Field(ge=0, lt=1)] | None = None
    """For lagrange: the exponent of the weight. By default 0 on a convex domain, and otherwise
    midway between 1 and the least that the sharpest corner allows."""
    quadrature: Annotated[Literal["exact", "midpoints"], Lower] = "exact"
    """For lagrange: the rule for the weighted term; midpoints is the three-point edge rule."""


def _nedelec_load(dim: int, degree: int) -> tuple[float, float]:
    p = degree
    if dim == 2:
        return p * (p + 0.5), (p * (p + 2)) ** 2
    return p * (7 / 6 + (p - 1) * (p + 2) / 2), (p * (p + 2) * (p + 3) / 2) ** 2


class Maxwell(Problem[MaxwellStudy]):
    settings = MaxwellStudy
    elements = {
        "nedelec": Element(Trait.SYMMETRIC, dims=(2, 3), load=_nedelec_load, entry_bytes=45),
        "lagrange": Element(
            Trait.SYMMETRIC | Trait.NODAL,
            load=lambda d, p: lagrange_load(d, p, 2),
            entry_bytes=60,
            not_adaptive="its spurious modes would mislead the refinement",
        ),
    }

    @property
    def _is_nodal(self) -> bool:
        return self.element == "lagrange"

    @cached_property
    def _corners(self) -> tuple[Array, float]:
        """The re-entrant corners, and the value that gamma must exceed for them."""
        points, angles = reentrant_corners(self.mesh(0))
        return points, float(1 - np.pi / angles.max(initial=np.pi))

    @cached_property
    def gamma(self) -> float:
        if self.study.gamma is not None:
            return self.study.gamma
        least = self._corners[1]
        return round((1 + least) / 2, 3) if least else 0.0

    def defaults(self) -> dict[str, Any]:
        return {"gamma": self.gamma} if self._is_nodal else {}

    def check(self, finest: int) -> list[str]:
        study, mesh = self.study, self.mesh(0)
        if not self._is_nodal:
            if study.gamma is not None or study.quadrature != "exact":
                key = "quadrature" if study.gamma is None else "gamma"
                raise StudyError(
                    f"{key}: only the element lagrange has one. Remove it, or set the element."
                )
            return []
        parts = components(mesh.cells, len(mesh.points)).max() + 1
        if len(mesh.points) - len(mesh.edges[1]) + len(mesh.cells) != parts:
            raise StudyError(
                "element: on a domain with holes, the filter cannot tell the static fields from "
                "true modes. Use nedelec."
            )
        if study.quadrature == "midpoints" and self.degree > 2:
            raise StudyError("quadrature: three points are too few above degree 2. Use exact.")
        if 0 < self._corners[1] >= self.gamma - 1e-9:
            return [
                f"gamma = {self.gamma:g} is too small for the re-entrant corner: singular modes "
                f"converge to a wrong limit. Use gamma above {self._corners[1]:.3g}, "
                "or the element nedelec."
            ]
        return _obtuse_corner_notes(mesh)

    def discretise(self, mesh: Mesh, degree: int) -> Fields:
        if self._is_nodal:
            space = spaces.conforming(mesh, Lagrange(2, degree))
            return Fields((space, space), normal_frame(space))
        from eigenladder.fem.nedelec import Nedelec

        return Fields((spaces.conforming(mesh, Nedelec(mesh.dim, degree), mesh.boundary()),))

    def capacity(self, level: int) -> int:
        fields = self.fields(level)
        if self._is_nodal:
            return fields.sizes[0] // 3  # about half are spurious
        from eigenladder.fem.nedelec import gradients

        return int(fields.sizes[0] - gradients(fields.spaces[0]).shape[1])

    def scalar_equivalent(self) -> tuple[Problem[Any], Equation, int]:
        """In the plane, curl u is an eigenfunction of the Neumann problem."""
        mesh = self.mesh(0)
        if mesh.dim == 3:
            raise StudyError("maxwell has a scalar equivalent only in the plane. Remove the key.")
        study = LaplaceStudy.model_construct(
            problem="laplace", domain=self.study.domain, dirichlet=[]
        )
        scalar, equation, _ = Laplace(
            study, "lagrange", self.degrees, self.mesh
        ).scalar_equivalent()
        return scalar, equation, int(components(mesh.facets, int(mesh.facets.max()) + 1).max()) + 1

    def for_products(self, fields: Fields) -> Pencil:
        return self.assemble(fields, CellSum)

    def assemble(self, fields: Fields, summing: Summing = scatter) -> Pencil:
        scale = 1 / self.mesh(0).extent ** 2
        return (
            self._regularised(fields, scale)
            if self._is_nodal
            else _edge_pencil(fields.spaces[0], scale, summing)
        )

    def _regularised(self, fields: Fields, scale: float) -> Pencil:
        import ngsolve as ng

        from eigenladder.fem import cellwise

        space = fields.spaces[0]
        degree = space.basis.degree
        scalar = ng.L2(cellwise.ngsolve_mesh(space.mesh, degree), order=degree)
        trial, test = (scalar * scalar).TnT()

        def curl(u: Any) -> Any:
            return ng.grad(u[1])[0] - ng.grad(u[0])[1]

        def div(u: Any) -> Any:
            return ng.grad(u[0])[0] + ng.grad(u[1])[1]

        weight = self._weight()
        rule = ng.dx(bonus_intorder=6)
        if self.study.quadrature == "midpoints":
            rule = ng.dx(
                intrules={
                    ng.TRIG: ng.IntegrationRule([(0.5, 0), (0.5, 0.5), (0, 0.5)], [1 / 6] * 3)
                }
            )
        plain = ng.dx(bonus_intorder=0 if space.mesh.curving is None else 4)
        curls = cellwise.assemble((curl(trial) * curl(test) * plain).Compile())
        divergences = cellwise.assemble(
            ((1 if weight is None else weight) * div(trial) * div(test) * rule).Compile()
        )

        component, mass = (
            cellwise.embedding(space),
            forms_on(space).mass(Coefficient.of(1.0, space.mesh)),
        )
        embedding = blocks.diagonal(component, component) @ fields.frame
        a = cellwise.restrict(curls + divergences, embedding)
        b = cellwise.restrict(blocks.diagonal(mass, mass), fields.frame)
        modes = DivergenceFilter(curls, divergences, embedding, scale, weighted=weight is not None)
        return Pencil(
            a,
            b,
            scale,
            energy=modes.energy,
            exact_energy=True,
            select=modes.select,
            inspect=modes.inspect,
        )

    def _weight(self) -> Any:
        import ngsolve as ng

        if not (self.gamma and len(self._corners[0])):
            return None
        squares = [(ng.x - x) ** 2 + (ng.y - y) ** 2 for x, y in self._corners[0].tolist()]
        while len(squares) > 1:
            a, b, *squares = squares
            squares.append(ng.IfPos(a - b, b, a))
        return (squares[0] / (self.mesh(0).extent / 2) ** 2) ** self.gamma

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        import ngsolve as ng

        from eigenladder.fem import cellwise, nedelec

        space = fields.spaces[0]
        if fields.frame is not None:
            return cellwise.lagrange_function(space, *np.split(fields.frame @ vector, 2))
        edges = space.basis.on(cellwise.ngsolve_mesh(space.mesh, space.basis.degree))
        broken = cellwise.grid_function(ng.Discontinuous(edges), nedelec.embedding(space) @ vector)
        return cellwise.projected(broken, edges)

    def conditions(self) -> dict[str, Array]:
        return {"u × n = 0": self.mesh(0).boundary()}

    def equation(self) -> str:
        if self._is_nodal:
            return (
                "curl curl u = λu, div u = 0, as "
                "(curl u, curl v) + (r^2γ div u, div v) = λ(u, v) with a filter"
            )
        return "curl curl u = λu, div u = 0"


def _obtuse_corner_notes(mesh: Mesh) -> list[str]:
    """At a convex corner of angle w a field is like r^(pi/w - 1), and no weight acts there."""
    points, angles = boundary_angles(mesh)
    angles = np.where(angles < np.pi - ANGLE_TOLERANCE, angles, 0)
    if angles.max() <= np.pi / 2 + ANGLE_TOLERANCE:
        return []
    return [
        f"The obtuse corner at {describe_point(points[angles.argmax()])} slows nodal elements to "
        f"order {2 * (np.pi / angles.max() - 1):.2g}, so values may be far too high. Use the "
        "element nedelec."
    ]


def _edge_pencil(space: spaces.Space, scale: float, summing: Summing) -> Pencil:
    from eigenladder.fem.edge_forms import edge_matrices
    from eigenladder.fem.nedelec import gradients

    return Pencil(*edge_matrices(space, summing), scale, floor=-scale, kernel=gradients(space))


PROBLEM = Maxwell
