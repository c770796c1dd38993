"""One step of shifted inverse iteration: solve (A - lambda B) u = B P u_H, take the quotient.

Here (lambda, u_H) is an eigenpair of a coarser space, and P is the prolongation. See Yang and Bi,
Two-grid finite element discretization schemes based on shifted-inverse power method for elliptic
eigenvalue problems.
"""

import numpy as np

from eigenladder.arrays import Array
from eigenladder.linalg.eigen.arnoldi import biorthogonal
from eigenladder.linalg.eigen.mode_identity import tracked
from eigenladder.linalg.eigen.ritz_distances import with_ritz_distances
from eigenladder.linalg.eigen.spectrum import with_quotients
from eigenladder.linalg.matrix_hierarchy import MatrixHierarchy, prolonged
from eigenladder.linalg.modes import Modes, Solver, clusters
from eigenladder.linalg.multigrid.shifted_systems import shifted_solutions
from eigenladder.linalg.pencil import Pencil, times
from eigenladder.linalg.selection import Wanted
from eigenladder.linalg.shifted_solver import ShiftedSolver, projector_off_kernel

# A start with a residual below this share of the scale is an eigenpair already, and its shift is
# lowered by the same share. The value is a judgement: a smaller one leaves the matrix nearly
# singular, and a larger one moves shifts that were sound.
_EXACT = 1e-6


def shifted_inverse_step(
    hierarchy: MatrixHierarchy, start: Modes, start_level: int, level: int
) -> Modes:
    """Return the modes on `level` after one step from the modes `start` of `start_level`.

    The systems are solved by multigrid where that pays and converges, and are otherwise factorised.
    """
    pencil = hierarchy.pencil(level)
    iterates = hierarchy.multigrid_pays(level)
    solved = shifted_solutions(hierarchy, start, start_level, level) if iterates else None
    start = prolonged(hierarchy, start, start_level, level)
    if solved is None:
        modes = factorised_step(pencil, start, hierarchy.wanted(level))
        return tracked(pencil, start, modes).solved_by(Solver.FACTORISATION)
    values, vectors = np.empty_like(start.values), np.ascontiguousarray(solved.vectors)
    for group in clusters(start.values, pencil.scale):
        values[group], vectors[:, group] = pencil.separate(vectors[:, group])
    modes = Modes(values, vectors, algebraic_error=solved.algebraic_errors)
    return tracked(pencil, start, modes).solved_by(Solver.MULTIGRID)


def factorised_step(pencil: Pencil, start: Modes, wanted: Wanted) -> Modes:
    """Take the step from vectors in the pencil's space, with one factorisation for each value."""
    values, errors, solver = np.empty_like(start.values), np.empty(len(start.values)), None
    rights, lefts, seconds = (
        np.empty(start.vectors.shape, np.result_type(start.vectors, values)) for _ in range(3)
    )
    off_kernel = projector_off_kernel(pencil)

    def step(solver: ShiftedSolver, modes: Modes) -> Modes:
        right = off_kernel(solver.solve(times(pencil.b, modes.vectors)))
        if pencil.symmetric:
            return Modes(*pencil.separate(right))
        left = solver.solve(times(pencil.b.T, modes.duals), transposed=True)
        right /= np.linalg.norm(right, axis=0)
        return with_quotients(pencil, Modes(modes.values, right, biorthogonal(pencil, left, right)))

    for group in clusters(start.values, pencil.scale):
        shift = start.values[group].mean()
        shift = shift if shift.imag else float(shift.real)
        # A constant mode is exact on every level, so its eigenvalue would be a singular shift.
        if _is_eigenpair(pencil, shift, start.vectors[:, group[0]]):
            shift -= _EXACT * pencil.scale
        if solver is None:
            solver = ShiftedSolver(pencil, shift)
        else:
            solver.factorise(shift)
        new = step(solver, start.take(group))
        values[group], rights[:, group], lefts[:, group] = new.values, new.vectors, new.duals
        # A second step serves only to measure how far the first is from this level's eigenvalue.
        second = step(solver, new)
        errors[group], seconds[:, group] = np.abs(second.values - new.values), second.vectors
    modes = Modes(values, rights, None if pencil.symmetric else lefts, algebraic_error=errors)
    return with_ritz_distances(pencil, modes, seconds, wanted)


def _is_eigenpair(pencil: Pencil, value: complex, vector: Array) -> bool:
    ax, bx = pencil.a @ vector, pencil.b @ vector
    return bool(np.linalg.norm(ax - value * bx) <= _EXACT * pencil.scale * np.linalg.norm(bx))
