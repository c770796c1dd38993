"""The first wanted eigenpairs of any pencil, by shift-invert.

The eigenvalues nearest a shift s give the largest ones, 1 / (lambda - s), of (A - s B)^-1 B
(Ericsson and Ruhe, The spectral transformation Lanczos method for the numerical solution of large
sparse generalized symmetric eigenvalue problems). This module chooses the shift and the search, and
selects among the results.
"""

from dataclasses import replace
from typing import Protocol

import numpy as np

from eigenladder.errors import SolverError
from eigenladder.linalg.eigen.arnoldi import ArnoldiSearch
from eigenladder.linalg.eigen.lanczos import LanczosSearch, Part
from eigenladder.linalg.inertia import eigenvalues_below
from eigenladder.linalg.modes import SAME_VALUE, Modes
from eigenladder.linalg.pencil import Pencil
from eigenladder.linalg.selection import LOWEST, Near, Wanted


class Search(Protocol):
    """A search for the eigenpairs of a pencil around a shift."""

    @property
    def capacity(self) -> int:
        """Return the number of eigenpairs that there are to find."""

    def nearest(self, count: int) -> Modes:
        """Return at least the `count` nearest pairs with all their copies, or all that exist."""


class SymmetricSearch(Protocol):
    """A maker of searches for a symmetric pencil, such as the class `LanczosSearch`."""

    def __call__(self, pencil: Pencil, shift: float, *, part: Part) -> Search: ...


# Unless its comment gives a source, each of these values is a judgement.

# The shift lies this relative distance below a target, and is deliberately not round. Nearer, the
# matrix may be almost singular; further off, the search favours the values below the target.
_ASIDE = 1.2345e-4
# That distance does not matter below this share of the search's reach. A smaller share repeats more
# searches, and a larger one may pass over a value that is nearer by twice as much.
_NEGLIGIBLE = 1e-3
# The shift never comes nearer than this, since round-off would then decide on which side it lies.
_LEAST_ASIDE = 1e-12
# Real parts that agree to this many decimals of the largest value are sorted as equal. With more,
# round-off would order a conjugate pair; with fewer, distinct values would tie.
_ORDER_DECIMALS = 12
# This only prevents a division by zero.
_TINY = 1e-300


def first_modes(
    pencil: Pencil,
    count: int,
    wanted: Wanted = LOWEST,
    symmetric_search: SymmetricSearch = LanczosSearch,
) -> Modes:
    """Return the first `count` wanted eigenpairs, and perhaps a few more.

    They are the lowest, or with `wanted.near` the nearest in the order of their distance.
    """
    if wanted.near is not None:
        return _nearest_modes(pencil, count, wanted, wanted.near, symmetric_search)
    if pencil.symmetric:
        return _lowest_modes(
            pencil, count, wanted, symmetric_search(pencil, pencil.shift, part=Part.LOWEST)
        )
    return with_quotients(
        pencil, _lowest_modes(pencil, count, wanted, ArnoldiSearch(pencil, pencil.shift))
    )


def _lowest_modes(pencil: Pencil, count: int, wanted: Wanted, search: Search) -> Modes:
    """Ask the search for more and more candidates, until any filter accepts `count` of them."""
    asked = wanted.filter.candidates_for(count) if wanted.filter else count
    while True:
        candidates = search.nearest(asked)
        exhausted = asked >= search.capacity or len(candidates.values) < asked
        if not pencil.symmetric:
            reach = np.inf if exhausted else float(np.abs(candidates.values).max())
            candidates = replace(candidates, beyond=reach)
        if modes := wanted.filter.first(candidates, count) if wanted.filter else candidates:
            return modes
        if exhausted:
            raise SolverError(
                f"this mesh has fewer than {count} eigenvalues of the wanted kind. Start from a "
                "finer mesh, or ask for fewer eigenvalues."
            )
        asked += max(4, asked // 2)


def _nearest_modes(
    pencil: Pencil, count: int, wanted: Wanted, near: Near, search: SymmetricSearch
) -> Modes:
    """Return the modes in the order of their distance, with an index if the pencil is symmetric."""
    # The shift is slightly off, since the target may be an eigenvalue itself.
    size = max(abs(near.target), pencil.scale)
    aside = _ASIDE * size
    while True:
        shift = near.target - aside
        modes = _modes_around(pencil, count, shift, wanted, near, search)
        # Where the values are crowded, those nearest the shift need not be nearest the target.
        reach = np.abs(modes.values - shift).max(initial=0)
        is_covered = np.abs(modes.values - near.target) + aside <= reach + _LEAST_ASIDE * size
        if is_covered.sum() >= count or aside <= max(_NEGLIGIBLE * reach, _LEAST_ASIDE * size):
            break
        aside = max(_ASIDE * reach, _LEAST_ASIDE * size)

    distances = np.abs(near.reported(modes.values) - near.reported(np.array([near.target])))
    # Of copies, those nearest the target in the spectrum's order come first.
    places = np.abs(np.arange(len(distances)) + 0.5 - (modes.values.real < near.target.real).sum())
    ranks = np.round(distances / (SAME_VALUE * max(distances.max(), _TINY)))
    return modes.take(np.lexsort((places, ranks))[:count])


def _modes_around(
    pencil: Pencil, count: int, shift: complex, wanted: Wanted, near: Near, search: SymmetricSearch
) -> Modes:
    """Return the `count` modes nearest the shift, and a few more to choose from."""
    if pencil.symmetric:
        return _indexed_modes(pencil, count + 2, shift.real, wanted, search)
    arnoldi = ArnoldiSearch(pencil, shift)
    modes = arnoldi.nearest(count)
    # If users see roots, the nearest of those need not belong to the nearest eigenvalues.
    if not np.array_equal(near.reported(modes.values), modes.values):
        modes = arnoldi.nearest(2 * count + 4)
    return with_quotients(pencil, modes)


def _indexed_modes(
    pencil: Pencil, count: int, shift: float, wanted: Wanted, search: SymmetricSearch
) -> Modes:
    """Return the modes around a shift, with their places in the spectrum by inertia."""
    modes = search(pencil, shift, part=Part.INTERIOR).nearest(count)
    below = eigenvalues_below(pencil, shift)
    index = below - (modes.values < shift).sum() + 1 + np.arange(len(modes.values))
    if index[0] < 1:
        # These are copies of a lowest value that does not count, and of which there may be
        # thousands. All true values below the shift are nearer, so the first ones are wanted.
        highest_copy = modes.values[index < 1].max()
        lowest_true = modes.values[index >= 1].min(initial=shift)
        above_copies = (highest_copy + lowest_true) / 2
        modes = LanczosSearch(pencil, above_copies, part=Part.ABOVE).nearest(count)
        index = 1 + np.arange(len(modes.values))
    if not wanted.filter:
        return Modes(modes.values, modes.vectors, index=index)
    left_out = first_modes(pencil, 1, replace(wanted, near=None), search).left_out
    index = index - len(left_out.values if left_out else [])
    indexed = Modes(modes.values, modes.vectors, index=index, left_out=left_out)
    return indexed.take(np.flatnonzero(index >= 1))


def in_rising_order(modes: Modes, count: int, wanted: Wanted) -> Modes:
    """Sort the first `count` modes by real part, if they came by distance from a target.

    Of a conjugate pair, the value with the positive imaginary part comes first.
    """
    if wanted.near is None:
        return modes
    values = wanted.near.reported(modes.values[:count])
    real_parts = np.round(values.real / np.abs(values).max(initial=_TINY), _ORDER_DECIMALS)
    order = np.lexsort((-values.imag, real_parts))
    if modes.index is not None:
        order = np.argsort(modes.index[:count])
    return modes.take(np.append(order, np.arange(len(order), len(modes.values))))


def with_quotients(pencil: Pencil, modes: Modes) -> Modes:
    """Return the modes with the values y^T A x / y^T B x.

    The error of this two-sided quotient is of the order of the product of the two vectors' errors.
    """
    values = pencil.quotients(modes.duals, modes.vectors)
    if np.iscomplexobj(modes.values):
        values = np.where(modes.values.imag == 0, values.real, values).astype(complex)
    return replace(modes, values=values)
