"""Proving claims: from above by the min-max principle, from below by Lehmann's theorem."""

from math import inf

import numpy as np
from flint import ctx, fmpq

from .counting import Form, LowerMatrix
from .integrals import matrices
from .reading import Array, Certificate, Claim, number, require
from .tiling import require_no_overlap, tiled

_BITS = 128


class Proof:
    """Making one checks every hypothesis, and raises NotProvedError for the first that fails.

    A `place` counts the eigenvalues from 1, with multiplicity and with any that are skipped.
    """

    @ctx.workprec(_BITS)
    @np.errstate(all="ignore")  # what overflows fails a later test
    def __init__(self, certificate: Certificate) -> None:
        self._problem, self._norm, trial = certificate.problem, certificate.norm, certificate.trial
        self.meshes = [tiled(self._problem, mesh) for mesh in certificate.meshes]
        require_no_overlap(min(self.meshes, key=lambda cells: len(cells.determinants)))

        self._values = trial.values
        if norm := self._norm:
            is_positive = 0 < norm.share < 1 and norm.in_cells > 0 and norm.on_sides > 0
            require(
                is_positive and (trial.values + norm.shift > 0).all(), "the norm is not positive"
            )
            is_graded = norm.per_size > 0 and norm.mesh == trial.mesh
            require(is_graded or norm.per_size == 0, "the norm is for another mesh")
            form = Form.above(self._problem, norm)
            require(self._count(form, norm.mesh) == 0, "the shifted form is not above the norm")
        self._matrices = matrices(self._problem, self.meshes[trial.mesh], trial, norm)
        # Each value has at most so many eigenvalues below it.
        self.counts = [
            (own.value, self._count(Form.below(self._problem, own.value), own.mesh))
            for own in certificate.separators
        ]

    def proves(self, claim: Claim) -> bool:
        place = claim.index + self._problem.skipped
        return (claim.lower is None or self.is_lower_bound(place, number(claim.lower))) and (
            claim.upper is None or self.is_upper_bound(place, number(claim.upper))
        )

    @ctx.workprec(_BITS)
    def is_upper_bound(self, place: int, value: fmpq) -> bool:
        """It is if a - value b is negative definite on the span of the first `place` functions."""
        if place > len(self._values) or not self._is_bounded_below():
            return False
        return _is_negative(self.ritz_matrix(value)[:place, :place])

    @ctx.workprec(_BITS)
    def is_lower_bound(self, place: int, value: fmpq) -> bool:
        if Form.below(self._problem, value).has_no_negative_term:
            return True
        if any(value <= separator and count < place for separator, count in self.counts):
            return True
        if self._norm is None:
            return False
        if value + self._norm.shift <= 0:
            return True
        # Of the `count` or fewer eigenvalues below the separator, the matrix shows that all from
        # this place on lie above the value.
        separator, count = self.counts[0] if self.counts else (value, inf)
        if not (value < separator and place <= count <= len(self._values)):
            return False
        block = slice(place - 1, int(count))
        return _is_negative(self.lehmann_matrix(value)[block, block])

    @ctx.workprec(_BITS)
    def ritz_matrix(self, value: fmpq) -> Array:
        """a - value b."""
        means = np.add.outer(self._values, self._values) / 2
        return self._matrices.defects + (means - value) * self._matrices.masses

    @ctx.workprec(_BITS)
    def lehmann_matrix(self, value: fmpq) -> Array:
        """A0 - (l + r) A1 + l r A2, with l the value and r the first separator, both shifted.

        The problem has as many eigenvalues between the two as this has negative ones, or more.
        """
        assert self._norm is not None
        shift, own = self._norm.shift, self._matrices
        low, high, values = value + shift, self.counts[0][0] + shift, self._values + shift
        means, ratios = np.add.outer(values, values) / 2, low * high / np.outer(values, values)
        of_masses = (1 + ratios) * means - (low + high)
        return (1 - ratios) * own.defects + of_masses * own.masses + ratios * own.residuals

    def _is_bounded_below(self) -> bool:
        """Is a + s b nowhere negative, for some s? The min-max principle needs that."""
        has_mass_everywhere = bool((self._problem.density > 0).all())
        is_semidefinite = Form.below(self._problem, fmpq(0)).has_no_negative_term
        return self._norm is not None or has_mass_everywhere or is_semidefinite

    def _count(self, form: Form, mesh: int) -> float:
        if form.has_no_negative_term:
            return 0
        return LowerMatrix(form, self.meshes[mesh]).negative_directions()


def _is_negative(matrix: Array) -> bool:
    """By elimination in ball arithmetic. A comparison is true only if it is so for all the ball."""
    while len(matrix):
        if not (pivot := matrix[0, 0]) < 0:
            return False
        matrix = matrix[1:, 1:] - np.outer(matrix[1:, 0], matrix[0, 1:] / pivot)
    return True
