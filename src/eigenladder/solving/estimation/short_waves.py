"""Count the modes that a uniform level cannot show, since their waves are too short for its cells.

In a soft or heavy inclusion, or in a deep well, the local wave number k is far higher than
elsewhere. A mode that lives there may have a discrete value many times its true one, and then
leaves no trace in the listed modes' residuals. By Weyl's law a part of the domain holds about
|B| / (2 pi)^d times the integral of k^d modes, where B is the unit ball. That integral is taken
over the places where the level does not resolve k. For Steklov's problem they lie on the boundary,
and d is one less.
"""

from typing import Any

import numpy as np

from eigenladder.arrays import Array
from eigenladder.mesh.geometry import cell_geometry, facet_measures, least_heights, positions
from eigenladder.mesh.polynomials import facet_rule, simplex_rule
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.problems.common.problem import Problem
from eigenladder.problems.common.weyl import phase_volume
from eigenladder.solving.adaptive.features import RoughCells, resolving
from eigenladder.solving.mode_count import dispersion_error

# A wave is unresolved above this relative error across a cell's least height. Below it, a mode is
# among the next few, which `overtaking` judges. A smaller limit doubts sound levels.
_UNRESOLVED = 0.05
# A disk's first mode has the count 1.45, and a ball's 2.2. A quarter of the disk holds the same
# mode at a free corner, so the limit lies just below that share. A lower one doubts mere specks.
_ONE_MODE = 1 / 3
# Formulas are integrated to this degree, by dimension, which takes up to 27 points in a cell. It is
# a judgement: fewer points may miss the core of a soft spot, and more cost time.
_DEGREE = {1: 7, 2: 7, 3: 2}


def may_hide_short_waves(
    hierarchy: Hierarchy, level: int, value: float, rough: list[RoughCells]
) -> bool:
    """Tell whether a mode below `value` may have waves that the level cannot show.

    `rough` are the places where the coefficients need smaller cells than level 0 has.
    """
    problem = hierarchy.problem
    if not problem.has_varying_medium:
        return False
    mesh, heights = _cells_to_sample(hierarchy, level, rough)
    cells, points, measures = _quadrature(problem, mesh)
    wave_numbers = problem.wave_numbers(value, positions(mesh, cells, points), mesh.regions[cells])
    errors = dispersion_error(wave_numbers * heights[cells, None], hierarchy.degree(level))
    count = phase_volume(problem.mode_dimension, measures * (errors > _UNRESOLVED), wave_numbers)
    return count > _ONE_MODE


def _quadrature(problem: Problem[Any], mesh: Mesh) -> tuple[Array, Array, Array]:
    """Return cells, barycentric points and weights on the set where the modes oscillate."""
    has_formulas = not all(each.is_piecewise_constant for each in problem.coefficients())
    degree = _DEGREE[problem.mode_dimension] if has_formulas else 0
    volumes, gradients = cell_geometry(mesh)
    if problem.mode_dimension == mesh.dim:
        points, weights = simplex_rule(mesh.dim, degree)
        return np.arange(len(volumes)), points, np.outer(volumes, weights)
    cells, facets = np.nonzero(problem.mode_facets(mesh))
    rules, weights = facet_rule(mesh.dim, degree)
    measures = facet_measures(volumes, gradients)[cells, facets]
    return cells, rules[facets], np.outer(measures, weights)


def _cells_to_sample(
    hierarchy: Hierarchy, level: int, rough: list[RoughCells]
) -> tuple[Mesh, Array]:
    """Return a mesh that resolves the coefficients, and the level's least height in each cell."""
    base = level if hierarchy.study.refinement.is_local else 0
    mesh = hierarchy.mesh(base)
    heights = least_heights(cell_geometry(mesh)[1]) / 2 ** (level - base)
    if not rough:
        return mesh, heights
    finer = resolving(mesh, rough, periods=[])
    return finer, heights[finer.parents]
