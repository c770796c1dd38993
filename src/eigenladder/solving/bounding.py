"""The step that encloses a level's true eigenvalues."""

from typing import Any

import numpy as np

from eigenladder.bounds.enclosing import enclose
from eigenladder.errors import located
from eigenladder.linalg.eigen.spectrum import first_modes
from eigenladder.linalg.modes import Modes
from eigenladder.machine import threads
from eigenladder.problems.common.problem import Problem
from eigenladder.solving.result import Bounds

_GAP = 1.08  # more modes are computed until one gap beyond the wanted ones is this wide
_MORE, _MOST = 4, 24


def run_bounds(
    problem: Problem[Any], level: int, thread_count: int, known: Modes | None = None
) -> Bounds:
    """`known` are modes of the problem on this level, which may spare a solve."""
    scalar, equation, zeros = problem.scalar_equivalent()
    count = problem.study.eigenvalues + zeros
    with threads.using(thread_count), located(f"bounds on level {level}"):
        lower, upper, reason = np.zeros(count), np.full(count, np.inf), "this level has no unknowns"
        if capacity := scalar.capacity(level):
            is_own = known is not None and (type(scalar), scalar.element) == (
                type(problem),
                problem.element,
            )
            pencil = (problem if is_own else scalar).pencil(level)
            modes = known if known and is_own else first_modes(pencil, min(count + _MORE, capacity))
            while len(modes.values) < min(count + _MOST, capacity) and not _has_gap(
                modes, count, pencil.scale
            ):
                modes = first_modes(pencil, min(len(modes.values) + _MORE, capacity))
            found = enclose(equation, scalar.fields(level).spaces[0], pencil, modes.vectors, count)
            lower, upper, reason = found.lower, found.upper, found.reason
    notes = (f"The lower bounds are only rough, since {reason}.",) if reason else ()
    return Bounds(level, lower[zeros:], upper[zeros:], notes)


def _has_gap(modes: Modes, count: int, scale: float) -> bool:
    beyond = modes.values[count - 1 :] + scale
    return bool((beyond[1:] > _GAP * beyond[:-1]).any())
