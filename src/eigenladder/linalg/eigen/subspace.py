"""Shift-invert subspace iteration, for a pencil whose modes are nearly known.

What a coarser level misses of a mode is rough, and one solve removes nearly all of that. So two
or three steps do the work of a Lanczos run. Unlike that, it does not look for new modes.
"""

import numpy as np
import scipy.linalg

from eigenladder.arrays import Array
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil, times
from eigenladder.linalg.selection import Wanted
from eigenladder.linalg.shifted_solver import ShiftedSolver, projector_off_kernel

# Unless its comment gives a source, each of these values is a judgement.

# After so many steps a search from scratch is cheaper: Lanczos for a symmetric pencil, or else two
# far dearer Arnoldi runs. Lower limits would abandon iterations that are about to settle.
_MAX_STEPS, _MAX_TWO_SIDED_STEPS = 8, 24
# A value has settled if a step changes it by less than this share of its change since the start. A
# smaller share costs steps, and a much larger one would show beside the discretisation error.
_SETTLED = 1e-5
# These are margins for the relative round-off of a quotient, without and with cancellation. With
# smaller ones an exact mode never settles, and larger ones cost digits.
_ROUNDOFF, _MATRIX_ROUNDOFF = 2e-14, 1e-12
# A real basis drops directions below this relative singular value. A smaller bound keeps the noise
# between two conjugate vectors, and a larger one loses nearly parallel modes.
_RANK_TOLERANCE = 1e-7


def improved(
    pencil: Pencil, solver: ShiftedSolver, start: Modes, count: int, wanted: Wanted
) -> Modes | None:
    """Iterate from the prolonged modes `start` until the first `count` values settle.

    `solver` has the pencil's shift. Return the new modes, or None if they do not settle.
    """
    off_kernel = projector_off_kernel(pencil)
    modes, noise = start, _ROUNDOFF if pencil.has_exact_energy else _MATRIX_ROUNDOFF
    steps, excess = _MAX_STEPS if pencil.symmetric else _MAX_TWO_SIDED_STEPS, np.inf
    for steps_left in reversed(range(steps)):
        before, heights = modes.values, modes.values - pencil.shift
        right = off_kernel(solver.solve(times(pencil.b, modes.vectors))) * heights
        if pencil.symmetric:
            modes = Modes(*pencil.ritz(right))
        else:
            left = solver.solve(times(pencil.b.T, modes.duals), transposed=True) * heights
            if (found := _two_sided_ritz(pencil, left, right, wanted)) is None:
                return None
            modes = found
        allowed = _SETTLED * np.abs(modes.values - start.values) + noise * np.abs(heights)
        excess_before, excess = excess, (np.abs(modes.values - before) / allowed)[:count].max()
        if excess <= 1:
            return modes
        # Ritz values of a symmetric pencil converge ever more slowly, so this forecast is hopeful.
        if pencil.symmetric and excess * (excess / excess_before) ** steps_left > 1:
            return None
    return None


def _two_sided_ritz(pencil: Pencil, left: Array, right: Array, wanted: Wanted) -> Modes | None:
    """Return the wanted Ritz triples of the two spans, or None if this method does not apply.

    The bases are real, so that real values stay real and pairs stay conjugate.
    """
    y, x = (
        scipy.linalg.orth(np.hstack([v.real, v.imag]), _RANK_TOLERANCE)
        for v in (left / np.linalg.norm(left, axis=0), right / np.linalg.norm(right, axis=0))
    )
    if y.shape != x.shape or wanted.filter is None or pencil.is_complex:
        return None
    values, duals, vectors = scipy.linalg.eig(*pencil.projected(y, x), left=True)
    modes = wanted.filter.first(Modes(values, x @ vectors, y @ duals.conj()), right.shape[1])
    return modes and modes.take(slice(right.shape[1]))
