"""The step that encloses a level's true eigenvalues. It is stored and tabulated like a scheme's."""

import time
from typing import Any

import numpy as np

from eigenladder.bounds.enclosing import enclose
from eigenladder.errors import located
from eigenladder.linalg.eigen.spectrum import first_modes
from eigenladder.linalg.modes import Modes
from eigenladder.machine import threads
from eigenladder.mesh.geometry import longest_edge
from eigenladder.problems.common.problem import Problem
from eigenladder.solving.result import BOUNDS, Result

_GAP = 1.08  # more modes are computed until one gap beyond the wanted ones is this wide
_MORE, _MOST = 4, 24


def run_bounds(
    problem: Problem[Any], level: int, thread_count: int, known: Modes | None = None
) -> Result:
    """`known` are modes of the problem on this level, which may spare a solve."""
    scalar, equation, zeros = problem.scalar_equivalent()
    count, started = problem.study.eigenvalues + zeros, time.perf_counter()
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
    columns = {"lower": lower[zeros:], "upper": upper[zeros:]}
    notes = (f"The lower bounds are only rough, since {reason}.",) if reason else ()
    nothing = np.zeros(count - zeros)
    return Result(
        scheme=BOUNDS,
        level=level,
        coarse_level=level,
        h=longest_edge(problem.mesh(level)),
        unknowns=scalar.fields(level).sizes[0],
        seconds=time.perf_counter() - started,
        assembly_seconds=0,
        modes=Modes(upper[zeros:], np.empty((0, count - zeros)), columns=columns, notes=notes),
        values=upper[zeros:],
        residuals=nothing,
        roundoff=nothing,
    )


def _has_gap(modes: Modes, count: int, scale: float) -> bool:
    beyond = modes.values[count - 1 :] + scale
    return bool((beyond[1:] > _GAP * beyond[:-1]).any())
