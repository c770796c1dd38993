"""Resolving the local features of a coefficient before the first solve.

A spot that no quadrature point meets leaves no trace in any residual. So a search goes down
wherever interval arithmetic allows values that sampling has not seen.
"""

from collections.abc import Iterator

import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.mesh.boundaries.periodic import Period, rematched
from eigenladder.mesh.geometry import positions
from eigenladder.mesh.polynomials import Lagrange, orthogonal, simplex_rule
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.refinement.uniform import refine
from eigenladder.mesh.simplices import Mesh
from eigenladder.study.intervals import enclosure

_DEGREE = {2: 7, 3: 4}  # of the polynomials by which a coefficient counts as resolved
_ROUGH = {2: 2e-3, 3: 2e-2}  # their relative error, above which it is not
_DEPTH, _WIDTH = 14, 2000  # halvings, and cells that are followed at each
_MAX_CELLS = 1500  # of one halving; more are no local feature, and the residuals will see them


def resolving(mesh: Mesh, coefficients: list[Coefficient], periods: list[Period]) -> Mesh:
    varying = [c for c in coefficients if not (c.is_piecewise_constant or c.poles)]
    found = [feature for coefficient in varying for feature in _rough_cells(mesh, coefficient)]
    if not found:
        return mesh
    from scipy.spatial import KDTree

    bisection = Bisection(mesh)
    for centres, size in sorted(found, key=lambda feature: -feature[1]):
        while True:
            corners = bisection.points[bisection.cells]
            sizes = np.ptp(corners, axis=1).max(axis=1)
            marked = (sizes > 0.75 * size) & (
                KDTree(centres).query(corners.mean(axis=1))[0] < 0.75 * sizes
            )
            if not marked.any():
                break
            bisection.split(marked)
    return rematched(bisection, periods)


def _rough_cells(mesh: Mesh, coefficient: Coefficient) -> Iterator[tuple[Array, float]]:
    """Their centres and size, for each halving."""
    basis, typical = Lagrange(mesh.dim, _DEGREE[mesh.dim]), None
    nodes = 0.999 * basis.nodes + 0.001 / (mesh.dim + 1)  # off the vertices, where a pole may lie
    truncation = _highest_part(basis)
    for _ in range(_DEPTH):
        points = positions(mesh, np.arange(len(mesh.cells)), nodes)
        values, widths = np.empty(points.shape[:2]), np.empty(len(points))
        for tag, formula in enumerate(coefficient.pieces):
            own = points[mesh.regions == tag]
            bounds = enclosure(formula, own.min(axis=1), own.max(axis=1))
            with np.errstate(invalid="ignore"):
                values[mesh.regions == tag], widths[mesh.regions == tag] = (
                    formula(own),
                    bounds.high - bounds.low,
                )
        typical = typical or float(np.abs(values).mean()) or 1.0
        tolerance = _ROUGH[mesh.dim] * (np.abs(values).max(axis=1) + typical)
        rough = np.linalg.norm(values @ truncation.T, axis=1) > tolerance
        sizes = np.ptp(points, axis=1).max(axis=1)
        if rough.sum() > _MAX_CELLS:
            return
        for size in np.unique(np.ceil(np.log2(sizes[rough]))):
            alike = rough & (np.ceil(np.log2(sizes)) == size)
            yield points[alike].mean(axis=1), float(sizes[alike].max())
        unseen = np.nan_to_num(widths, nan=np.inf) / (2 * np.ptp(values, axis=1) + tolerance)
        followed = np.argsort(-np.where(rough, np.inf, unseen))[
            : min(_WIDTH, (rough | (unseen > 1)).sum())
        ]
        if not len(followed):
            return
        mesh = refine(mesh.part(followed))


def _highest_part(basis: Lagrange) -> Array:
    """From nodal values to the orthonormal coefficients that one degree less would lose."""
    points, weights = simplex_rule(basis.dim, 2 * basis.degree)
    lower, values = orthogonal(basis.degree - 1, points), basis.values(points)
    lost = np.sqrt(weights)[:, None] * (values - lower @ (lower.T * weights @ values))
    return np.array(np.linalg.qr(lost, "r"))
