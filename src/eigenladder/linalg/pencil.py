"""A generalised eigenproblem A x = lambda B x, and products with its matrices."""

from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import TYPE_CHECKING

import numpy as np
import scipy.linalg

from eigenladder.arrays import Array, Sparse
from eigenladder.linalg.operators import PANEL, Operator
from eigenladder.machine import backends
from eigenladder.machine.backends import Fill

if TYPE_CHECKING:
    from eigenladder.linalg.shifted_solver import ShiftedSolver

# Vectors with a larger cosine in B count as mixed. The value is a judgement: a smaller one rotates
# copies out of their places, and a larger one leaves them less orthogonal.
_MIXED = 1e-3


class Symmetry(Enum):
    FULL = auto()  # A and B are Hermitian, and B is semi-definite
    OF_A = auto()  # A is Hermitian, but B is not, or is indefinite
    NONE = auto()


@dataclass(frozen=True)
class Energy:
    """A way to get Y^T A X from Y and X, with less cancellation than the matrix has."""

    form: Callable[[Array, Array], Array]
    is_exact: bool  # with no cancellation at all


@dataclass(frozen=True, eq=False)
class Pencil:
    """The matrices of A x = lambda B x, real or complex, and what is known of their structure."""

    a: Sparse
    b: Sparse
    scale: float  # the rough size of the lowest eigenvalues, which carries the units
    shift: float = 0.0  # below the wanted eigenvalues, and with A - shift B regular
    symmetry: Symmetry = Symmetry.FULL
    kernel: Sparse | None = None  # its columns span the zero modes that are not wanted
    kernel_gram: Callable[[], Sparse] | None = None  # a faster way to K^T B K, for the kernel K
    fill: Fill = Fill.USUAL
    energy: Energy | None = None
    # This gives x^H V x for each column x, where A has a term V on the same cells as B.
    potential_energies: Callable[[Array], Array] | None = None
    # Factors that have shown the shift to be low enough wait here for the solve that takes them.
    spare_solvers: list["ShiftedSolver"] = field(default_factory=list)

    # These fields describe a mixed system.
    blocks: tuple[int, ...] = ()  # the sizes of its fields
    inertia_offset: int = 0  # the negative pivots that A - s B has at every shift s
    constraints: int = 0  # its multipliers, each of which takes an eigenvalue away

    @property
    def symmetric(self) -> bool:
        return self.symmetry is Symmetry.FULL

    @property
    def has_exact_energy(self) -> bool:
        return self.energy is not None and self.energy.is_exact

    @property
    def size(self) -> int:
        return int(self.a.shape[0])

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.a) or np.iscomplexobj(self.b))

    def projected(self, left: Array, right: Array) -> tuple[Array, Array]:
        """Return Y^T A X and Y^T B X for Y = `left` and X = `right`, with no conjugation."""
        energy = self.energy.form(left, right) if self.energy else bilinear(self.a, left, right)
        return energy, bilinear(self.b, left, right)

    def ritz(self, vectors: Array) -> tuple[Array, Array]:
        """Return the rising Ritz values and B-normalised Ritz vectors of a span.

        The pencil must be symmetric, and the columns of `vectors` independent.
        """
        a, b = self.projected(vectors.conj(), vectors)
        rotation = scipy.linalg.eigh((a + a.conj().T) / 2, (b + b.conj().T) / 2)[1]
        # Quotients keep a tiny eigenvalue's digits, which the eigensolver loses to large ones.
        return np.diag(rotation.conj().T @ a @ rotation).real.copy(), vectors @ rotation

    def separate(self, vectors: Array) -> tuple[Array, Array]:
        """Return each vector's Rayleigh quotient, and the B-normalised vectors.

        Only mixed vectors are replaced by Ritz pairs, so the copies of a nearly multiple eigenvalue
        keep their places.
        """
        a, b = self.projected(vectors.conj(), vectors)
        lengths = np.sqrt(np.diag(b).real)
        if np.abs(b / np.outer(lengths, lengths) - np.eye(len(b))).max() > _MIXED:
            return self.ritz(vectors / lengths)
        return (np.diag(a) / np.diag(b)).real, vectors / lengths

    def quotients(self, left: Array, right: Array) -> Array:
        """Return y^T A x / y^T B x for each column y of `left` and its column x of `right`."""
        a, b = self.projected(left, right)
        values = np.asarray(np.diag(a) / np.diag(b))
        return values.real if self.symmetric else values


def times(matrix: Sparse, vectors: Array) -> Array:
    """Return `matrix @ vectors`, by the threaded kernels if the matrix is large and real.

    Complex vectors are split into their parts, since SciPy would first make a complex copy of a
    real matrix.
    """
    if np.iscomplexobj(matrix):
        return matrix @ vectors
    if np.iscomplexobj(vectors):
        if not vectors.imag.any():
            return times(matrix, vectors.real)
        parts = np.ascontiguousarray(vectors).reshape(len(vectors), -1).view(float)
        return (
            np.ascontiguousarray(times(matrix, parts)).view(complex).reshape(-1, *vectors.shape[1:])
        )
    is_large = getattr(matrix, "format", "") == "csr" and backends.kernels_multiply(matrix.nnz)
    if not (is_large and isinstance(vectors, np.ndarray)):
        return matrix @ vectors
    if vectors.size == len(vectors):
        return Operator(matrix).times_vector(vectors.ravel()).reshape(-1, *vectors.shape[1:])
    width = vectors.shape[1]
    padded = np.pad(vectors, ((0, 0), (0, -width % PANEL))) if width % PANEL else vectors
    return (Operator(matrix) @ padded)[:, :width]


def bilinear(matrix: Sparse, left: Array, right: Array) -> Array:
    """Return `left.T @ matrix @ right`, a few columns at a time to spare memory."""
    panels = (right[:, start : start + PANEL] for start in range(0, right.shape[1], PANEL))
    return np.hstack([left.T @ times(matrix, panel) for panel in panels])
