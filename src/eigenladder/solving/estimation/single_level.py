"""The error of each eigenvalue on one level, with no other level to compare it with.

It is the adaptive loop's estimate in the next degree. The loop learns how singular a mode is from
the levels before; here every mode is taken to be as singular as at a slit's tip.
"""

from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from eigenladder.arrays import Array
from eigenladder.linalg.eigen.ritz_distances import with_ritz_distances
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import times
from eigenladder.linalg.source_problems import SourceSolver
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.solving.estimation.hidden_kinks import HiddenKinks
from eigenladder.solving.estimation.indicators import NextDegree, amplification

# At a slit's tip a mode is like r^(1/2), so its eigenvalue's error is like h to this power. A
# larger exponent would understate such errors, and a smaller one overstate smooth ones further.
_EXPONENT = 1.0


class LevelErrors(NamedTuple):
    errors: Array  # of the pencil's eigenvalues, each taken by itself
    may_miss_mode: bool  # since some cells are too large to hold it


class SingleLevel:
    """This estimates the errors of any eigenpairs of one level's pencil."""

    def __init__(self, hierarchy: Hierarchy, level: int) -> None:
        self._degree = hierarchy.degree(level)
        self._kink_errors = partial(hierarchy.discretisation.kink_errors, hierarchy.fields(level))
        self._hidden_kinks = HiddenKinks(hierarchy, level)
        self._next_degree = NextDegree(hierarchy, level)
        self._second_degree = cache(lambda: NextDegree(hierarchy, level, by=2))
        node_spacing = hierarchy.mesh_size(level) / self._degree
        self._may_confine = partial(hierarchy.problem.may_confine, width=node_spacing)

    def errors(self, modes: Modes) -> LevelErrors:
        found = self._next_degree.indicators(modes)
        indicated = found.cells.sum(axis=0) + self._hidden_kinks.errors(modes).sum(axis=0)
        errors = amplification(_EXPONENT, self._degree) * indicated
        if self._may_confine(modes.values.real.max()):
            # Such a mode may be even about its cell's middle, so that one degree gains nothing.
            in_two_degrees = self._second_degree().indicators(modes).cells.sum(axis=0)
            errors = np.maximum(errors, amplification(_EXPONENT, self._degree, 2) * in_two_degrees)
        errors += np.maximum(found.inconsistency, self._kink_errors(modes))
        return LevelErrors(errors, bool(found.unresolved.any()))


def algebraic_errors(hierarchy: Hierarchy, level: int, modes: Modes) -> Array:
    """Return how far values lie from the pencil's exact ones, for a scheme that does not say.

    It is the product of their residuals in the dual norm, which takes one source problem. A
    residual hardly shows that a close pair is mixed, so the distances from Ritz values count too.
    """
    pencil = hierarchy.pencil(level)
    improved = SourceSolver(hierarchy, level).solve(modes.vectors) * (modes.values - pencil.shift)
    corrections = modes.vectors - improved
    weighted = times(pencil.b.T, modes.duals)
    dual_residuals = times(pencil.a.T, modes.duals) - weighted * modes.values
    products = (dual_residuals * corrections).sum(axis=0) / (weighted * modes.vectors).sum(axis=0)
    measured = replace(modes, algebraic_error=np.abs(products))
    raised = with_ritz_distances(pencil, measured, improved, hierarchy.wanted(level))
    return np.asarray(raised.algebraic_error)
