"""What chooses the next mesh and degree of an adaptive ladder."""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np

from eigenladder.arrays import Array
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.refinement.red import refine
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.solving.adaptive.marking import aimed_gain, full_gain, next_level
from eigenladder.solving.adaptive.smoothness import measured, singularities
from eigenladder.solving.result import Assessment, Smoothness


class Proposal(NamedTuple):
    """A refiner proposes this mesh and degree for the next level."""

    mesh: Mesh
    degree: int
    is_aimed: bool  # the step is sized to meet the request, and so depends on it


class Refiner(Protocol):
    """A refiner proposes each level of an adaptive ladder from the one before.

    A resumed ladder calls only `next_level`, so `exponents` must change nothing.
    """

    is_nested: bool  # each mesh refines the one before
    learns_from_guards: bool  # it needs the indicators of all computed modes on every level
    learning_levels: int  # up to this level, it may still be far off about the exponents

    def first_mesh(self) -> Mesh:
        """Return the mesh of level 0, which takes the place of the given one."""

    def exponents(
        self, level: int, smoothness: Smoothness, earlier: Sequence[Assessment]
    ) -> tuple[Smoothness, Array]:
        """Return the smoothness with all that is learnt, and each cell's exponent or inf.

        `earlier` are the assessments of the levels below. A cell with inf is smooth.
        """

    def next_level(self, level: int, assessment: Assessment, shortfall: float) -> Proposal | None:
        """Return the mesh and degree after this level, or None if neither can go on.

        The estimate is `shortfall` times the request. If one step can gain that, it is aimed to.
        """


class Bisecting:
    """This `Refiner` bisects longest edges, towards singularities that it finds as it goes."""

    # The three levels are a rule of thumb. Fewer trust rough exponents, and more delay the end.
    is_nested, learns_from_guards, learning_levels = True, True, 3

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy = hierarchy

    def first_mesh(self) -> Mesh:
        return self._hierarchy.mesh(0)

    def exponents(
        self, level: int, smoothness: Smoothness, earlier: Sequence[Assessment]
    ) -> tuple[Smoothness, Array]:
        mesh = self._hierarchy.mesh(level)
        if not earlier:
            return smoothness, np.ones(len(mesh.cells))
        learnt = measured(smoothness, earlier[-1].smoothness, self._hierarchy.mesh(level - 1), mesh)
        return learnt, singularities(learnt, mesh, self._hierarchy.degree(level))[1]

    def next_level(self, level: int, assessment: Assessment, shortfall: float) -> Proposal | None:
        mesh, degree = self._hierarchy.mesh(level), self._hierarchy.degree(level)
        problem, may_raise = self._hierarchy.problem, self._hierarchy.study.degree is None
        periods = problem.periods if problem.refines_locally else []
        aimed, full = aimed_gain(shortfall), full_gain(mesh.dim, may_raise=may_raise)
        found = next_level(mesh, degree, assessment, periods, min(aimed, full), may_raise=may_raise)
        if found is None:
            return None
        finer, raised = found
        if not problem.refines_locally:
            finer = Bisection(mesh).mesh() if raised > degree else refine(mesh)
        return Proposal(finer, raised, is_aimed=aimed < full)
