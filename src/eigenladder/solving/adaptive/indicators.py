"""Where the error of each eigenvalue arises, for any problem.

An eigenpair's residual vanishes on its own space. Tested with the basis of the next degree, and
divided by each test function's energy, its square is the residual estimator in hierarchical form
(Bank and Smith, A posteriori error estimates based on hierarchical bases). It needs nothing of a
problem but its matrices.
"""

from dataclasses import dataclass

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.spaces.fields import Fields
from eigenladder.linalg.conjugate_gradients import ConjugateGradients, column_products
from eigenladder.linalg.hierarchy import Trait
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil, times
from eigenladder.linalg.residuals import row_sizes
from eigenladder.linalg.shifted import ShiftedSolver
from eigenladder.problems.common.hierarchy import Hierarchy

# A basis function whose quotient is below this many times an eigenvalue may stand for a mode.
_UNRESOLVED = 2
_AT_A_TIME = 64  # modes, to spare memory
_STEPS = 8  # of conjugate gradients; more add little


@dataclass(frozen=True)
class Indicators:
    cells: Array  # (cells, modes) of absolute errors
    inconsistency: Array  # (modes,) what better quadrature and geometry change in each value
    unresolved: Array  # (cells,) true where a mode that the space cannot show may lie


def indicators(hierarchy: Hierarchy, level: int, modes: Modes) -> Indicators:
    fields = hierarchy.discretisation.raised(hierarchy.mesh(level), hierarchy.degree(level))
    pencil, raising = (
        hierarchy.discretisation.assemble_for_products(fields),
        fields.transfer(hierarchy.fields(level)),
    )
    # A value that is listed as zero is a rigid motion, which every degree holds exactly.
    is_inexact = modes.values != 0
    is_inexact[-1] = True
    inexact = np.flatnonzero(is_inexact)
    parts = [
        _of_some(hierarchy, level, modes.take(some), fields, pencil, raising)
        for some in np.split(inexact, range(_AT_A_TIME, len(inexact), _AT_A_TIME))
    ]
    cells = np.zeros((len(hierarchy.mesh(level).cells), len(modes.values)))
    inconsistency = np.zeros(len(modes.values))
    cells[:, inexact] = np.hstack([part.cells for part in parts])
    inconsistency[inexact] = np.hstack([part.inconsistency for part in parts])
    return Indicators(cells, inconsistency, np.any([part.unresolved for part in parts], axis=0))


def _of_some(
    hierarchy: Hierarchy, level: int, modes: Modes, fields: Fields, pencil: Pencil, raising: Sparse
) -> Indicators:
    """`fields` and `pencil` are those of the next degree, into which `raising` leads."""
    masses = np.abs(pencil.b.diagonal())
    stiffness = row_sizes(pencil.a) if pencil.blocks else _diagonal_energies(pencil)
    energies = stiffness[:, None] + np.outer(masses, np.maximum(np.abs(modes.values), pencil.scale))

    def squares(residuals: Array) -> list[Array]:
        """Field by field for a mixed system."""
        parts = fields.to_cells(np.abs(residuals) ** 2 / energies)
        return parts if pencil.blocks else [np.sum(parts, axis=0)]

    right = times(raising, modes.vectors)
    left = right.conj() if modes.left is None else times(raising, modes.left)
    weighted = times(pencil.b, right)
    residuals = times(pencil.a, right) - weighted * modes.values
    primal = dual = squares(residuals)
    dual_residuals = residuals.conj()
    if not pencil.symmetric:
        dual_residuals = times(pencil.a.T, left) - times(pencil.b.T, left) * modes.values
        dual = squares(dual_residuals)
    # The derivatives of a mixed system couple its first field with its last.
    cells = sum(np.sqrt(own * other) for own, other in zip(primal, dual[::-1], strict=True))
    if pencil.kernel is not None and not pencil.blocks:
        cells *= _dual_norms(pencil, modes.values, residuals, energies) / cells.sum(axis=0)
    if not hierarchy.discretisation.has_known_basis:  # so nothing says that the diagonal is enough
        solved = ShiftedSolver(pencil, pencil.shift).solve(residuals)
        norms = np.abs((solved * dual_residuals).sum(axis=0))
        cells *= np.maximum(norms / np.maximum(cells.sum(axis=0), np.finfo(float).tiny), 1)

    unresolved = np.zeros(len(hierarchy.mesh(level).cells), bool)
    if Trait.ELLIPTIC in hierarchy.discretisation.traits:
        highest = modes.values.max()
        heights = pencil.a.diagonal().real - pencil.shift * masses
        is_low = heights < _UNRESOLVED * (highest - pencil.shift) * masses
        if is_low.any():
            unresolved = np.any(fields.to_cells(is_low.astype(float)), axis=0)
            unresolved &= hierarchy.problem.may_hold_mode(hierarchy.mesh(level), highest)
    of_geometry = hierarchy.discretisation.geometry_errors(hierarchy.fields(level))
    norms, changes = (left * weighted).sum(axis=0), (left * residuals).sum(axis=0)
    if pencil.energy is not None:
        changes = np.diag(pencil.energy.form(left, right)) - modes.values * norms
    return Indicators(
        cells / np.abs(norms) + np.outer(of_geometry, np.abs(modes.values)),
        np.abs(changes / norms),
        unresolved,
    )


def _diagonal_energies(pencil: Pencil) -> Array:
    """A multiplier has none of its own, and gets that of the Schur complement."""
    energies = np.abs(pencil.a.diagonal())
    for _ in range(2 if pencil.inertia_offset or pencil.constraints else 0):
        empty = energies < 1e-6 * row_sizes(pencil.a)
        schur = abs(pencil.a).power(2) @ np.divide(1, energies, np.zeros(len(empty)), where=~empty)
        energies = np.where(empty, schur, energies)
    return energies


def _dual_norms(pencil: Pencil, values: Array, residuals: Array, diagonal: Array) -> Array:
    """r^T (A + lambda B)^-1 r, which for edge elements the diagonal alone understates."""
    weights = np.maximum(values, pencil.scale)
    solver = ConjugateGradients(
        lambda x: pencil.a @ x + weights * (pencil.b @ x), lambda r: r / diagonal, residuals
    )
    for _ in range(_STEPS):
        solver.step()
    return column_products(residuals, solver.solution)
