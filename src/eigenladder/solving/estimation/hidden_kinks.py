"""The eigenvalues' error from kinks that lie between a facet and all points of quadrature."""

import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.coefficients.poles import cells_at
from eigenladder.fem.coefficients.rims import rims_of
from eigenladder.linalg.modes import Modes
from eigenladder.mesh.geometry import cell_geometry
from eigenladder.problems.common.hierarchy import Hierarchy


class HiddenKinks:
    """This holds what quadrature misses of the coefficients in each cell of a level.

    A change in a potential moves a value by its integral against u^2. That in any other coefficient
    moves it in proportion. Coefficients on the boundary, and cells at a pole, are left out.
    """

    def __init__(self, hierarchy: Hierarchy, level: int) -> None:
        problem, mesh = hierarchy.problem, hierarchy.mesh(level)
        self._fields, self._volumes = hierarchy.fields(level), np.empty(0)
        self._absolute, self._relative = np.zeros((2, len(mesh.cells)))
        for coefficient in problem.coefficients():
            if coefficient.sides is None and coefficient.may_have_kinks:
                unseen, sizes = rims_of(coefficient, mesh, hierarchy.degree(level))
                unseen[cells_at(mesh, list(map(np.array, coefficient.poles)))[0]] = 0
                if problem.is_potential(coefficient):
                    self._absolute += unseen
                else:
                    self._relative += unseen / problem.scale_of_changes(coefficient, sizes)
                self._volumes = cell_geometry(mesh)[0]

    @property
    def are_present(self) -> bool:
        return bool(self._absolute.any() or self._relative.any())

    def errors(self, modes: Modes) -> Array:
        """Return each cell's share (cells, modes) of the error in the values of B-normalised modes.

        The squares of a cell's unknowns stand for u^2 there. That is its size in a nodal basis,
        which all problems with a potential have; the others need only its distribution.
        """
        if not self.are_present:
            return np.broadcast_to(0.0, (len(self._absolute), len(modes.values)))
        squares = np.abs(modes.vectors) ** 2
        counts = np.sum(self._fields.to_cells(np.ones((len(squares), 1))), axis=0)
        mean_squares = np.sum(self._fields.to_cells(squares), axis=0) / np.maximum(
            counts, np.finfo(float).tiny
        )
        masses = self._volumes[:, None] * mean_squares
        # Where a mode is small its gradient need not be, so a cell counts at least by its volume.
        shares = np.maximum(
            masses / masses.sum(axis=0), (self._volumes / self._volumes.sum())[:, None]
        )
        return self._absolute[:, None] * masses + self._relative[:, None] * shares * np.abs(
            modes.values
        )
