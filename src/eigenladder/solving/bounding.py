"""The step that encloses a level's true eigenvalues."""

import numpy as np

from eigenladder.bounds.enclosing import Enclosure, Weakness, enclose
from eigenladder.errors import located
from eigenladder.linalg.eigen.spectrum import first_modes
from eigenladder.linalg.modes import Modes
from eigenladder.machine import threads
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.solving.result import Bounds

_GAP = 1.08  # more modes are computed until one gap beyond the wanted ones is this wide
_MORE, _MOST = 4, 24


def run_bounds(
    hierarchy: Hierarchy, level: int, thread_count: int, known: Modes | None = None
) -> Bounds:
    """`known` are modes of the problem on this level, which may spare a solve."""
    scalar = hierarchy.discretisation.scalar_equivalent()
    conforming = Hierarchy(scalar.discretisation, hierarchy.mesh, hierarchy.degrees)
    count = hierarchy.study.eigenvalues + scalar.zeros
    with threads.using(thread_count), located(f"bounds on level {level}"):
        if not (capacity := conforming.capacity(level)):
            found = Enclosure(np.zeros(count), np.full(count, np.inf), Weakness.NO_UNKNOWNS)
        else:
            if known and isinstance(scalar.discretisation, type(hierarchy.discretisation)):
                pencil, modes = hierarchy.pencil(level), known
            else:
                pencil = conforming.pencil(level)
                modes = first_modes(pencil, min(count + _MORE, capacity))
            most = min(count + _MOST, capacity)
            while len(modes.values) < most and not _has_gap(modes, count, pencil.scale):
                modes = first_modes(pencil, min(len(modes.values) + _MORE, capacity))
            space = conforming.fields(level).spaces[0]
            found = enclose(scalar.equation, space, pencil, modes.vectors, count)
    notes = (f"The lower bounds are only rough, since {found.weakness}.",) if found.weakness else ()
    return Bounds(level, found.lower[scalar.zeros :], found.upper[scalar.zeros :], notes)


def _has_gap(modes: Modes, count: int, scale: float) -> bool:
    beyond = modes.values[count - 1 :] + scale
    return bool((beyond[1:] > _GAP * beyond[:-1]).any())
