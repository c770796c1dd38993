"""Shift-invert on a sparse factorisation of each level: the reference for the other schemes."""

from eigenladder.linalg.eigen.spectrum import first_modes
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Ladder
from eigenladder.schemes import Scheme, Task


def solve(ladder: Ladder, task: Task, _start: Modes | None) -> Modes:
    return first_modes(ladder.pencil(task.level), task.count)


SCHEME = Scheme(solve, start=lambda *_: None)
