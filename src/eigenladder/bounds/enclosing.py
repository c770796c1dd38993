"""Enclosures: Ritz values from above, and the Lehmann-Goerisch theorem from below."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import scipy.linalg

from eigenladder.arrays import Array
from eigenladder.bounds.counting import at_most_below, fine_enough
from eigenladder.bounds.equation import Equation
from eigenladder.fem.spaces.numbering import Space
from eigenladder.linalg.pencil import Pencil
from eigenladder.linalg.residuals import EPSILON
from eigenladder.mesh.geometry import cell_geometry, facet_measures
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.simplices import Mesh

# Where in the gap the rough bound is sought. A higher one is harder to prove, and sharpens more.
_SHARES = (0.6, 0.25, 0.05)
_ROUNDS = 8
_CELLS_PER_UNKNOWN, _CELLS = 20, (3000, 200_000)  # what the rough bound may take, and its range
_IMBALANCE = 1e-9  # above this, a flux is not free of divergence to round-off


class Weakness(StrEnum):
    """Why the lower bounds are only the rough ones."""

    NO_UNKNOWNS = "this level has no unknowns"
    DEPENDENT = "the vectors are dependent"
    NO_GAP = "no gap above the wanted eigenvalues could be proved"
    INDEFINITE = "the matrices of Lehmann's theorem are not definite"


@dataclass(frozen=True)
class Enclosure:
    lower: Array
    upper: Array  # inf where the space has too few functions
    weakness: Weakness | None = None


def enclose(
    equation: Equation, space: Space, pencil: Pencil, vectors: Array, count: int
) -> Enclosure:
    """The first `count` eigenvalues, from any conforming vectors: poor ones only widen it.

    The pencil needs its `energy`, free of cancellation. Vectors beyond `count` help to find a gap.
    """
    mesh, allowance, upper = space.mesh, _allowance(space), np.full(count, np.inf)
    if not _is_independent(pencil, vectors):
        return Enclosure(np.zeros(count), upper, Weakness.DEPENDENT)
    vectors = pencil.ritz(vectors)[1]
    energies, masses = pencil.projected(vectors, vectors)
    ritz = _ritz_values(energies, masses)
    upper[: len(ritz)] = ritz[:count] + allowance * pencil.scale
    upper[: len(ritz)] += 2 * allowance * np.abs(ritz[:count])

    block, above = _widest_gap(ritz, min(count, len(ritz)), pencil.scale)
    most = int(np.clip(_CELLS_PER_UNKNOWN * space.size, *_CELLS)) + len(mesh.cells)
    rough = _separating_bound(equation, mesh, block, max(ritz[block - 1], 0), above, most)
    if rough is None:
        weakness = Weakness.NO_GAP
    else:
        part = np.s_[:block, :block]
        lower = _sharpened(
            equation, space, vectors[:, :block], energies[part], masses[part], rough, allowance
        )
        if lower is not None:
            return Enclosure(np.append(lower, [rough] * count)[:count].clip(0), upper)
        weakness = Weakness.INDEFINITE
    return Enclosure(_rough_bounds(equation, mesh, ritz[:count].max(), count), upper, weakness)


def _allowance(space: Space) -> float:
    """The relative error that every integral is taken to have, from sums and from coordinates."""
    mesh, (volumes, gradients) = space.mesh, cell_geometry(space.mesh)
    width = volumes.sum() / facet_measures(volumes, gradients)[mesh.boundary()].sum()
    return EPSILON * float(64 * space.basis.degree + 4 * np.abs(mesh.points).max() / width)


def _is_independent(pencil: Pencil, vectors: Array) -> bool:
    gram = pencil.projected(vectors, vectors)[1]
    lengths = np.sqrt(np.abs(np.diag(gram)))
    return bool(
        np.isfinite(gram).all()
        and lengths.all()
        and np.linalg.eigvalsh(gram / np.outer(lengths, lengths))[0] > 1e-8
    )


def _ritz_values(energies: Array, masses: Array) -> Array:
    """The largest of each leading block: a bound by the min-max principle, to its own digits."""
    blocks = (np.s_[:k, :k] for k in range(1, len(masses) + 1))
    return np.array([scipy.linalg.eigvalsh(energies[own], masses[own])[-1] for own in blocks])


def _widest_gap(ritz: Array, count: int, scale: float) -> tuple[int, float]:
    """How many values lie below the gap that the coarsest mesh can prove, and its upper end."""
    if len(ritz) == count:
        return count, 2 * ritz[-1] + scale
    block = count + int(np.argmax(-np.diff(1 / (ritz[count - 1 :] + scale))))
    return block, float(ritz[block])


def _separating_bound(
    equation: Equation, mesh: Mesh, block: int, below: float, above: float, most: int
) -> float | None:
    """A number in the gap with no more than `block` eigenvalues under it."""
    if above <= below * (1 + 1e-4):
        return None
    trials, found = [below + share * (above - below) for share in _SHARES], None
    loss = 0.9 * (1 - trials[1] / above)
    for _ in range(_ROUNDS):
        finer = fine_enough(equation, mesh, trials[1], loss, most)
        if finer is None:
            break
        found = next((mu for mu in trials if at_most_below(equation, finer, mu) <= block), found)
        if found is not None and found >= trials[1]:
            break
        # The interpolant's own error counts too, and that needs every cell refined.
        bisection = Bisection(finer)
        bisection.split(np.ones(len(finer.cells), bool))
        mesh, loss = bisection.mesh(), loss / 1.5
    return found


def _sharpened(
    equation: Equation,
    space: Space,
    vectors: Array,
    energies: Array,
    masses: Array,
    rough: float,
    allowance: float,
) -> Array | None:
    """Lower bounds for the block, given that `rough` is one for the next eigenvalue."""
    from eigenladder.bounds.fluxes import goerisch_matrix

    shift = rough / 4  # any positive one will do; a small one loses little
    r, a0, a1 = rough + shift, energies + shift * masses, masses
    a2, imbalance = goerisch_matrix(equation, space, vectors, shift)
    if not imbalance <= _IMBALANCE:
        return None
    # Both sides are moved by the allowance in the direction that lowers the bounds.
    allowance += imbalance
    left = a0 - r * a1 + allowance * (a0 + r * a1)
    right = a0 - 2 * r * a1 + r**2 * a2 + allowance * (a0 + 2 * r * a1 + r**2 * a2)
    try:
        nu = scipy.linalg.eigvalsh(left, right)
    except (np.linalg.LinAlgError, ValueError):
        return None
    return None if nu.max() >= 0 else r - r / (1 - nu[::-1]) - shift - allowance * r


def _rough_bounds(equation: Equation, mesh: Mesh, top: float, count: int) -> Array:
    """By counting alone, at a falling sequence of numbers."""
    lower, mesh = np.zeros(count), fine_enough(equation, mesh, top, 0.1, _CELLS[0]) or mesh
    for bound in top * 0.99 * 0.8 ** np.arange(16 if top > 0 else 0):
        below = at_most_below(equation, mesh, bound)
        lower = np.maximum(lower, bound * (np.arange(count) >= below))
        if below == 0:
            break
    return lower
