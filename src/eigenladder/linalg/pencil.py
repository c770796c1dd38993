"""The seam between problems and schemes: A x = lambda B x on each level of a ladder."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Flag, auto
from typing import Any, Protocol, TypeAlias

import numpy as np
import scipy.linalg

from eigenladder.arrays import Array, Sparse
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.operators import PANEL, Operator
from eigenladder.machine import backends
from eigenladder.machine.backends import Fill

Energy: TypeAlias = Callable[[Array, Array], Array]


class Trait(Flag):
    """What a discretisation offers, and so what a scheme may need."""

    NONE = 0
    SYMMETRIC = auto()
    ELLIPTIC = auto()  # definite and of second order
    SMOOTHABLE = auto()  # Gauss-Seidel smooths the error, apart from the kernel
    UNPOLLUTED = auto()  # no host of zero or spurious modes lies among the wanted ones
    NODAL = auto()  # continuous Lagrange elements, which have an `interpolation` at degree 1


@dataclass(frozen=True, eq=False)
class Pencil:
    """Real or complex. If `symmetric`, A and B are Hermitian, and B is semi-definite."""

    a: Sparse
    b: Sparse
    scale: float  # the rough size of the lowest eigenvalues, which carries the units
    shift: float = 0.0  # a shift below the wanted spectrum at which A - shift B is regular
    symmetric: bool = True
    symmetric_a: bool = True  # A by itself, where the pencil is not
    blocks: tuple[int, ...] = ()  # the sizes of the fields of a mixed system
    inertia_offset: int = 0  # negative pivots that a saddle point has at every shift
    constraints: int = 0  # multipliers, each of which takes an eigenvalue away
    kernel: Sparse | None = None  # its columns span the zero modes that are not wanted
    fill: Fill = Fill.USUAL

    # Y^T A X with less cancellation than the matrix gives; `exact_energy` if with none.
    energy: Energy | None = None
    exact_energy: bool = False

    # Picks the first `count` wanted modes from those nearest the shift; None if it needs more.
    select: Callable[[Modes, int], Modes | None] | None = None

    # If the modes nearest to a value are wanted: that value, and what users see of an eigenvalue.
    near: tuple[float, Callable[[Array], Array]] | None = None

    # Adds the problem's own columns and warnings to a finished result.
    inspect: Callable[[Modes], Modes] | None = None

    @property
    def size(self) -> int:
        return int(self.a.shape[0])

    @property
    def is_complex(self) -> bool:
        return bool(np.iscomplexobj(self.a) or np.iscomplexobj(self.b))

    def projected(self, left: Array, right: Array) -> tuple[Array, Array]:
        energy = self.energy(left, right) if self.energy else bilinear(self.a, left, right)
        return energy, bilinear(self.b, left, right)

    def ritz(self, vectors: Array) -> tuple[Array, Array]:
        """The best eigenpairs of a symmetric pencil within a span, B-normalised."""
        a, b = self.projected(vectors.conj(), vectors)
        rotation = scipy.linalg.eigh((a + a.conj().T) / 2, (b + b.conj().T) / 2)[1]
        # Quotients keep a tiny eigenvalue's digits, which the eigensolver loses to large ones.
        return np.diag(rotation.conj().T @ a @ rotation).real.copy(), vectors @ rotation

    def separate(self, vectors: Array) -> tuple[Array, Array]:
        """Each vector's own quotient, B-normalised; Ritz pairs only if the vectors are mixed.

        Copies of a nearly multiple eigenvalue so keep their places.
        """
        a, b = self.projected(vectors.conj(), vectors)
        lengths = np.sqrt(np.diag(b).real)
        if np.abs(b / np.outer(lengths, lengths) - np.eye(len(b))).max() > 1e-3:
            return self.ritz(vectors / lengths)
        return (np.diag(a) / np.diag(b)).real, vectors / lengths

    def quotients(self, left: Array, right: Array) -> Array:
        a, b = self.projected(left, right)
        values = np.asarray(np.diag(a) / np.diag(b))
        return values.real if self.symmetric else values


def times(matrix: Sparse, vectors: Array) -> Array:
    """For complex vectors, SciPy's own product would first make a complex copy of the matrix."""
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
    if not (is_large and isinstance(vectors, np.ndarray) and vectors.size > len(vectors)):
        return matrix @ vectors
    width = vectors.shape[1]
    padded = np.pad(vectors, ((0, 0), (0, -width % PANEL))) if width % PANEL else vectors
    return (Operator(matrix) @ padded)[:, :width]


def bilinear(matrix: Sparse, left: Array, right: Array) -> Array:
    """Y^T M X, a few columns at a time to spare memory."""
    panels = (right[:, start : start + PANEL] for start in range(0, right.shape[1], PANEL))
    return np.hstack([left.T @ times(matrix, panel) for panel in panels])


class MatrixHierarchy(Protocol):
    """All that a scheme may ask of a problem."""

    @property
    def order(self) -> int:
        """The order of the eigenvalue error where eigenfunctions are smooth."""

    def capacity(self, level: int) -> int:
        """How many eigenvalues the level can give."""

    def pencil(self, level: int) -> Pencil: ...

    def prolongation(self, level: int) -> Sparse:
        """From the level below to this one."""

    def interpolation(self, level: int) -> tuple[Pencil, Sparse]:
        """The pencil of twice the degree on the level below, and nodal interpolation into it."""

    def kernel_prolongation(self, level: int) -> Sparse:
        """For the coefficients of `Pencil.kernel`, if there is one."""

    def smooth_part(self, level: int) -> "tuple[MatrixHierarchy, Sparse] | None":
        """A smaller ladder that holds the low-energy vectors, with its injection, if one exists."""


def prolong(hierarchy: MatrixHierarchy, vectors: Array | Sparse, start: int, stop: int) -> Any:
    for level in range(start + 1, stop + 1):
        vectors = times(hierarchy.prolongation(level), vectors)
    return vectors


def prolonged(hierarchy: MatrixHierarchy, modes: Modes, start: int, stop: int) -> Modes:
    left = None if modes.left is None else prolong(hierarchy, modes.left, start, stop)
    return replace(modes, vectors=prolong(hierarchy, modes.vectors, start, stop), left=left)
