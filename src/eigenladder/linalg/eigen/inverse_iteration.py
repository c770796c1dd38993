"""One step of shifted inverse iteration: solve (A - lambda B) u = B P u_H, take the quotient."""

import numpy as np

from eigenladder.arrays import Array
from eigenladder.linalg.eigen.following import followed
from eigenladder.linalg.modes import Modes, clusters
from eigenladder.linalg.pencil import Ladder, Pencil, prolonged
from eigenladder.linalg.shifted import ShiftedSolver, projector_off


def shifted_inverse_step(ladder: Ladder, start: Modes, start_level: int, level: int) -> Modes:
    """The copies of a multiple eigenvalue share one factorisation."""
    pencil = ladder.pencil(level)
    start = prolonged(ladder, start, start_level, level)
    values, vectors = np.empty_like(start.values), np.empty_like(start.vectors)
    errors, solver = np.empty_like(values), None
    off_kernel = projector_off(pencil.kernel, pencil.b)

    def step(solver: ShiftedSolver, vectors: Array) -> tuple[Array, Array]:
        return pencil.separate(off_kernel(solver.solve(pencil.b @ vectors)))

    for group in clusters(start.values, pencil.scale):
        shift = float(start.values[group].mean())
        # A constant mode is exact on every level, so its own value would be a singular shift.
        if _is_eigenpair(pencil, shift, start.vectors[:, group[0]]):
            shift -= 1e-6 * pencil.scale
        if solver is None:
            solver = ShiftedSolver.of(pencil, shift)
        else:
            solver.factorise(shift)
        values[group], vectors[:, group] = step(solver, start.vectors[:, group])
        # A second step, only to measure how far the first is from this level's eigenvalue.
        errors[group] = np.abs(step(solver, vectors[:, group])[0] - values[group])
    return followed(pencil, start, Modes(values, vectors, columns={"algebraic_error": errors}))


def _is_eigenpair(pencil: Pencil, value: float, vector: Array) -> bool:
    ax, bx = pencil.a @ vector, pencil.b @ vector
    return bool(np.linalg.norm(ax - value * bx) <= 1e-6 * pencil.scale * np.linalg.norm(bx))
