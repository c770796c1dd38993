"""Source problems: systems with a definite matrix A - shift B of a level."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from eigenladder.arrays import Array
from eigenladder.linalg.conjugate_gradients import ConjugateGradients
from eigenladder.linalg.matrix_hierarchy import MatrixHierarchy
from eigenladder.linalg.modes import Solver
from eigenladder.linalg.multigrid.cycles import full_cycle
from eigenladder.linalg.operators import PANEL, Operator, in_panels
from eigenladder.linalg.pencil import times
from eigenladder.linalg.shifted_solver import ShiftedSolver, projector_off_kernel

# A cycle that needs more steps is judged slower than a factorisation. A lower limit would factorise
# levels on which it was about to converge.
_MAX_STEPS = 60
# No eigenvalue shows this squared relative error in energy, since it is well below round-off. A
# smaller one would only cost steps, and a much larger one digits.
EXACT = 1e-19


class SourceSolver:
    """A solver that uses multigrid where that pays, and factorises otherwise or if that fails."""

    def __init__(self, hierarchy: MatrixHierarchy, level: int, shift: float | None = None) -> None:
        """The shift is by default the pencil's, and must not lie above that."""
        self._pencil = hierarchy.pencil(level)
        self.shift = self._pencil.shift if shift is None else shift
        pays = hierarchy.multigrid_pays(level)
        self.cycle = full_cycle(hierarchy, level, self.shift) if pays else None

    @property
    def used(self) -> Solver:
        return Solver.FACTORISATION if self.cycle is None else Solver.MULTIGRID

    def solve(self, sources: Array, transposed: bool = False, tolerance: float = EXACT) -> Array:
        """Solve with the load B u for each column u. The solutions have no part in the kernel."""
        if self.cycle is not None:
            loads = Operator(self._pencil.b) @ self.cycle.project(in_panels(sources))
            return self.solve_loads(loads, transposed, tolerance)[:, : sources.shape[1]]
        loads = times(self._pencil.b.T if transposed else self._pencil.b, sources)
        return self.solve_loads(loads, transposed)

    def solve_loads(
        self, loads: Array, transposed: bool = False, tolerance: float = EXACT
    ) -> Array:
        """Solve with these right sides. `tolerance` is a squared relative error in energy."""
        if (solutions := self._iterated(loads, tolerance)) is not None:
            return solutions
        self.cycle = None
        return self.off_kernel(self._factors.solve(loads, transposed))

    def off_kernel(self, vectors: Array) -> Array:
        """Return the vectors without their part in the pencil's kernel."""
        if self.cycle is None or self._pencil.kernel is None:
            return self._projector(vectors)
        return self.cycle.project(in_panels(vectors))[:, : vectors.shape[1]]

    @cached_property
    def _factors(self) -> ShiftedSolver:
        return ShiftedSolver(self._pencil, self.shift)

    @cached_property
    def _projector(self) -> Callable[[Array], Array]:
        return projector_off_kernel(self._pencil)

    def _iterated(self, loads: Array, tolerance: float) -> Array | None:
        """Solve by conjugate gradients, or return None if there is no cycle or it fails."""
        if (cycle := self.cycle) is None:
            return None
        is_ready = loads.shape[1] % PANEL == 0 and loads.flags.c_contiguous
        block = loads if is_ready else in_panels(loads)
        solver = ConjugateGradients(cycle.levels[-1].matrix.__matmul__, cycle, block)
        goal = tolerance * solver.energy
        if not np.all(goal > 0):  # a step would divide by the energy of a zero load
            return None
        for _ in range(_MAX_STEPS):
            solver.step()
            if (solver.energy <= goal).all():
                return cycle.project(solver.solution + solver.correction)[:, : loads.shape[1]]
        return None
