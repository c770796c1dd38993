"""The step that encloses the true eigenvalues, from the modes of one level.

It chooses the trial functions and states the problem exactly. `bounds.enclosures` does the rest.
"""

from math import comb
from typing import TYPE_CHECKING

from eigenladder.arrays import Array
from eigenladder.errors import located
from eigenladder.linalg.eigen.spectrum import first_modes
from eigenladder.linalg.modes import Modes
from eigenladder.machine import threads
from eigenladder.mesh.refinement.red import refine
from eigenladder.problems.common.discretisation import ScalarEquivalent
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.solving.coarsest import recipe_for
from eigenladder.solving.result import Bounds
from eigenladder.study.domains.file import File
from eigenladder.study.model import MAX_DEGREE

if TYPE_CHECKING:
    from eigenladder.bounds.enclosures import Statement

# Where no origin is named below, a value is a rule of thumb.

# More modes are computed until one relative gap beyond the wanted ones is this wide, or as wide as
# the mean gap of Weyl's law, which in the plane is one over the index. A narrower gap weakens the
# lower bounds, and a wider one takes more modes to find.
_WIDE_GAP = 0.08
# So many further modes are computed in the first try, and in all. More make the solve and the
# certificate dearer, and fewer may not reach a gap.
_MORE, _MOST = 4, 24
# A uniform level's fluxes have at most so many coefficients, which make a file of 40 MB. More are
# slow to check, and fewer send the trial functions to a coarser level.
_MOST_COEFFICIENTS = 1_500_000


def run_bounds(
    hierarchy: Hierarchy, level: int, thread_count: int, known: Modes | None = None
) -> Bounds:
    """Return proved bounds for the wanted eigenvalues, from trial functions of this level.

    `known` are modes of the problem on this level, which may spare a solve.
    """
    from eigenladder.bounds.enclosures import base_level, enclose, without_functions  # with FLINT

    scalar = hierarchy.discretisation.scalar_equivalent()
    count = hierarchy.study.eigenvalues + scalar.zeros
    used, degree = _trial_space(hierarchy, level)
    conforming = Hierarchy(scalar.discretisation, hierarchy.mesh, [degree])
    with threads.using(thread_count), located(f"bounds on level {level}"):
        statement = statement_of(hierarchy, scalar, used)
        if not (capacity := conforming.capacity(used)):
            found = without_functions(statement)
        else:
            if known and isinstance(scalar.discretisation, type(hierarchy.discretisation)):
                pencil, modes = hierarchy.pencil(level), known
            else:
                pencil = conforming.pencil(used)
                modes = first_modes(pencil, min(count + _MORE, capacity))
            most, base = min(count + _MOST, capacity), base_level(statement)
            while len(modes.values) < most and not _has_gap(modes.values - base, count):
                further = max(_MORE, 2 * (len(modes.values) - count))
                modes = first_modes(pencil, min(len(modes.values) + further, most))
            found = enclose(statement, conforming.fields(used).spaces[0], pencil, modes.vectors)
    notes = (f"The lower bounds are only rough, since {found.weakness}.",) if found.weakness else ()
    return Bounds(level, found.lower, found.upper, notes, found.certificate)


def statement_of(hierarchy: Hierarchy, scalar: ScalarEquivalent, level: int) -> "Statement":
    """Return the problem, and its meshes of level 0 and of this level, in exact numbers."""
    from eigenladder.bounds.enclosures import Statement
    from eigenladder.bounds.exact_problem import stated
    from eigenladder.bounds.vertices import exact_points

    study, first = hierarchy.study, hierarchy.mesh(0)
    given = first
    if isinstance(study.domain, File) and study.refinement.is_local:
        # The ladder may have refined the file's mesh before its level 0, and rounded in doing so.
        given = recipe_for(study).mesh(study.domain)
    problem, mesh = stated(scalar.equation, given, exact_points(study.domain, given), scalar.zeros)
    coarsest = mesh
    while len(mesh.materials) < len(first.cells):
        mesh = mesh.refined_to(refine(mesh.mesh))
    for finer in range(1, level + 1):
        mesh = mesh.refined_to(hierarchy.mesh(finer))
    return Statement(problem, study.eigenvalues, coarsest, mesh)


def _trial_space(hierarchy: Hierarchy, level: int) -> tuple[int, int]:
    """Return the trial functions' level and degree.

    A large uniform level takes coarser cells, at a higher degree.
    """
    degree, dim = hierarchy.degree(level), hierarchy.mesh(0).dim
    while level > 0 and not hierarchy.study.refinement.is_local:
        on_a_cell = dim * comb(degree + 1 + dim, dim) * hierarchy.study.eigenvalues
        if on_a_cell * len(hierarchy.mesh(level).cells) <= _MOST_COEFFICIENTS:
            break
        level, degree = level - 1, min(degree + 1, MAX_DEGREE)
    return level, degree


def _has_gap(heights: Array, count: int) -> bool:
    """Tell whether a wide gap follows the first `count` values or a later one.

    `heights` are the values above the least potential, since the cost of a count goes by those.
    """
    beyond = heights[count - 1 :] - min(heights[0], 0)
    return bool((beyond[1:] > (1 + min(_WIDE_GAP, 1 / count)) * beyond[:-1]).any())
