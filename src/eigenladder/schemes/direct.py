"""Shift-invert on a sparse factorisation of each level: the reference for the other schemes.

`linalg/eigen/spectrum.py` has the method, and `linalg/eigen/slicing.py` that for many values.
"""

from functools import partial

from eigenladder.linalg.eigen.lanczos import LanczosSearch, Slack
from eigenladder.linalg.eigen.slicing import slice_of
from eigenladder.linalg.eigen.spectrum import first_modes, in_rising_order
from eigenladder.linalg.eigen.subspace import improved
from eigenladder.linalg.matrix_hierarchy import MatrixHierarchy, prolonged
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.shifted_solver import ShiftedSolver
from eigenladder.schemes import Scheme, Slicing, Task


def solve(hierarchy: MatrixHierarchy, task: Task, start: Modes | None) -> Modes:
    """Solve the level's eigenproblem, by subspace iteration from `start` where that works.

    Only an adaptive ladder gives a `start`, once it has settled which modes there are. It may also
    give a tolerance, far below the level's own error.
    """
    pencil, wanted = hierarchy.pencil(task.level), hierarchy.wanted(task.level)
    needed = task.count - task.guards
    is_lowest = pencil.symmetric and wanted.near is None
    solver = ShiftedSolver.at_shift_of(pencil) if is_lowest else None
    # Inverse iteration would drift towards the modes that a symmetric pencil's filter leaves out.
    if start is not None and wanted.near is None and not (pencil.symmetric and wanted.filter):
        known = prolonged(hierarchy, start, task.level - 1, task.level)
        if modes := improved(
            pencil, solver or ShiftedSolver.at_shift_of(pencil), known, needed, wanted
        ):
            return modes
    # With a filter, the last pairs of the search need not be the guards.
    slack = Slack(task.tolerance or 0.0, 0 if wanted.filter else task.guards)
    search = partial(LanczosSearch, slack=slack, solver=solver)
    return in_rising_order(first_modes(pencil, task.count, wanted, search), needed, wanted)


# A wider slice needs fewer solves for each value, but more orthogonalisation. The size is a
# judgement, and benchmarks/slices.py times the result.
_SLICING = Slicing(lambda pencil, places, _task: slice_of(pencil, places), size=80)

SCHEME = Scheme(solve, start=lambda *_: None, slicing=_SLICING)
