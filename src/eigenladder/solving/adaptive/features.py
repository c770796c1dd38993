"""Resolve the local features of the coefficients before the first solve.

A spot that no quadrature point meets leaves no trace in any residual. So a search halves the cells
for as long as a probe finds them rough, or is in doubt.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.coefficients.roughness import Probe
from eigenladder.mesh.boundaries.periodic import Period, rematched
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.refinement.close_ups import zoomed
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.hierarchy import Hierarchy

# Where no origin is named below, a value is a rule of thumb.

# The search takes so many halvings, and follows so many cells in each. More cost time before the
# first solve, and fewer miss narrower features, or leave more places unsearched.
_DEPTH, _WIDTH = 14, 2000
# More rough cells than this in one halving are no local feature, and the residuals will see them. A
# larger number makes level 0 dear, and a smaller one passes over long, thin features.
_MAX_CELLS = 1500
# In a cell so many times wider than a rough one, quadrature may miss the feature. A larger ratio
# overlooks features, and a smaller one doubts sound meshes.
_UNSEEN = 3
# Roughness within so many cell sizes of a pole is laid to the pole. A larger distance hides true
# features there, and a smaller one takes the pole's flanks for features.
_BESIDE_A_POLE = 10
# A cell is bisected if its centre lies within the first share of its size from a rough cell's,
# until it has the second share of that cell's size. A longer reach or a smaller size adds cells,
# and the opposite leaves part of a feature unresolved.
_REACH, _FINER = 0.75, 0.75


@dataclass(frozen=True)
class RoughCells:
    """These are cells of about one size, in which a coefficient is not resolved."""

    centres: Array
    size: float


@dataclass
class Features:
    rough: list[RoughCells] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)  # on where the search could not look


def features_of(mesh: Mesh, probes: list[Probe]) -> Features:
    """Search the mesh with each coefficient's probe, and return the rough cells of all sizes."""
    found = Features()
    for probe in probes:
        _search(mesh, probe, found)
    found.notes += [probe.blind_spot for probe in probes if probe.blind_spot]
    return found


def narrowest_unseen(hierarchy: Hierarchy, level: int, rough: list[RoughCells]) -> float | None:
    """Return the width of the narrowest feature that is far below the cells of a uniform level."""
    mesh, poles = hierarchy.mesh(0), [pole.point for pole in hierarchy.problem.poles()]
    if not rough:
        return None
    from scipy.spatial import KDTree

    corners = mesh.points[mesh.cells]
    tree, sizes = KDTree(corners.mean(axis=1)), np.ptp(corners, axis=1).max(axis=1) / 2**level
    widths = []
    for cells in rough:
        is_unseen = sizes[tree.query(cells.centres)[1]] > _UNSEEN * cells.size
        for pole in poles:  # a pole is rough at every scale, and has a separate rule
            is_unseen &= np.linalg.norm(cells.centres - pole, axis=1) > _BESIDE_A_POLE * cells.size
        widths += [cells.size] * bool(is_unseen.any())
    return min(widths, default=None)


def resolving(mesh: Mesh, rough: list[RoughCells], periods: list[Period]) -> Mesh:
    """Return the mesh, bisected near the rough cells until it is finer than they are."""
    if not rough:
        return mesh
    from scipy.spatial import KDTree

    bisection = Bisection(mesh)
    for cells in sorted(rough, key=lambda cells: -cells.size):
        tree = KDTree(cells.centres)
        while True:
            corners = bisection.points[bisection.cells]
            sizes = np.ptp(corners, axis=1).max(axis=1)
            is_near = tree.query(corners.mean(axis=1))[0] < _REACH * sizes
            if not (marked := is_near & (sizes > _FINER * cells.size)).any():
                break
            bisection.split(marked)
    return rematched(bisection, periods)


def _straight_off_the_boundary(mesh: Mesh) -> Mesh:
    """Straighten a search's inner cells. They cover about the same places, at far less cost."""
    if mesh.curving is None:
        return mesh
    touches = np.isin(mesh.cells, mesh.facet_vertices(mesh.boundary())).any(axis=1)
    return replace(
        mesh, curving=replace(mesh.curving, patch=np.where(touches, mesh.curving.patch, -1))
    )


def _search(mesh: Mesh, probe: Probe, found: Features) -> None:
    """Halve the rough and doubtful cells again and again, and add the rough ones to `found`."""
    unsearched = 0.0  # the size of the largest cell that was left in doubt
    is_one_region = np.ptp(mesh.regions) == 0
    for _ in range(_DEPTH):
        roughness, corners = probe.roughness(mesh), mesh.points[mesh.cells]
        is_rough = roughness.is_rough & (roughness.is_rough.sum() <= _MAX_CELLS)
        sizes = np.ptp(corners, axis=1).max(axis=1)
        octaves = np.ceil(np.log2(sizes))
        for octave in np.unique(octaves[is_rough]):
            alike = is_rough & (octaves == octave)
            found.rough.append(RoughCells(corners[alike].mean(axis=1), float(sizes[alike].max())))
        urgency = np.where(is_rough, np.inf, roughness.doubt)
        followed, dropped = np.split(np.argsort(-urgency)[: (urgency > 1).sum()], [_WIDTH])
        unsearched = max(unsearched, sizes[dropped].max(initial=0))
        if not len(followed):
            break
        mesh = zoomed(mesh, followed)
        mesh = _straight_off_the_boundary(mesh) if is_one_region else mesh
    if unsearched and not probe.blind_spot:
        found.notes.append(
            "accuracy: a coefficient could not be searched for narrow features everywhere. One "
            f"that is much narrower than {unsearched:.1g} may be missed; give it a region "
            "of its own."
        )
