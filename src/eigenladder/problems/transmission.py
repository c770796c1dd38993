"""Interior transmission eigenvalues k = sqrt(lambda) for an index of refraction n.

With BFS elements and c = 1 / (n - 1), u in H^2_0 and w = lambda u solve

    (c Lap u, Lap v) = lambda [(grad(c u), grad v) + (grad u, grad(n c v)) - (n c w, v)].

With Lagrange elements, u in H^1_0 and v in H^1 solve, for tests p in H^1_0 and q in H^1,

    (grad u, grad q) - ((n - 1) v, q) + (grad v, grad p) = lambda [(n u, q) + (v, p)].

The second unknown is multiplied by the square of the domain's size, so that both have one unit.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError, located
from eigenladder.fem.assembly import blocks
from eigenladder.fem.assembly.forms import forms_on
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.bfs import BfsSpace
from eigenladder.fem.spaces.fields import Fields
from eigenladder.fem.spaces.numbering import conforming
from eigenladder.linalg.modes import Modes, whole_clusters
from eigenladder.linalg.pencil import Pencil, Trait, bilinear
from eigenladder.mesh.geometry import reentrant_corners
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.problem import Element, Problem, lagrange_load
from eigenladder.study import keys
from eigenladder.study.model import Study


class TransmissionStudy(Study):
    """The interior transmission eigenvalue problem."""

    index: keys.Coefficient = 16.0
    """The index of refraction: a number, a formula, or one of those for each region. It must be
    above 1 everywhere, or below."""


class Transmission(Problem[TransmissionStudy]):
    settings = TransmissionStudy
    symbol = "k"
    elements = {
        "bfs": Element(
            Trait.UNPOLLUTED,
            on_rectangles=True,
            degrees=(3,),
            load=lambda *_: (4, 384),
            not_adaptive="its rectangles cannot be refined locally",
        ),
        "lagrange": Element(
            Trait.UNPOLLUTED | Trait.NODAL,
            load=lambda d, p: lagrange_load(d, p, 2),
            entry_bytes=120,
        ),
    }

    @cached_property
    def _index(self) -> Coefficient:
        with located("index"):
            return Coefficient.of(self.study.index, self.mesh(0))

    @property
    def order(self) -> int:
        return 4 if self.element == "bfs" else 2 * self.degree

    def check(self, finest: int) -> list[str]:
        index = self._index
        with located("index"):
            least, most = index.extremes(self.mesh(0))
            if least <= 0:
                raise StudyError(f"must be positive, but reaches {least:.3g}. Raise it.")
            if least <= 1 + 1e-7 and most >= 1 - 1e-7:
                raise StudyError(
                    f"touches 1 (it runs from {least:.6g} to {most:.6g}), where the problem "
                    "degenerates. Keep it above 1 everywhere, or below."
                )
        if self.element == "lagrange" and len(reentrant_corners(self.mesh(0))[0]):
            return [
                "Lagrange elements are not safe at a re-entrant corner: transmission eigenvalues "
                "may be spurious or converge to a wrong limit. On an L-shape, use the element bfs."
            ]
        return []

    def discretise(self, mesh: Mesh, degree: int) -> Fields:
        if self.element == "bfs":
            return Fields((BfsSpace(mesh),) * 2)
        basis = Lagrange(2, degree)
        return Fields((conforming(mesh, basis, mesh.boundary()), conforming(mesh, basis)))

    def capacity(self, level: int) -> int:
        size = self.fields(level).sizes[0]
        return 2 * size if self.element == "bfs" else size // 2

    def assemble(self, fields: Fields) -> Pencil:
        area = self.mesh(0).extent ** 2
        pencil = (
            self._fourth_order(fields, area) if self.element == "bfs" else self._mixed(fields, area)
        )
        return replace(pencil, symmetric=False, blocks=fields.sizes, select=_by_real_part)

    def _fourth_order(self, fields: Fields, area: float) -> Pencil:
        space, index = fields.spaces[0], self._index.pieces[0]
        n = index(space.gauss_points)
        c = 1 / (n - 1)
        value, slopes = space.derivative(0, 0), (space.derivative(1, 0), space.derivative(0, 1))
        laplacian = space.derivative(2, 0) + space.derivative(0, 2)

        terms = [(area * (c + n * c), slope, slope) for slope in slopes]
        if index.variables:
            # c and n c = 1 + c have the same gradient.
            gradient = (
                -area * c**2 * np.moveaxis(index.gradient(space.gauss_points, np.sqrt(area)), -1, 0)
            )
            for part, slope in zip(gradient, slopes, strict=True):
                terms += [(part, value, slope), (part, slope, value)]
        mass = space.matrix((np.ones_like(n), value, value))
        a = blocks.diagonal(space.matrix((area * c, laplacian, laplacian)), mass / area)
        weighted = space.matrix((-n * c, value, value))
        b = blocks.two_by_two((space.matrix(*terms), weighted), (mass, None))
        weights = (area * c * space.gauss_weights).reshape(-1, 1)

        def energy(left: Array, right: Array) -> Array:
            """From the Laplacians at the Gauss points: the matrix would lose twice the digits."""
            (left_u, left_w), (right_u, right_w) = np.split(left, 2), np.split(right, 2)
            y, x = (
                (laplacian @ space.local(u)).reshape(len(weights), -1) for u in (left_u, right_u)
            )
            return np.asarray(y.T @ (weights * x) + bilinear(mass, left_w, right_w) / area)

        return Pencil(a, b, 1 / area, energy=energy, exact_energy=True)

    def _mixed(self, fields: Fields, area: float) -> Pencil:
        fixed, free = fields.spaces
        forms, inclusion = forms_on(free, self._index), free.transfer(fixed)
        one = Coefficient.of(1.0, free.mesh)
        coupling, mass, weighted = (
            forms.operator(one) @ inclusion,
            forms.mass(one),
            forms.mass(self._index),
        )
        a = blocks.two_by_two((None, coupling.T), (coupling, (mass - weighted) / area))
        b = blocks.two_by_two((None, inclusion.T @ mass), (weighted @ inclusion, None))
        return Pencil(a, b, 1 / area)

    def formulas(self) -> list[Coefficient]:
        return [self._index]

    def reported(self, values: Array) -> Array:
        return np.sqrt(values.astype(complex))

    def unreported(self, value: float) -> float:
        return value**2

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        """u, scaled so that its largest coefficient is 1; for BFS, its cubic interpolant."""
        from eigenladder.fem.assembly.cellwise import lagrange_function

        space, u = fields.spaces[0], vector[: fields.sizes[0]]
        if isinstance(space, BfsSpace):
            cubic = conforming(space.mesh, Lagrange(2, 3))
            u = space.on_triangles(u, cubic.basis.nodes).ravel()[cubic.numbering.owners]
            space = cubic
        return lagrange_function(space, np.real_if_close(u / u[np.abs(u).argmax()]))

    def conditions(self) -> dict[str, Array]:
        return {"u = ∂u/∂n = 0": self.mesh(0).boundary()}

    def equation(self) -> str:
        return f"(Δ + k²n) (n − 1)⁻¹ (Δ + k²) u = 0, with n = {keys.as_text(self.study.index)}"


def _by_real_part(candidates: Modes, count: int) -> Modes | None:
    """Order by the real part of k, each upper eigenvalue followed by its conjugate."""
    k = np.sqrt(candidates.values)
    upper = np.flatnonzero(k.imag >= 0)
    upper = upper[np.argsort(k[upper].real, kind="stable")]
    copies = 1 + (candidates.values[upper].imag > 0)
    order = np.repeat(upper, copies)
    if len(order) < count:
        return None
    kept = whole_clusters(candidates.values[order], count, 0)
    # Candidates come by modulus, so one further out could still have a smaller real part. The
    # search must cover twice the largest imaginary part seen, and a fixed margin.
    real = k[order[kept - 1]].real
    if np.sqrt(candidates.beyond) < np.hypot(real, max(2 * k.imag.max(), 0.6 * real)):
        return None
    modes, lower = candidates.take(order[:kept]), np.diff(order[:kept], prepend=-1) == 0
    values, vectors, left = (
        np.where(lower, part.conj(), part) for part in (modes.values, modes.vectors, modes.duals)
    )
    return Modes(values, vectors, left)


PROBLEM = Transmission
