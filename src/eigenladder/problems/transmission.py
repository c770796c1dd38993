"""Discretise the interior transmission eigenvalues k = sqrt(lambda) for an index of refraction n.

With BFS elements and c = 1 / (n - 1), u in H^2_0 and w = lambda u solve

    (c Lap u, Lap v) = lambda [(grad(c u), grad v) + (grad u, grad(n c v)) - (n c w, v)].

With Lagrange elements, u in H^1_0 and v in H^1 solve, for tests p in H^1_0 and q in H^1,

    (grad u, grad q) - ((n - 1) v, q) + (grad v, grad p) = lambda [(n u, q) + (v, p)].

The second unknown is multiplied by the square of the domain's size, so that both have one unit. For
the problem, see Cakoni, Colton and Haddar, "Inverse Scattering Theory and Transmission
Eigenvalues".
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import StudyError, located
from eigenladder.fem.assembly import blocks
from eigenladder.fem.assembly.forms import forms_on
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.bfs import BfsSpace
from eigenladder.fem.spaces.fields import Fields
from eigenladder.fem.spaces.numbering import Space, conforming
from eigenladder.linalg.matrix_hierarchy import Trait
from eigenladder.linalg.modes import Modes, whole_clusters
from eigenladder.linalg.pencil import Energy, Pencil, Symmetry, bilinear
from eigenladder.linalg.selection import Filter, Selection
from eigenladder.mesh.boundaries.ridges import has_reentrant_corner
from eigenladder.mesh.geometry import cell_lengths
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.refinement.red import refine
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.discretisation import CellSize, Discretisation
from eigenladder.problems.common.problem import Problem
from eigenladder.study import keys
from eigenladder.study.model import Study

# An index this near to 1 counts as touching it. The value is a margin: a smaller one would let 1 /
# (n - 1) swamp the digits, and a larger one would refuse weak contrasts.
_NEAR_ONE = 1e-7
# The search covers imaginary parts of k up to the first multiple of the largest seen, and at least
# the second multiple of the last real part. Both are margins, not theorems: smaller ones could miss
# a complex eigenvalue, and larger ones need more candidates.
_TIMES_SEEN, _LEAST_SLOPE = 2, 0.6


class TransmissionStudy(Study):
    """The interior transmission eigenvalue problem."""

    index: keys.Coefficient = 16.0
    """The index of refraction: a number, a formula, or one of those for each region. It must be
    above 1 everywhere, or below."""


class Transmission(Problem[TransmissionStudy]):
    settings = TransmissionStudy
    symbol = "k"

    def equation(self) -> str:
        return f"(Δ + k²n) (n − 1)⁻¹ (Δ + k²) u = 0, with n = {keys.as_text(self.study.index)}"

    def conditions(self) -> dict[str, Array]:
        return {"u = ∂u/∂n = 0": self.mesh.boundary()}

    @cached_property
    def index(self) -> Coefficient:
        with located("index"):
            return Coefficient.of(self.study.index, self.mesh)

    def coefficients(self) -> list[Coefficient]:
        return [self.index]

    def scale_of_changes(self, coefficient: Coefficient, sizes: Array) -> Array | float:
        """The index counts also by its distance from 1, where there would be no contrast."""
        return np.minimum(sizes, np.abs(sizes - 1))

    def degrees_for_waves(self, mesh: Mesh, value: float) -> Array:
        """Each wave takes two degrees, in the medium or in the vacuum, whichever has more."""
        wave_number = np.sqrt(abs(value) * max(self.index.inside(self.mesh).max(), 1))
        return np.asarray(cell_lengths(mesh) * wave_number / np.pi)

    def reported(self, values: Array) -> Array:
        return np.sqrt(values.astype(complex))

    def reported_errors(self, values: Array, errors: Array) -> Array:
        return errors / (2 * np.sqrt(np.abs(values)))

    def unreported(self, value: complex) -> complex:
        return value**2

    def check(self) -> list[str]:
        index = self.index
        with located("index"):
            least, most = index.extremes(self.mesh)
            if least <= 0:
                raise StudyError(f"must be positive, but reaches {least:.3g}. Raise it.")
            if least <= 1 + _NEAR_ONE and most >= 1 - _NEAR_ONE:
                raise StudyError(
                    f"touches 1 (it runs from {least:.6g} to {most:.6g}), where the problem "
                    "degenerates. Keep it above 1 everywhere, or below."
                )
        return []


class BognerFoxSchmit(Discretisation[Transmission]):
    traits = Trait.UNPOLLUTED
    on_rectangles = True
    degrees = (3,)
    why_not_adaptive = "its rectangles cannot be refined locally"
    entry_bytes_by_quadrature = Discretisation.entry_bytes  # It never assembles by NGSolve.

    @classmethod
    def cell_size(cls, dim: int, degree: int) -> CellSize:
        # The counts are for each triangle, which is half a rectangle.
        return CellSize(unknowns=4, entries=384)

    @property
    def order(self) -> int:
        return 4

    def fields(self, mesh: Mesh, degree: int) -> Fields:
        return Fields((BfsSpace(mesh),) * 2)

    def raised(self, mesh: Mesh, degree: int, by: int = 1) -> Fields:
        """Return the fields of the next finer mesh, since this element has only one degree."""
        return self.fields(refine(mesh), degree)

    def assemble(self, fields: Fields) -> Pencil:
        area = self.problem.mesh.extent**2
        space, index = fields.spaces[0], self.problem.index.pieces[0]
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
            """Return Y^T A X from Laplacians at Gauss points; the matrix loses twice the digits."""
            (left_u, left_w), (right_u, right_w) = np.split(left, 2), np.split(right, 2)
            y, x = (
                (laplacian @ space.local(u)).reshape(len(weights), -1) for u in (left_u, right_u)
            )
            return np.asarray(y.T @ (weights * x) + bilinear(mass, left_w, right_w) / area)

        return Pencil(
            a,
            b,
            1 / area,
            symmetry=Symmetry.OF_A,
            blocks=fields.sizes,
            energy=Energy(energy, is_exact=True),
        )

    def selection(self, pencil: Pencil) -> Selection:
        return _ByRealPart()

    def norms(self, fields: Fields) -> dict[str, Sparse]:
        """Return the matrices of the squared L^2 norms of Lap u, of grad u and of u."""
        space = fields.spaces[0]
        ones, at = np.ones(space.gauss_points.shape[:2]), space.derivative
        tables = {"energy": [at(2, 0) + at(0, 2)], "h1": [at(1, 0), at(0, 1)], "l2": [at(0, 0)]}
        return {
            name: _of_first_field(space.matrix(*((ones, table, table) for table in parts)), fields)
            for name, parts in tables.items()
        }

    def finer_fields(self, mesh: Mesh, degree: int) -> list[Fields]:
        return [self.fields(mesh := refine(mesh), degree), self.fields(refine(mesh), degree)]

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        """Return the cubic interpolant of u on the triangles."""
        space, u = fields.spaces[0], vector[: fields.sizes[0]]
        cubic = conforming(space.mesh, Lagrange(2, 3))
        return _scaled(
            cubic, space.on_triangles(u, cubic.basis.nodes).ravel()[cubic.numbering.owners]
        )


class MixedLagrange(Discretisation[Transmission]):
    traits = Trait.UNPOLLUTED | Trait.NODAL
    dims = (2, 3)
    takes_stretched_cells = True
    entry_bytes = entry_bytes_by_quadrature = 120

    @classmethod
    def cell_size(cls, dim: int, degree: int) -> CellSize:
        return CellSize.of_lagrange(dim, degree, fields=2)

    def fields(self, mesh: Mesh, degree: int) -> Fields:
        basis = Lagrange(mesh.dim, degree)
        return Fields((conforming(mesh, basis, mesh.boundary()), conforming(mesh, basis)))

    def assemble(self, fields: Fields) -> Pencil:
        area = self.problem.mesh.extent**2
        fixed, free = fields.spaces
        forms, inclusion = forms_on(free, self.problem.index), free.transfer(fixed)
        one = Coefficient.of(1.0, free.mesh)
        coupling, mass = forms.operator(one) @ inclusion, forms.mass(one)
        index = self.problem.study.index
        weighted = index * mass if isinstance(index, float) else forms.mass(self.problem.index)
        a = blocks.two_by_two((None, coupling.T), (coupling, (mass - weighted) / area))
        b = blocks.two_by_two((None, inclusion.T @ mass), (weighted @ inclusion, None))
        return Pencil(a, b, 1 / area, symmetry=Symmetry.OF_A, blocks=fields.sizes)

    def selection(self, pencil: Pencil) -> Selection:
        return _ByRealPart()

    def eigenfunction(self, fields: Fields, vector: Array) -> Any:
        return _scaled(fields.spaces[0], vector[: fields.sizes[0]])

    def norms(self, fields: Fields) -> dict[str, Sparse]:
        forms, one = forms_on(fields.spaces[0]), Coefficient.of(1.0, fields.spaces[0].mesh)
        matrices = {"energy": forms.operator(one), "l2": forms.mass(one)}
        return {name: _of_first_field(matrix, fields) for name, matrix in matrices.items()}

    def capacity(self, fields: Fields) -> int:
        return fields.sizes[0] // 2

    def check(self, pencils: Iterator[Pencil]) -> list[str]:
        if has_reentrant_corner(self.problem.mesh):
            return [
                "Lagrange elements are not safe at a re-entrant corner: transmission eigenvalues "
                "may be spurious or converge to a wrong limit. On an L-shape, use the element bfs."
            ]
        return []


def _of_first_field(matrix: Sparse, fields: Fields) -> Sparse:
    return blocks.diagonal(matrix, csr_array((fields.sizes[1],) * 2))


def _scaled(space: Space, u: Array) -> Any:
    """Return u as a GridFunction, scaled so that its largest coefficient is 1."""
    from eigenladder.fem.assembly.cellwise import lagrange_function

    return lagrange_function(space, np.real_if_close(u / u[np.abs(u).argmax()]))


class _ByRealPart(Filter):
    def first(self, candidates: Modes, count: int) -> Modes | None:
        """Order by the real part of k, each upper eigenvalue followed by its conjugate."""
        k = np.sqrt(candidates.values)
        upper = np.flatnonzero(k.imag >= 0)
        upper = upper[np.argsort(k[upper].real, kind="stable")]
        copies = 1 + (candidates.values[upper].imag > 0)
        order = np.repeat(upper, copies)
        if len(order) < count:
            return None
        kept = whole_clusters(candidates.values[order], count, 0)
        # Candidates come by modulus, so one further out could still have a smaller real part.
        real = k[order[kept - 1]].real
        imaginary = max(_TIMES_SEEN * k.imag.max(), _LEAST_SLOPE * real)
        if np.sqrt(candidates.beyond) < np.hypot(real, imaginary):
            return None
        # The second copy of an upper eigenvalue becomes its conjugate.
        modes, lower = candidates.take(order[:kept]), np.diff(order[:kept], prepend=-1) == 0
        values, vectors, left = (
            np.where(lower, part.conj(), part)
            for part in (modes.values, modes.vectors, modes.duals)
        )
        return Modes(values, vectors, left)


PROBLEM = Transmission
ELEMENTS = {"bfs": BognerFoxSchmit, "lagrange": MixedLagrange}
