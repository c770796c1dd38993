"""The hp ladder of a solid: a coarse mesh, a rising degree, and layers where modes are singular.

With layers towards the corners, and stretched ones along the ridges, the error falls exponentially
(Babuška and Guo, Approximation properties of the h-p version of the finite element method). Each
level is cut from the coarse mesh anew, since nested layers would take several times the cells.

A ridge is a chain of edges along which a mode may be singular, and a corner is a vertex where
ridges end or the potential is infinite (a pole). Both are called singularities here. With d layers,
each RATIO = 1/3 as thick as the last, and at the degree p, the cells at one are taken to add

    C (RATIO^d / p^2)^(2 s)

to an eigenvalue's error. The exponent s starts from a ridge's angle, or from a guess. Each level
takes these steps, from the error indicators of the level before:

1. Compare the fall of each singularity's error with the model, to confirm it and to correct s.
2. Give each cell's error to the confirmed singularity that it touches, or else call it smooth.
3. Choose the next degree, and a goal for its error (`layer_goals.py`).
4. Add layers until the model puts the singular errors at a share of that goal.
5. Bisect those cells of the coarse mesh in which a higher degree will not do.
6. Cut the layers from the coarse mesh.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from eigenladder.arrays import Array
from eigenladder.mesh.boundaries.ridges import ridges_of
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.solving.adaptive.graded_meshes import RATIO, Graded, Traced, graded
from eigenladder.solving.adaptive.layer_goals import LAST_DEGREE, goal_after
from eigenladder.solving.adaptive.marking import bulk
from eigenladder.solving.adaptive.refiners import Proposal
from eigenladder.solving.result import Assessment, Smoothness

# The constants are rules of thumb. `benchmarks/solids.py` measures the cost of the ladder that they
# give, and `tests/solving/test_solids.py` checks its estimates.

# Until a singularity has layers, only this share of its cells' error is laid to it, as the rest
# may be smooth, and is left to the degree. A larger share grades too early, a smaller too late.
_BEFORE_LAYERS = 0.3
# Singularities with this share of the largest error get a layer together. A larger share treats
# like ones differently, and a smaller one grades some that do not need it.
_ALIKE = 0.7
# One level adds at most so many layers at a ridge, and at a corner, where each costs far more. More
# would trust the model too far, and fewer would take more levels.
_NEW_AT_RIDGE, _NEW_AT_CORNER = 3, 1
# A layer at a corner adds about so many times the cells of one at a ridge, as in Fichera's corner.
# With a larger value corners get theirs too late, and with a smaller one too early.
_COST_AT_CORNER = 4
# Layers end at this depth, at about 2e-8 of a coarse cell. More would lose digits to round-off in
# such flat cells, and fewer would end the ladder early at a strong singularity.
_MOST_LAYERS = 16

# A ridge with a smaller exponent, if theory gives it, is confirmed from the start. The value lies
# just below 1, from which on a gradient is bounded. A lower one would wait for needless evidence.
_STRONG = 0.95
# A corner's exponent starts at the first value, and none is corrected to below the second. Too low
# an exponent adds needless layers and inflates the estimate, and too high a one does the opposite.
_AT_CORNER, _LEAST = 0.9, 0.05
# An observed exponent confirms a singularity if it exceeds the expected one, or `_WEAK` if that is
# larger, by less than `_SLACK`. Larger values grade where modes are smooth, and smaller ones leave
# a weak singularity to the degree.
_WEAK, _SLACK = 1.1, 0.25
# An exponent is corrected only with more layers than this. With fewer, the smooth part of the error
# may falsify it; waiting for more keeps a wrong exponent for longer.
_SHALLOW = 2

# The coarse cells that hold half the smooth error are bisected if they are under this share of all.
# A larger share bisects where a degree would gain more, and a smaller one spends degrees on a spot.
_CONCENTRATED = 0.05


@dataclass
class _Singularities:
    """Each array has one entry for a singularity. The ridges come first, and then the corners."""

    exponents: Array  # s in the model of the error
    is_active: Array  # confirmed, and so allowed to have layers
    depths: Array  # the number of layers
    errors: Array  # of the cells at it, on the last level
    spacings: Array  # h / p^2 on that level, with h relative to the coarse cells


class Layering:
    """This `Refiner` raises the degree, and grades a solid towards its ridges and corners."""

    # `Refiner` explains these three.
    is_nested, learns_from_guards, learning_levels = False, False, 0

    def __init__(self, hierarchy: Hierarchy) -> None:
        self._hierarchy, mesh = hierarchy, hierarchy.mesh(0)
        # This numbers the kind of condition on each boundary facet.
        conditions = np.argmax(list(hierarchy.discretisation.conditions().values()), axis=0)
        ridges = ridges_of(mesh, conditions)
        is_strong = (ridges.exponents < _STRONG) & ~ridges.is_guess
        # A corner is confirmed from the start if two strong ridges meet there, or if it is a pole.
        corners = {vertex: is_strong[ending].sum() > 1 for vertex, ending in ridges.corners.items()}
        for pole in hierarchy.problem.poles():  # level 0 has a vertex at each
            corners[int(np.linalg.norm(mesh.points - pole.point, axis=1).argmin())] = True

        self._corners, self._ridge_count = np.array(list(corners), int), len(is_strong)
        self._coarse = Traced.coarse(mesh, ridges.of_edges)
        count = self._ridge_count + len(corners)
        self._known = _Singularities(
            exponents=np.append(ridges.exponents, np.full(len(corners), _AT_CORNER)),
            is_active=np.append(is_strong, list(corners.values())).astype(bool),
            depths=np.zeros(count, int),
            errors=np.full(count, np.nan),
            spacings=np.full(count, np.nan),
        )
        self._graded = self._cut()

    def first_mesh(self) -> Mesh:
        return self._graded.traced.mesh.as_level_0()

    def exponents(
        self, level: int, smoothness: Smoothness, earlier: Sequence[Assessment]
    ) -> tuple[Smoothness, Array]:
        """Return `smoothness` as it is, and the exponent of each cell's singularity, or inf.

        The estimate multiplies a cell's indicator by the `amplification` for this exponent. The
        model would pass 2 s. Passing s enlarges the estimate for safety: with 2 s, that in
        Fichera's corner is only 1.3 times the error. Nothing is learnt here, as a resumed ladder
        calls only `next_level`.
        """
        return smoothness, np.append(self._known.exponents, np.inf)[self._owners_among_all()]

    def next_level(self, level: int, assessment: Assessment, shortfall: float) -> Proposal:
        """Return the mesh and degree that follow this level, by the steps listed above.

        The estimate is `shortfall` times the request.
        """
        degree, errors, known = self._hierarchy.degree(level), assessment.cell_errors, self._known
        self._learn(errors, degree)

        owners = self._owners(known.is_active)
        singular_errors, is_smooth = self._summed(owners, errors), owners < 0
        singular_errors[known.depths == 0] *= _BEFORE_LAYERS

        goal = goal_after(level, degree, errors, singular_errors.sum(), shortfall)
        at_raised_degree = singular_errors * (degree / goal.degree) ** (4 * known.exponents)
        self._deepen(at_raised_degree, goal.singular_error)

        marked = self._marked_coarse_cells(errors, is_smooth, degree, goal.error)
        self._bisect(marked | self._unresolved_coarse_cells(level, assessment, goal.degree))
        self._graded = self._cut()
        return Proposal(self._graded.traced.mesh.as_level_0(), goal.degree, goal.is_aimed)

    def _learn(self, errors: Array, degree: int) -> None:
        """Confirm singularities and correct their exponents, from the fall of their errors."""
        known = self._known
        now = self._summed(self._owners_among_all(), errors)
        now[self._ridge_count :] = self._errors_at_corners(errors)
        spacings = RATIO**known.depths / degree**2
        # This solves the model for s. It is not finite on level 0, nor if the spacing has stayed.
        with np.errstate(all="ignore"):
            observed = np.log(now / known.errors) / (2 * np.log(spacings / known.spacings))

        # At a low degree even a smooth error falls slowly, and would pass for a singular one.
        # A singular error falls like p^(-4 s), and a smooth one faster only from about p = 4 s on.
        # The half rounds that limit to a whole degree.
        is_degree_telling = degree > 4 * known.exponents + 0.5
        has_shown = np.isfinite(observed) & (observed > 0) & is_degree_telling
        falls_slowly = observed < np.maximum(known.exponents, _WEAK) + _SLACK
        known.is_active |= has_shown & falls_slowly

        # An exponent is only ever lowered, which errs on the safe side: an error that has risen
        # takes it to the least. It is read only from a step that shrank h / p^2 by more than RATIO.
        one_layer = RATIO * known.spacings
        has_shrunk = (spacings < one_layer) & ~np.isclose(spacings, one_layer, atol=0)
        is_reliable = np.isfinite(observed) & has_shrunk & (known.depths > _SHALLOW)
        slower = np.clip(observed, _LEAST, known.exponents)
        known.exponents = np.where(is_reliable, slower, known.exponents)
        known.errors, known.spacings = now, spacings

    def _errors_at_corners(self, errors: Array) -> Array:
        """Sum the errors in each corner's innermost layer, without the cells at a graded ridge.

        That layer keeps the cells that ridges later cut from it, though they miss the vertex.
        """
        is_ridge = np.arange(len(self._known.depths)) < self._ridge_count
        apart = self._owners(is_ridge & (self._known.depths > 0)) < 0
        return np.bincount(self._graded.corners + 1, errors * apart, len(self._corners) + 1)[1:]

    def _owners_among_all(self) -> Array:
        """Return the owners among all ridges, confirmed or not, and the confirmed corners."""
        return self._owners(np.ones(len(self._known.depths), bool))

    def _owners(self, considered: Array) -> Array:
        """Return the singularity to which each cell's error is laid, or -1 if there is none.

        Only those that the mask `considered` marks count, and of the corners only confirmed ones.
        """
        known, first_corner = self._known, self._ridge_count
        ridge = self._strongest_ridges(considered[:first_corner])
        corner = np.where(self._graded.corners < 0, -1, first_corner + self._graded.corners)
        # The appended entries are those that the index -1 finds, for a cell at no corner.
        is_at_corner = np.append(considered & known.is_active, False)[corner]
        has_layers = np.append(known.depths > 0, False)
        # Within a corner's innermost layer, only a further such layer makes the cells smaller.
        prefers_corner = is_at_corner & ((ridge < 0) | has_layers[corner])
        return np.where(prefers_corner, corner, ridge)

    def _strongest_ridges(self, considered: Array) -> Array:
        """Return the strongest of the considered ridges that each cell touches, or -1.

        A ridge with layers outranks one without, and after that the smaller exponent wins. Where
        ridges meet, a cell with an edge on one that has layers belongs to that one.
        """
        known, traced, count = self._known, self._graded.traced, self._ridge_count
        weakest_first = np.lexsort((-known.exponents[:count], known.depths[:count] > 0))
        ranks = (1 + np.argsort(weakest_first)) * considered  # the rank 0 stands for no ridge
        at_vertices = traced.on_ridges(ranks)[traced.mesh.cells].max(axis=1)
        graded_ranks = np.append(ranks * (known.depths[:count] > 0), 0)
        along_edges = graded_ranks[traced.ridges].max(axis=1)
        return np.append(-1, weakest_first)[np.where(along_edges > 0, along_edges, at_vertices)]

    def _summed(self, owners: Array, errors: Array) -> Array:
        """Sum the errors of each singularity's cells."""
        return np.bincount(owners + 1, errors, len(self._known.depths) + 1)[1:]

    def _deepen(self, predicted: Array, goal: float) -> None:
        """Add layers where they gain most for their cost, until the prediction is at the goal.

        The goal is missed if a singularity has had all the layers that one level may add.
        """
        known, added = self._known, np.zeros(len(predicted), int)
        is_ridge = np.arange(len(added)) < self._ridge_count
        most = np.where(is_ridge, _NEW_AT_RIDGE, _NEW_AT_CORNER)
        while predicted.sum() > goal:
            gains = predicted / np.where(is_ridge, 1, _COST_AT_CORNER)
            chosen = gains >= _ALIKE * gains.max()
            added += chosen
            predicted = np.where(chosen, predicted * RATIO ** (2 * known.exponents), predicted)
            # One that may have no further layer no longer counts, so the loop ends.
            predicted[(added >= most) | (known.depths + added >= _MOST_LAYERS)] = 0
        known.depths = np.minimum(known.depths + added, _MOST_LAYERS)

    def _marked_coarse_cells(
        self, errors: Array, is_smooth: Array, degree: int, goal: float
    ) -> Array:
        """Mark the coarse cells whose errors a higher degree will not mend.

        Those with half the smooth error are marked if that is too large for the goal at the last
        degree, or if they are few and the error is mostly smooth.
        """
        smooth_errors = np.bincount(self._graded.traced.origins, errors * is_smooth)
        marked = bulk(smooth_errors)
        is_stuck = degree == LAST_DEGREE and smooth_errors.sum() > goal / 2
        is_concentrated = marked.mean() < _CONCENTRATED and smooth_errors.sum() > errors.sum() / 2
        return np.asarray(marked & (is_stuck or is_concentrated))

    def _unresolved_coarse_cells(
        self, level: int, assessment: Assessment, next_degree: int
    ) -> Array:
        """Mark the coarse cells that may hide a mode, unless they only lack the next degree."""
        hierarchy = self._hierarchy
        highest = max(hierarchy.problem.unreported(value).real for value in assessment.values)
        needed = hierarchy.problem.degrees_for_waves(hierarchy.mesh(level), highest)
        will_do = (hierarchy.degree(level) < needed) & (needed <= next_degree)
        return np.bincount(self._graded.traced.origins, assessment.unresolved & ~will_do) > 0

    def _bisect(self, marked: Array) -> None:
        """Halve the longest edge of each marked cell, and keep that as the coarse mesh."""
        bisection = Bisection(self._coarse.mesh)
        # Bisecting each neighbour at its own longest edge would refine all cells around a pole.
        bisection.cut(bisection.longest_edges(marked))
        finer = self._coarse.refined_to(bisection.mesh())
        self._coarse = Traced.coarse(finer.mesh, finer.ridges)

    def _cut(self) -> Graded:
        """Cut the present number of layers from the coarse mesh."""
        ridge_depths, corner_depths = np.split(self._known.depths, [self._ridge_count])
        return graded(self._coarse, self._corners, corner_depths, ridge_depths)
