"""Where the error of each eigenvalue arises, for any problem.

An eigenpair's residual vanishes on the discrete space. Tested with the next degree's basis, and
divided by each test function's energy, its square is the residual estimator in hierarchical form
(Bank and Smith, A posteriori error estimates based on hierarchical bases). It needs nothing of a
problem but its matrices.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from eigenladder.arrays import Array
from eigenladder.linalg.conjugate_gradients import ConjugateGradients, column_products
from eigenladder.linalg.inertia import lacks_pivot
from eigenladder.linalg.matrix_hierarchy import Trait
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil, times
from eigenladder.linalg.residuals import row_sizes
from eigenladder.linalg.shifted_solver import ShiftedSolver
from eigenladder.problems.common.discretisation import DualNorm
from eigenladder.problems.common.hierarchy import Hierarchy

# Where no origin is named below, a value is a rule of thumb.

# A basis function whose quotient is below this many times an eigenvalue may stand for a mode. A
# larger multiple refines where there is none, and a smaller one may miss a localised mode.
_UNRESOLVED = 2
# At most so many modes, with so many entries in all, are treated at a time. More take memory, and
# fewer lose the speed of products with blocks.
_AT_A_TIME, _ENTRIES_AT_A_TIME = 64, 8_000_000
# A shift stays below the values by this many times their errors, and this many times the pencil's
# scale, which is about the gap between its lowest values. A nearer shift may make the matrix
# singular, and a farther one understates the errors.
_CLEAR = 10
# Conjugate gradients take so many steps. They approach the norm from below, and more add little.
_STEPS = 8
# A diagonal entry below this share of its row is that of a multiplier. A smaller share divides by
# round-off or a tiny regularisation, and a larger one mistakes true energies.
_NEGLIGIBLE_DIAGONAL = 1e-6


@dataclass(frozen=True)
class Indicators:
    cells: Array  # (cells, modes) of absolute errors
    inconsistency: Array  # (modes,) what better quadrature and geometry change in each value
    unresolved: Array  # (cells,) true where a mode that the space cannot show may lie
    understatement: float  # the most by which the diagonal alone would have fallen short


class NextDegree:
    """This is one level's space of the next degree, in which its residuals are measured."""

    def __init__(
        self, hierarchy: Hierarchy, level: int, norm: DualNorm | None = None, by: int | None = None
    ) -> None:
        """The degree is raised `by` so many. That and the `norm` are the element's by default."""
        element = hierarchy.discretisation
        self._hierarchy, self._level, self._norm = hierarchy, level, norm or element.dual_norm
        mesh, degree = hierarchy.mesh(level), hierarchy.degree(level)
        self._fields = element.raised(mesh, degree, by or element.raise_for_estimate)
        self._raising = self._fields.transfer(hierarchy.fields(level))
        if self._norm is DualNorm.SOLVED:
            fill = hierarchy.fill(level)
            self._pencil = replace(element.assemble_for_solves(self._fields), fill=fill)
        else:
            self._pencil = element.assemble_for_products(self._fields)

    def indicators(self, modes: Modes, count: int | None = None) -> Indicators:
        """Return each cell's share of the error in each of these eigenvalues of the pencil.

        With a `count`, those of the later modes are left at zero.
        """
        # A value that is listed as zero is a rigid motion, which every degree holds exactly.
        is_inexact = modes.values[:count] != 0
        is_inexact[-1] = True
        inexact = np.flatnonzero(is_inexact)
        self._solver: ShiftedSolver | None = None  # the first of these modes choose its shift
        at_a_time = int(np.clip(_ENTRIES_AT_A_TIME // self._raising.shape[0], 2, _AT_A_TIME))
        parts = np.split(inexact, range(at_a_time, len(inexact), at_a_time))
        self._understatement = 1.0
        shares, changes = zip(*(self._errors(modes.take(part)) for part in parts), strict=True)
        cells = np.zeros((len(shares[0]), len(modes.values)))
        inconsistency = np.zeros(len(modes.values))
        cells[:, inexact], inconsistency[inexact] = np.hstack(shares), np.hstack(changes)
        unresolved = self._unresolved(modes.values.real.max())
        return Indicators(cells, inconsistency, unresolved, self._understatement)

    def _errors(self, modes: Modes) -> tuple[Array, Array]:
        """Return the indicators of some modes, and their inconsistency."""
        pencil = self._pencil
        right = times(self._raising, modes.vectors)
        left = right.conj() if modes.left is None else times(self._raising, modes.left)
        weighted = times(pencil.b, right)
        residuals = times(pencil.a, right) - weighted * modes.values
        dual_residuals = residuals.conj()
        if not pencil.symmetric:
            dual_residuals = times(pencil.a.T, left) - times(pencil.b.T, left) * modes.values
        norms, changes = (left * weighted).sum(axis=0), (left * residuals).sum(axis=0)
        energies = self._energies(modes.values)
        if pencil.potential_energies is not None:
            mean_potentials = pencil.potential_energies(right) / np.abs(norms)
            energies = np.minimum(energies, self._energies_above(mean_potentials, modes.values))
        cells = self._shared_among_cells(modes.values, residuals, dual_residuals, energies)

        element = self._hierarchy.discretisation
        of_geometry = element.geometry_errors(self._hierarchy.fields(self._level))
        if pencil.energy is not None:
            changes = np.diag(pencil.energy.form(left, right)) - modes.values * norms
        cells = cells / np.abs(norms) + np.outer(of_geometry, np.abs(modes.values))
        return cells, np.abs(changes / norms)

    def _energies(self, values: Array) -> Array:
        """Return each basis function's energy in the norm of A + |lambda| B, for each value."""
        stiffness, masses = self._diagonals
        weights = np.maximum(np.abs(values), self._pencil.scale) * (not self._is_crossed)
        return stiffness[:, None] + np.outer(masses, weights)

    def _energies_above(self, mean_potentials: Array, values: Array) -> Array:
        """Return the same, with both A and each value counted from the mode's mean potential.

        A constant in the potential changes no error, so it must not swell the energies.
        """
        pencil, masses = self._pencil, self._diagonals[1]
        lowered = pencil.a.diagonal().real[:, None] - np.outer(masses, mean_potentials)
        heights = np.maximum(np.abs(values - mean_potentials), pencil.scale)
        return np.abs(lowered) + np.outer(masses, heights)

    @cached_property
    def _is_crossed(self) -> bool:
        """Tell whether it is a saddle point, whose derivatives couple its first and last fields."""
        return bool(self._pencil.blocks) and bool(lacks_pivot(self._pencil.a).any())

    def _shared_among_cells(
        self, values: Array, residuals: Array, dual_residuals: Array, energies: Array
    ) -> Array:
        """Return each cell's share of the product of the two residuals' dual norms."""
        pencil = self._pencil

        def squares(residuals: Array) -> list[Array]:
            """Sum the scaled squares over each cell, field by field for a mixed system."""
            parts = self._fields.to_cells(np.abs(residuals) ** 2 / energies)
            return parts if pencil.blocks else [np.sum(parts, axis=0)]

        primal = squares(residuals)
        dual = primal if pencil.symmetric else squares(dual_residuals)
        dual = dual[::-1] if self._is_crossed else dual
        cells = sum(np.sqrt(right * left) for right, left in zip(primal, dual, strict=True))
        totals = np.maximum(cells.sum(axis=0), np.finfo(float).tiny)
        if self._norm is DualNorm.ITERATED:
            return cells * (_dual_norms(pencil, values, residuals, energies) / totals)
        if self._norm is DualNorm.SOLVED:
            self._solver = self._solver or ShiftedSolver(pencil, self._shift_for(values, totals))
            norms = np.abs((self._solver.solve(residuals) * dual_residuals).sum(axis=0))
            self._understatement = max(self._understatement, (norms / totals).max())
            return cells * np.maximum(norms / totals, 1)
        return cells

    def _unresolved(self, highest: float) -> Array:
        """Mark the cells that are too large to show every mode below `highest`.

        They hold a basis function that may stand for such a mode, or more waves than their
        degree can follow.
        """
        pencil, mesh = self._pencil, self._hierarchy.mesh(self._level)
        if Trait.ELLIPTIC in self._hierarchy.discretisation.traits:
            masses = self._diagonals[1]
            heights = pencil.a.diagonal().real - pencil.shift * masses
            is_low = heights < _UNRESOLVED * (highest - pencil.shift) * masses
            if is_low.any():
                holders = np.any(self._fields.to_cells(is_low.astype(float)), axis=0)
                return holders & self._hierarchy.problem.may_hold_mode(mesh, highest)
        needed = self._hierarchy.problem.degrees_for_waves(mesh, highest)
        return needed > self._hierarchy.degree(self._level)

    @cached_property
    def _diagonals(self) -> tuple[Array, Array]:
        """Return the energy and the mass of each basis function."""
        pencil = self._pencil
        stiffness = row_sizes(pencil.a) if pencil.blocks else _diagonal_energies(pencil)
        return stiffness, np.abs(pencil.b.diagonal())

    def _shift_for(self, values: Array, rough_errors: Array) -> float:
        """Return the s for which A - s B weighs a residual most nearly as A - lambda B does.

        On a thin strip the values are far above their gaps, so s moves up to them, though not
        within their errors. The same holds where A contains a large multiple of B. On gradients
        A - lambda B is a multiple of B, so there s is lambda's mirror image in their eigenvalue.
        """
        pencil, values = self._pencil, values.real
        element = self._hierarchy.discretisation
        if element.has_gradient_kernel:
            mirrored = 2 * element.kernel_value - np.median(values)
            return float(min(mirrored, element.kernel_value - pencil.scale))
        distance = max(np.ptp(values), _CLEAR * pencil.scale, _CLEAR * rough_errors.max())
        return float(np.clip(pencil.shift, values.min() - distance, values.max() + distance))


def amplification(exponents: Array | float, degree: int, by: int = 1) -> Array:
    """Return the ratio of a whole error to the part that raising the degree `by` so many removes.

    An error like (h / p^2)^s loses the share 1 - (p / (p + by))^(2 s), where s is the exponent.
    """
    return np.asarray(1 / (1 - (degree / (degree + by)) ** (2 * exponents)))


def in_order(values: Array, estimates: Array, reach: float = 1) -> Array:
    """Return the estimates, raised so that each reaches as low as that of any later value.

    A later mode may fall below an earlier one, and then takes its place in the spectrum. Each mode
    is taken to fall by up to `reach` times its estimate, and the same then holds for each place.
    """
    order = np.argsort(values.real, kind="stable")
    lowest = np.minimum.accumulate((values.real - reach * estimates)[order][::-1])[::-1]
    first_copies = np.searchsorted(values.real[order], values.real)
    return np.maximum(estimates, (values.real - lowest[first_copies]) / reach)


def _diagonal_energies(pencil: Pencil) -> Array:
    """Return the diagonal of |A|. A multiplier has none, and gets that of the Schur complement."""
    energies = np.abs(pencil.a.diagonal())
    for _ in range(2 if pencil.inertia_offset or pencil.constraints else 0):
        empty = energies < _NEGLIGIBLE_DIAGONAL * row_sizes(pencil.a)
        schur = abs(pencil.a).power(2) @ np.divide(1, energies, np.zeros(len(empty)), where=~empty)
        energies = np.where(empty, schur, energies)
    return energies


def _dual_norms(pencil: Pencil, values: Array, residuals: Array, diagonal: Array) -> Array:
    """Approximate r^T (A + lambda B)^-1 r, which for edge elements the diagonal understates."""
    weights = np.maximum(values - pencil.shift, pencil.scale) - pencil.shift
    solver = ConjugateGradients(
        lambda x: pencil.a @ x + weights * (pencil.b @ x), lambda r: r / diagonal, residuals
    )
    for _ in range(_STEPS):
        solver.step()
    return column_products(residuals, solver.solution)
