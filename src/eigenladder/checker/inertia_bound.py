"""How many negative directions a quadratic form on H^1 has, at most.

Split u into its Crouzeix-Raviart interpolant and a rest e, whose gradients are orthogonal on each
cell. Where the gradient's energy is at least D |e|^2, the least that e can make of a term q |u|^2
is q / (1 + q / D) times the interpolant's. So the form is no less than a matrix. With constant
coefficients this is Liu's bound (A framework of verified eigenvalue bounds for self-adjoint
differential operators).
"""

from dataclasses import dataclass
from itertools import combinations
from math import factorial, inf
from typing import Any

import numpy as np
from flint import fmpq
from scipy.sparse import coo_array, diags_array, eye_array
from scipy.sparse.linalg import splu

from .balls import Ball, dot_error, raised, total
from .certificate_format import Array, Norm, Problem
from .tiling import Cells

# |e| <= C h |grad e| on a simplex of diameter h, if e has mean zero on each facet (Liu).
_INTERPOLATION = {2: fmpq(1893, 10000), 3: fmpq(3804, 10000)}
# The theorem needs q / D > -1. This margin keeps the divisor 1 + q / D clear of round-off; a wider
# one would refuse meshes that are fine enough.
_LEAST_RATIO = -0.999
# A matrix with a diagonal near one is first lowered by this d, which is a judgement. A larger one
# counts more small positive eigenvalues as negative, and a smaller one more often fails to cover
# the round-off.
_FIRST_MARGIN = 2.0**-30
# After such a failure, d becomes a multiple of the error that was found, which trades the same.
# Each attempt costs a factorisation. Both numbers are rules of thumb.
_MARGIN_PER_ERROR, _ATTEMPTS = 4, 3


@dataclass(frozen=True)
class Form:
    """The form (a grad v, grad v) + (q v, v) + <q v, v>, with rational q and a.

    The last term integrates over the natural sides. The arrays hold a and q for each material, and
    q for each side.
    """

    diffusion: Array
    in_materials: Array
    on_sides: Array
    per_size: fmpq | int = 0  # q on a cell is lower by this over its first edge squared

    @classmethod
    def below(cls, problem: Problem, value: fmpq) -> "Form":
        """Return a - value b, with one negative direction for each eigenvalue below `value`."""
        on_sides = problem.robin - value * problem.side_density
        return cls(problem.diffusion, problem.potential - value * problem.density, on_sides)

    @classmethod
    def above(cls, problem: Problem, norm: Norm) -> "Form":
        """Return a + shift b less the norm, which is nowhere negative if the norm's claim holds."""
        whole = cls.below(problem, -norm.shift)
        diffusion = (1 - norm.share) * whole.diffusion
        return cls(
            diffusion,
            whole.in_materials - norm.in_cells,
            whole.on_sides - norm.on_sides,
            norm.per_size,
        )

    @property
    def has_no_negative_term(self) -> bool:
        return not self.per_size and bool((np.append(self.in_materials, self.on_sides) >= 0).all())


class LowerMatrix:
    """The Crouzeix-Raviart matrix that lies below a form.

    `cell_ratios` and `facet_ratios` hold q / D for each term. The nearer they are to zero, the less
    the bound loses.
    """

    def __init__(self, form: Form, cells: Cells) -> None:
        self._cells, mesh, dim = cells, cells.mesh, cells.dim
        self._sizes, self._normals = Ball.around(cells.determinants), Ball.around(cells.normals)
        self._areas = total(
            [self._normals[..., k] * self._normals[..., k] for k in range(dim)]
        ).root()
        self._diffusion = Ball.around(form.diffusion)[mesh.materials]
        side = np.where(cells.is_natural, mesh.sides, -1)
        self._in_cells = Ball.around(form.in_materials)[mesh.materials]
        if form.per_size:
            self._in_cells -= Ball.around(form.per_size) / Ball.around(cells.squared_first_edges)
        self._on_facets = Ball.around(np.append(form.on_sides, 0))[side]

        # The terms of a cell share its gradient's energy equally.
        terms = ((form.in_materials != 0) | bool(form.per_size))[mesh.materials].astype(int)
        terms += np.append(form.on_sides != 0, False)[side].sum(axis=1)
        softness = Ball.exact(terms) * _squared_diameters(cells) / self._diffusion
        constant = _INTERPOLATION[dim]
        # This follows from the divergence of (x - P) e^2, with P the vertex opposite the facet.
        traces = Ball.around(dim * constant**2 + 2 * constant) * self._areas / self._sizes[:, None]
        self.cell_ratios = self._in_cells * softness * Ball.around(constant**2)  # q / D
        self.facet_ratios = self._on_facets * softness[:, None] * traces

    def negative_directions(self) -> float:
        """Return a bound on the form's negative directions, or inf if the mesh cannot give one."""
        ratios = self.cell_ratios, self.facet_ratios
        if not all((ratio.middle - ratio.radius > _LEAST_RATIO).all() for ratio in ratios):
            return inf
        # Number the unknowns: neighbours share that of their facet, and a Dirichlet facet has -1.
        numbers = np.arange(self._cells.is_fixed.size)
        numbers[self._cells.glued[:, 1]] = self._cells.glued[:, 0]
        numbers[self._cells.is_fixed.ravel()] = -1
        numbers = np.unique(np.append(numbers, -1), return_inverse=True)[1][:-1] - 1
        return _negative_eigenvalues(self._blocks(), numbers.reshape(self._cells.is_fixed.shape))

    def _blocks(self) -> Ball:
        """Return the matrix of each cell. The basis function of facet j is 1 - dim lambda_j."""
        dim, one, each = self._cells.dim, Ball.exact(1), np.s_[:, None, None]
        basis = 1 - dim * np.eye(dim + 1, dtype=int)

        def mass(vertices: Array) -> Ball:
            """Return the mass matrix on the simplex of these vertices, for the determinant one."""
            products = basis[:, vertices] @ (1 + np.eye(len(vertices), dtype=int)) @ basis[vertices]
            return Ball.exact(products) / Ball.exact(factorial(len(vertices) + 1))

        weights = self._diffusion * Ball.around(fmpq(dim**2, factorial(dim))) / self._sizes
        in_cells = self._sizes * self._in_cells / (one + self.cell_ratios)
        on_facets = self._areas * self._on_facets / (one + self.facet_ratios)
        vertices = np.arange(dim + 1)
        return total(
            [
                weights[each] * (self._normals @ self._normals.transposed()),
                in_cells[each] * mass(vertices),
                *(on_facets[:, k][each] * mass(np.delete(vertices, k)) for k in range(dim + 1)),
            ]
        )


def _squared_diameters(cells: Cells) -> Ball:
    """Return an upper bound on each cell's squared diameter, which only weakens the count."""
    corners, largest = cells.mesh.points[cells.mesh.cells], np.zeros(len(cells.mesh.cells))
    for first, second in combinations(range(cells.dim + 1), 2):
        edge = Ball.around(corners[:, first] - corners[:, second])
        square = total([edge[:, k] * edge[:, k] for k in range(cells.dim)])
        largest = np.maximum(largest, raised(square.magnitude))
    return Ball.exact(largest)


def _negative_eigenvalues(blocks: Ball, numbers: Array) -> float:
    """Bound the number of negative eigenvalues of the symmetric K that the blocks add up to.

    `numbers` holds the unknown of each row of each block, or -1 for none.

    Eliminate in K - d I. If K - d I - L D L^T has a norm below d, then K exceeds L D L^T, and has
    no more negative eigenvalues than D. Return inf if no d is found for which that holds.
    """
    if not (size := int(numbers.max()) + 1):
        return 0
    rows, columns = np.broadcast_arrays(numbers[:, :, None], numbers[:, None])
    is_free = (rows >= 0) & (columns >= 0)

    def summed(entries: Array) -> Any:
        return coo_array(
            (entries[is_free], (rows[is_free], columns[is_free])), (size, size)
        ).tocsc()

    # Powers of two bring the diagonal near one, and change no digit.
    scales = diags_array(2.0 ** -(np.frexp(summed(blocks.magnitude).diagonal())[1] // 2))
    middle = scales @ summed(blocks.middle) @ scales
    # An entry is the sum of at most two cells', and then the margin is subtracted.
    radii = scales @ summed(blocks.radius + dot_error(3) * blocks.magnitude) @ scales
    margin = _FIRST_MARGIN
    for _ in range(_ATTEMPTS):
        shifted = (middle - margin * eye_array(size)).tocsc()
        negatives, residual = _eliminated(shifted)
        # The factor of two covers the rounding of these sums.
        error = 2 * (residual + radii.sum(axis=1).max() + dot_error(1) * margin)
        if error < margin:
            return negatives
        if not (margin := _MARGIN_PER_ERROR * error) < 1:
            break
    return inf


def _eliminated(matrix: Any) -> tuple[int, float]:
    """Return the number of negative pivots, and a bound on the row sums of P K P^T - L D L^T.

    Gaussian elimination has |P K P^T - L U| <= gamma |L| |U| (Higham, Theorem 9.3), where gamma
    counts the entries in a row of L. And U is D L^T, up to a difference that is measured.
    """
    try:
        # Relaxed supernodes would pad these factors with up to six times as many zeros.
        options = {"SymmetricMode": True, "Equil": False}
        factors = splu(matrix, "MMD_AT_PLUS_A", 0.0, relax=1, options=options)
    except RuntimeError:  # a pivot is zero
        return 0, inf
    if not np.array_equal(factors.perm_r, factors.perm_c):
        return 0, inf
    lower, upper, ones = factors.L, factors.U, np.ones(matrix.shape[0])
    pivots, terms = upper.diagonal(), int(np.bincount(lower.indices).max())
    mirrored = diags_array(pivots) @ lower.T
    errors = dot_error(terms + 4) * (abs(upper) + abs(mirrored)) + abs(upper - mirrored)
    return int((pivots < 0).sum()), float((abs(lower) @ (errors @ ones)).max())
