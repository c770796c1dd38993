"""Finding what kind of pencil two matrices make, from the matrices alone.

Symmetry is read from the entries. Definiteness, and a shift below the spectrum, come from
Sylvester's law of inertia.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.sparse import diags_array, eye_array
from scipy.sparse.linalg import splu

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import SolverError
from eigenladder.linalg.inertia import (
    eigenvalues_below,
    lacks_pivot,
    negative_eigenvalues,
    shift_below,
)
from eigenladder.linalg.pencil import Pencil, Symmetry
from eigenladder.linalg.residuals import row_sizes

# Unless its comment gives a source, each of these values is a judgement.

# So many values are sampled near zero. They must outnumber the six rigid motions of a solid, and
# each further one costs solves.
SAMPLED = 12
# Values that agree to this fraction are copies. A smaller one would let round-off hide a kernel,
# and a larger one would take a tight cluster for one.
SAME_COPY = 1e-6
# Bisection ends at this relative width. Each further digit costs three factorisations, and fewer
# would not tell a kernel from the values just above it.
_BISECTED = 1e-9
# A matrix is Hermitian within this share of its rows' sizes. The bound must exceed the round-off of
# assembly, but a larger one would overlook a weak true asymmetry.
_ASYMMETRY = 1e-11
# A mass matrix with a unit diagonal is definite if its eigenvalues exceed this. A smaller bound
# lets round-off decide, and a larger one rejects ill-conditioned bases.
_DEFINITE = 1e-12
# A matrix with rows of unit size is singular if it has a smaller singular value. The bound is a
# small multiple of round-off; a larger one would refuse merely ill-conditioned pencils.
_SINGULAR = 5e-15
# The sample's shift is this share of the spectrum's top. A smaller one is lost in round-off, and a
# larger one no longer separates the smallest values.
_TINY = 1e-8
# A is safely regular if no value lies below this share of the scale. A smaller share admits an
# almost singular A, and a larger one shifts needlessly.
_CLEAR_OF_ZERO = 1e-3
# The inertia at this many times the scale below zero is taken for the constant part. Much further
# down, a saddle point's inertia cannot be read; higher up, true values would be counted in.
_FAR_BELOW = 1e4
# Without symmetry the shift is minus the scale over this. Nearer to zero, a zero mode makes the
# matrix almost singular; further off, the values nearest zero converge more slowly.
_SCALE_OVER_SHIFT = 81
# A singular pencil is tested at this share of the spectrum's top. Any moderate value that is no
# eigenvalue would do, so it is deliberately not round.
_GENERIC_SHIFT = 0.0123
# A reciprocal below this share of the largest belongs to an infinite eigenvalue. A smaller bound
# takes round-off for a value, and a larger one drops distant values.
_INFINITE = 1e-13
# A sampled value below this share of the shift is zero. A smaller bound misses zeros by their
# round-off, and a larger one hides small true values.
_ZERO = 1e-3


def is_hermitian(matrix: Sparse) -> bool:
    weights = diags_array(1 / np.sqrt(np.maximum(row_sizes(matrix), np.finfo(float).tiny)))
    return bool(abs(weights @ (matrix - matrix.conj().T) @ weights).max() <= _ASYMMETRY)


def constraints_of(a: Sparse, b: Sparse) -> int:
    """Count the multipliers: unknowns without mass or energy that are tied to some with mass."""
    has_mass = row_sizes(b) > 0
    return int((lacks_pivot(a) & ~has_mass & (abs(a) @ has_mass > 0)).sum())


def classified(a: Sparse, b: Sparse, scale: float, may_be_symmetric: bool = True) -> Pencil:
    """Return the pencil of A and B, with its symmetry, shift and constraints filled in.

    It counts as symmetric only if Lanczos applies, and its shift is then sought below all its
    values.
    """
    constraints = constraints_of(a, b)
    pencil = Pencil(a, b, scale, -scale, constraints=constraints)
    if not is_hermitian(a):
        return replace(pencil, symmetry=Symmetry.NONE, shift=-scale / _SCALE_OVER_SHIFT)
    if not (may_be_symmetric and is_hermitian(b) and _is_definite_on_its_support(b)):
        return replace(pencil, symmetry=Symmetry.OF_A, shift=-scale / _SCALE_OVER_SHIFT)
    try:
        inertia_offset = (
            0 if b.diagonal().all() else negative_eigenvalues(a + _FAR_BELOW * scale * b)
        )
    except SolverError:  # the values nearest zero are then taken for the lowest
        return replace(pencil, inertia_offset=constraints)
    with suppress(SolverError):  # a source problem is then that of A itself
        is_mixed = inertia_offset > 0 and not constraints
        if not is_mixed and negative_eigenvalues(a - _CLEAR_OF_ZERO * scale * b) == inertia_offset:
            return replace(pencil, shift=0.0, inertia_offset=inertia_offset)
    return replace(
        pencil,
        shift=shift_below(a, b, -scale, inertia_offset) or -scale,
        inertia_offset=inertia_offset,
    )


def null_vector(a: Sparse, b: Sparse) -> Array | None:
    """Return a null vector of A - s B at a generic s if the pencil is singular, or else None.

    The vector is that of the matrix after its rows and columns are scaled to unit size.
    """
    matrix = a + _GENERIC_SHIFT * _top(a, b) * b
    if not (sizes := row_sizes(matrix)).all():
        return np.asarray(sizes == 0, float)
    weights = diags_array(1 / np.sqrt(sizes))
    matrix = weights @ matrix @ weights
    # The added diagonal keeps a pivot from being exactly zero.
    factor = splu((matrix + _SINGULAR / 10 * eye_array(len(sizes))).tocsc())
    vector = np.random.default_rng(0).standard_normal(len(sizes))
    for _ in range(3):
        vector = factor.solve(vector)
        vector /= np.linalg.norm(vector)
    return vector if np.linalg.norm(matrix @ vector) < _SINGULAR else None


def values_near_zero(a: Sparse, b: Sparse) -> Array:
    """Estimate the SAMPLED smallest eigenvalues by subspace iteration, with zeros made exact."""
    shift = -_TINY * _top(a, b)
    factor = splu((a - shift * b).tocsc())
    basis = np.random.default_rng(0).standard_normal((a.shape[0], SAMPLED))
    for _ in range(SAMPLED):
        basis = np.linalg.qr(factor.solve(b @ basis))[0]
    reciprocals = np.linalg.eigvals(basis.conj().T @ factor.solve(b @ basis))
    values = shift + 1 / reciprocals[np.abs(reciprocals) > _INFINITE * np.abs(reciprocals).max()]
    return np.where(np.abs(values) < _ZERO * abs(shift), 0, values)


def crowded_lowest_value(pencil: Pencil, above: float) -> float | None:
    """Return the lowest value of a symmetric pencil if it has SAMPLED copies or more, or else None.

    It is found by bisection with the inertia, from a bound `above` that many values.
    """
    low, high = pencil.shift, above
    while high - low > _BISECTED * max(abs(low), abs(high), pencil.scale):
        middle = (low + high) / 2
        try:
            count = eigenvalues_below(pencil, middle)
        except SolverError:  # round-off blurs the copies, or the inertia cannot be read at all
            return middle if high - low < SAME_COPY * abs(middle) else None
        if 0 < count < SAMPLED:
            return None
        low, high = (low, middle) if count > 0 else (middle, high)
    return high if pencil.shift < low and high < above else None


def _top(a: Sparse, b: Sparse) -> float:
    """Estimate the top of the spectrum by the median ratio of the rows' sizes."""
    masses = row_sizes(b)
    return float(np.median(row_sizes(a)[masses > 0] / masses[masses > 0])) or 1.0


def _is_definite_on_its_support(b: Sparse) -> bool:
    support = np.flatnonzero(row_sizes(b))
    b = b[support][:, support]
    with suppress(SolverError):
        lowered = b - _DEFINITE * diags_array(b.diagonal())
        return bool(b.diagonal().real.min() > 0) and not negative_eigenvalues(lowered)
    return False
