"""Shift-invert on a sparse factorisation of each level: the reference for the other schemes."""

from eigenladder.linalg.eigen.spectrum import first_modes, in_rising_order
from eigenladder.linalg.eigen.subspace import improved
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import MatrixHierarchy, prolonged
from eigenladder.schemes import Scheme, Task


def solve(hierarchy: MatrixHierarchy, task: Task, start: Modes | None) -> Modes:
    """Only an adaptive ladder gives it a `start`, once that has settled which modes there are."""
    pencil, modes = hierarchy.pencil(task.level), None
    if pencil.near is not None:
        return in_rising_order(
            first_modes(pencil, task.count), task.count - task.guards, pencil.near[1]
        )
    # Inverse iteration would drift towards the modes that a symmetric pencil's `select` leaves out.
    if start is not None and not (pencil.symmetric and pencil.select):
        known = prolonged(hierarchy, start, task.level - 1, task.level)
        modes = improved(pencil, known, task.count - task.guards)
    return modes or first_modes(pencil, task.count)


SCHEME = Scheme(solve, start=lambda *_: None)
