"""Source problems: systems with the definite matrix A - shift B of a level."""

from functools import cached_property

import numpy as np

from eigenladder.arrays import Array
from eigenladder.linalg.conjugate_gradients import ConjugateGradients
from eigenladder.linalg.hierarchy import MatrixHierarchy
from eigenladder.linalg.modes import Solver
from eigenladder.linalg.multigrid.cycles import full_cycle
from eigenladder.linalg.operators import PANEL, Operator
from eigenladder.linalg.pencil import times
from eigenladder.linalg.shifted import ShiftedSolver, projector_off

_MAX_STEPS = 60
EXACT = 1e-19  # a squared relative error in energy that no eigenvalue shows


class SourceSolver:
    """By multigrid where that pays, and by a factorisation otherwise or once it has failed."""

    def __init__(self, hierarchy: MatrixHierarchy, level: int) -> None:
        self._pencil = hierarchy.pencil(level)
        self._cycle = full_cycle(hierarchy, level) if hierarchy.multigrid_pays(level) else None

    @property
    def used(self) -> Solver:
        return Solver.FACTORISATION if self._cycle is None else Solver.MULTIGRID

    def solve(self, sources: Array, transposed: bool = False, tolerance: float = EXACT) -> Array:
        """With the load B u for each column u. The solutions have no part in the kernel."""
        if (solutions := self._iterated(sources, tolerance)) is not None:
            return solutions
        self._cycle = None
        loads = times(self._pencil.b.T if transposed else self._pencil.b, sources)
        solutions = self._factors.solve(loads, transposed)
        return projector_off(self._pencil.kernel, self._pencil.b, self._pencil.fill)(solutions)

    @cached_property
    def _factors(self) -> ShiftedSolver:
        return ShiftedSolver(self._pencil, self._pencil.shift)

    def _iterated(self, sources: Array, tolerance: float) -> Array | None:
        if (cycle := self._cycle) is None:
            return None
        count = sources.shape[1]
        block = np.ascontiguousarray(np.pad(sources, ((0, 0), (0, -count % PANEL)), "edge"))
        loads = Operator(self._pencil.b) @ cycle.project(block)
        solver = ConjugateGradients(cycle.levels[-1].matrix.__matmul__, cycle, loads)
        goal = tolerance * solver.energy
        for _ in range(_MAX_STEPS):
            solver.step()
            if (solver.energy <= goal).all():
                return cycle.project(solver.solution + solver.correction)[:, :count]
        return None
