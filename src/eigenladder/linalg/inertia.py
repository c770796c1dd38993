"""Counting eigenvalues without computing them, by Sylvester's law of inertia.

If A - s B = L D L^T, then D has one negative entry for each eigenvalue below s, besides those that
a mixed system has at every shift. See Parlett, The symmetric eigenvalue problem.
"""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import SolverError, VerificationError
from eigenladder.linalg.modes import LeftOut, Modes
from eigenladder.linalg.pencil import Pencil
from eigenladder.linalg.real_forms import real_form
from eigenladder.linalg.residuals import row_sizes
from eigenladder.linalg.superlu import symmetric_superlu
from eigenladder.machine import backends

_ZERO_PIVOT = "the inertia cannot be read: a pivot is zero. Change the mesh slightly."
_MEND = "Raise `coarse`, or use the scheme `direct`."

# Each of these values is a judgement.

# A diagonal entry below this share of its row's largest is no pivot. A smaller bound admits
# unstable pivots, and a larger one transforms sound rows.
_NO_PIVOT = 1e-6
# Errors are estimates, not bounds, so an interval has this many times their size. A smaller factor
# raises false alarms, and a larger one leaves fewer gaps.
_SAFETY = 4
# The shift keeps these relative distances from the values, tried in turn. Nearer, round-off could
# decide a pivot's sign; further off, more values share an interval. The wider ones serve if a part
# of the mesh has that eigenvalue too, which makes a pivot tiny.
_LEAST_GAPS = (1e-7, 1e-6, 1e-5)
# An interval of a larger relative width could hold a mode that users would call another. A smaller
# limit would refuse more results that are sound.
_WIDEST = 0.02
# The pivots count only if the factors solve to this backward error. A smaller bound refuses usable
# factors, and a larger one trusts signs that round-off has set.
_BACKWARD_ERROR = 1e-9
# A search for the spectrum's lower end doubles its shift so many times, for 18 decades. Each
# doubling costs a factorisation, and too few would miss a deep end.
_DOUBLINGS = 60
# The shift that it finds is lowered by this factor. A smaller one may leave the matrix almost
# singular, and a larger one slows Lanczos.
CLEARANCE = 1.25


def negative_eigenvalues(matrix: Sparse) -> int:
    """Count the negative eigenvalues of a Hermitian matrix, by the signs of D in L D L^T.

    There is no pivoting, so SolverError is raised unless the factors solve well.
    """
    if matrix.shape[0] == 0:
        return 0
    if np.iscomplexobj(matrix):
        return negative_eigenvalues(real_form(matrix)) // 2
    matrix = _with_means(_with_diagonal(matrix))
    pivots, solve = _unpivoted(matrix)
    sizes = row_sizes(matrix)
    rhs = sizes * np.random.default_rng(0).standard_normal(len(sizes))
    with np.errstate(all="ignore"):
        x = solve(rhs)
        error = np.linalg.norm(matrix @ x - rhs) / np.linalg.norm(sizes * x)
    if not error < _BACKWARD_ERROR:
        raise SolverError(_ZERO_PIVOT)
    return int((pivots < 0).sum())


def lacks_pivot(matrix: Sparse) -> Array:
    """Mark the rows whose diagonal entry is negligible but which are not zero."""
    return np.abs(matrix.diagonal()) < _NO_PIVOT * row_sizes(matrix)


def _with_means(matrix: Sparse) -> Sparse:
    """Return a congruent matrix for multipliers on multipliers, as for the mean of a pressure.

    Without such a row the rest is singular, so it is mixed into one of the unknowns that it ties.
    """
    if not len(means := np.flatnonzero(lacks_pivot(matrix))):
        return matrix
    tied = abs(matrix[means]).argmax(axis=1)
    matrix = _with_diagonal(matrix)
    sizes = np.sqrt(np.abs(matrix.diagonal()))
    shares = np.divide(sizes[tied], 3 * sizes[means], np.zeros(len(means)), where=sizes[means] > 0)
    change = eye_array(len(sizes)) + csr_array((shares, (means, tied)), matrix.shape)
    return (change.T @ matrix @ change).tocsr()


def _with_diagonal(matrix: Sparse) -> Sparse:
    """Return a congruent matrix in which a saddle point's multipliers have nonzero pivots."""
    diagonal, empty = matrix.diagonal(), lacks_pivot(matrix)
    if not empty.any():
        return matrix
    # The change is a Jacobi step, damped so that the new block is definite.
    damping = np.where(empty, 0, np.sign(diagonal) / (abs(matrix) @ ~empty + empty) / 2)
    multipliers = diags_array(empty.astype(float))
    change = eye_array(len(empty)) - diags_array(damping) @ matrix @ multipliers
    return (change.T @ matrix @ change).tocsr()


def _unpivoted(matrix: Sparse) -> tuple[Array, Callable[[Array], Array]]:
    """Return the D of an L D L^T without pivoting, and a function that solves with the factors."""
    if not backends.kernels_factorise(matrix.nnz):
        try:
            factor = symmetric_superlu(matrix)
        except RuntimeError:
            raise SolverError(_ZERO_PIVOT) from None
        if np.array_equal(factor.perm_r, factor.perm_c):
            return factor.U.diagonal(), factor.solve
    from eigenladder.linalg.ldlt.multifrontal import Multifrontal

    ldl = Multifrontal(matrix)
    ldl.factorise(matrix)
    return ldl.diagonal, ldl.solve


def shift_below(a: Sparse, b: Sparse, start: float, inertia_offset: int = 0) -> float | None:
    """Return a shift under the spectrum, from a negative `start` down, or None if none is found."""
    for shift in start * 2.0 ** np.arange(_DOUBLINGS):
        with suppress(SolverError):
            if negative_eigenvalues(a - shift * b) <= inertia_offset:
                return float(CLEARANCE * shift)
    return None


def eigenvalues_below(pencil: Pencil, bound: float, negative_pivots: int | None = None) -> int:
    """Count the eigenvalues below `bound`, without the kernel and the inertia offset.

    A caller that has factorised A - bound B may give its `negative_pivots`.
    """
    if negative_pivots is None:
        negative_pivots = negative_eigenvalues(pencil.a - bound * pencil.b)
    unwanted = 0 if pencil.kernel is None or bound < 0 else pencil.kernel.shape[1]
    return negative_pivots - pencil.inertia_offset - unwanted


class _Count(NamedTuple):
    shift: float
    present: int  # the pencil's eigenvalues below the shift
    found: int  # as many as the modes allow there

    def as_error(self) -> VerificationError:
        return VerificationError(
            f"verify: the matrices have {self.present} eigenvalues below {self.shift:.6g}, but "
            f"{'only ' * (self.found < self.present)}{self.found} were found. {_MEND}"
        )


def confirm_count(pencil: Pencil, modes: Modes, errors: Array) -> None:
    """Raise VerificationError unless one count confirms the places that `modes` claim to have.

    Each value stands for an interval of a few times its error. The count is taken in the gap below
    the highest group of overlapping intervals, and must equal the number of values below that
    gap. If the modes start from the lowest, the others then lie between the gap and the top, which
    is a Ritz value and so a bound.
    """
    count = _count_in_last_gap(pencil, modes, errors, _WIDEST)
    if count.present != count.found:
        raise count.as_error()


def confirm_no_more_on(coarser: Pencil, modes: Modes, errors: Array) -> None:
    """Raise VerificationError if a coarser pencil has more values below the modes' last gap.

    By the min-max principle, refinement only lowers values. So the pencil of the `modes` then has
    more too, while a lower count says nothing. `errors` must cover any breach of that principle.
    """
    count = _count_in_last_gap(coarser, modes, errors, np.inf)
    if count.present > count.found:
        raise count.as_error()


def _count_in_last_gap(pencil: Pencil, modes: Modes, errors: Array, widest: float) -> _Count:
    """Count below the modes' last gap, which must lie within the share `widest` of their top."""
    if not pencil.symmetric:
        raise VerificationError(
            "verify: the matrices of this level are not symmetric. Remove the key."
        )
    left_out = modes.left_out or LeftOut(np.empty(0))
    spurious = left_out.values
    if left_out.unmixed is not None:  # the matrices' values, before a filter recombined the modes
        modes, spurious = Modes(left_out.unmixed, np.empty(0)), np.empty(0)
        errors = np.full(len(modes.values), errors.max())
    values, errors = np.concatenate([modes.values, spurious]), np.pad(errors, (0, len(spurious)))
    top = float(modes.values.max())
    size = max(abs(top), pencil.scale)
    for least_gap in _LEAST_GAPS:
        radii = _SAFETY * errors + least_gap * size
        shift = _shift_in_last_gap(values, radii, top)
        if max(top - shift, radii.max()) > widest * size:
            raise VerificationError(
                f"verify: the values are uncertain by {errors.max():.2g}, which is too much to "
                f"place a shift between them. {_MEND}"
            )
        with suppress(SolverError):
            present = eigenvalues_below(pencil, shift)
            break
    else:
        raise SolverError(_ZERO_PIVOT)
    return _Count(shift, present, int(modes.places.min()) - 1 + int((values < shift).sum()))


def _shift_in_last_gap(values: Array, radii: Array, top: float) -> float:
    """Lower a shift from `top` until it lies in no value's interval, and return it."""
    shift = top
    while (reaching := (values - radii < shift) & (values + radii >= shift)).any():
        shift = float((values - radii)[reaching].min())
    return shift
