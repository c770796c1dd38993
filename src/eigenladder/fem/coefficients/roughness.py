"""Find the cells of a mesh that are too large for a coefficient.

The coefficient is interpolated on each cell, and the cell is rough if the interpolant's part of
highest degree is large. Interval arithmetic tells where a feature may hide between the nodes.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from typing import Protocol

import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.mesh.geometry import positions
from eigenladder.mesh.polynomials import Lagrange, orthogonal, simplex_rule
from eigenladder.mesh.refinement.close_ups import zoomed
from eigenladder.mesh.simplices import Mesh
from eigenladder.study.intervals import enclosure

# The constants below are judgements, not measurements. The keys of the tables are dimensions.

# The interpolants have this degree. A higher one costs more samples, and a lower one finds smooth
# coefficients rough.
_DEGREE = {1: 7, 2: 7, 3: 4}
# A cell is rough above this relative misfit. A lower limit refines more, and a higher one leaves
# weak features unresolved.
_ROUGH = {1: 2e-3, 2: 2e-3, 3: 2e-2}
# Misfits are ignored within this many cell sizes of a pole, where the mesh is graded and a special
# rule integrates. With fewer the pole would count as rough, and more would hide its neighbours.
_NEAR_A_POLE = 2
# A kink is a relative misfit above `_SMOOTH` that outlasts `_ZOOMS` halvings of the `_ZOOMED_CELLS`
# roughest cells. Fewer halvings or a lower limit would take a steep smooth front for a kink. More
# halvings, a higher limit or fewer cells could miss a weak kink.
_ZOOMS, _ZOOMED_CELLS, _SMOOTH = 12, 32, 1e-10
# The search for kinks keeps the domain's size over this number away from poles. Nearer, the pole
# would pass for a kink; further away, true kinks would be missed.
_POLE_PARTS = 64
# The nodes are drawn towards the centroid, off the vertices where a pole may lie. The two weights
# add up to 1. A larger inset would leave a wider rim unsampled.
_SHRINK, _INSET = 0.999, 0.001
# A linear fit ignores directions with a smaller relative second moment, such as a facet's normal. A
# lower limit would amplify round-off, and a higher one would ignore the width of a thin cell.
_FLAT = 1e-8


@dataclass(frozen=True)
class Roughness:
    """Each array has one entry for each cell."""

    is_rough: Array
    doubt: Array  # above 1, the cell may hold a feature that has not shown yet


class Probe(Protocol):
    """A probe looks at a coefficient on some cells, which may be only a part of the domain."""

    def roughness(self, mesh: Mesh) -> Roughness: ...

    @property
    def has_kinks(self) -> bool:
        """Tell whether it has kinks, jumps or anything else but a pole that stays rough."""

    @property
    def blind_spot(self) -> str | None:
        """Return a warning if there are features that the probe cannot find."""


@dataclass(frozen=True)
class FormulaProbe:
    """This probe is in doubt wherever interval arithmetic allows values that no sample shows."""

    coefficient: Coefficient
    domain: Mesh
    blind_spot: str | None = None

    def roughness(self, mesh: Mesh) -> Roughness:
        is_rough, doubt = np.zeros(len(mesh.cells), bool), np.zeros(len(mesh.cells))
        cells, points, values = self._sampled(mesh)
        lows, highs, widths = points.min(axis=1), points.max(axis=1), np.empty(len(cells))
        for tag, formula in enumerate(self.coefficient.pieces):
            in_region = mesh.regions[cells] == tag
            bounds = enclosure(formula, lows[in_region], highs[in_region])
            with np.errstate(invalid="ignore"):
                widths[in_region] = bounds.high - bounds.low
        tolerance = _ROUGH[self._dim] * (np.abs(values).max(axis=1) + self._typical)
        is_rough[cells[self._misfits(points, values) > tolerance]] = True
        seen = np.maximum(np.ptp(values, axis=1), _linear_range_on_box(points, values))
        unseen = np.where(np.isnan(widths), np.inf, widths) / (2 * seen + tolerance)
        np.maximum.at(doubt, cells, np.where(self._is_near_a_pole(points), np.inf, unseen))
        return Roughness(is_rough, doubt)

    @cached_property
    def has_kinks(self) -> bool:
        mesh = self.domain
        for _ in range(_ZOOMS):
            cells, points, values = self._sampled(mesh)
            misfits = self._misfits(points, values, poles_reach=self.domain.extent / _POLE_PARTS)
            misfits /= np.abs(values).max(axis=1) + self._typical
            if misfits.max() < _SMOOTH:
                return False
            mesh = zoomed(mesh, np.unique(cells[np.argsort(-misfits)[:_ZOOMED_CELLS]]))
        return True

    @property
    def _dim(self) -> int:
        return self.domain.dim - (self.coefficient.sides is not None)

    @cached_property
    def _typical(self) -> float:
        return float(np.abs(self._sampled(self.domain)[2]).mean()) or 1.0

    def _sampled(self, mesh: Mesh) -> tuple[Array, Array, Array]:
        """Return cell numbers, sample points and the coefficient's values at them.

        There is a row for each cell, or for each facet if the coefficient lives on the boundary.
        """
        nodes = _SHRINK * Lagrange(self._dim, _DEGREE[self._dim]).nodes + _INSET / (self._dim + 1)
        if self.coefficient.sides is None:
            groups = [(np.arange(len(mesh.cells)), nodes)]
        else:
            marked = np.isin(mesh.sides, self.coefficient.sides)
            groups = [
                (np.flatnonzero(on), np.insert(nodes, k, 0, 1)) for k, on in enumerate(marked.T)
            ]
        cells = np.concatenate([group_cells for group_cells, _ in groups])
        points = np.concatenate(
            [positions(mesh, *group) for group in groups if len(group[0])]
            or [np.empty((0, len(nodes), mesh.dim))]
        )
        values = self.coefficient.finite_at(points, mesh.regions[cells])
        # With the points of a cell side by side in memory, their extremes are found far sooner.
        points = np.ascontiguousarray(points.mT).mT
        return cells, points, values

    def _misfits(self, points: Array, values: Array, poles_reach: float = 0) -> Array:
        """Return each interpolant's distance from the polynomials of one degree less."""
        truncation = _highest_part(Lagrange(self._dim, _DEGREE[self._dim]))
        misfits = np.linalg.norm(values @ truncation.T, axis=1)
        return np.where(self._is_near_a_pole(points, poles_reach), 0, misfits)

    def _is_near_a_pole(self, points: Array, reach: float = 0) -> Array:
        poles = np.reshape(self.coefficient.poles, (-1, points.shape[2]))
        distances = np.linalg.norm(points.mean(axis=1)[:, None] - poles, axis=2)
        sizes = np.ptp(points, axis=1).max(axis=1)
        return distances.min(axis=1, initial=np.inf) < np.maximum(_NEAR_A_POLE * sizes, reach)


def _linear_range_on_box(points: Array, values: Array) -> Array:
    """Return the range of a linear fit over each cell's bounding box.

    Interval arithmetic sees that box, on which even a linear function varies more than on the cell.
    """
    offsets = points - points.mean(axis=1, keepdims=True)
    moments = offsets.mT @ (values - values.mean(axis=1, keepdims=True))[..., None]
    slopes = np.linalg.pinv(offsets.mT @ offsets, _FLAT, hermitian=True) @ moments
    return (np.abs(slopes[..., 0]) * np.ptp(points, axis=1)).sum(axis=1)


@cache
def _highest_part(basis: Lagrange) -> Array:
    """Return the map from nodal values to orthonormal coefficients of the highest-degree part."""
    points, weights = simplex_rule(basis.dim, 2 * basis.degree)
    lower, values = orthogonal(basis.degree - 1, points), basis.values(points)
    lost = np.sqrt(weights)[:, None] * (values - lower @ (lower.T * weights @ values))
    return np.array(np.linalg.qr(lost, "r"))
