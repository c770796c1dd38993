"""Block Lanczos with full reorthogonalisation, on the shifted inverse of a symmetric pencil.

It takes about twice the solves of ARPACK. But a block reads the factors and the basis once for all
its vectors, and it sees as many copies of a multiple eigenvalue as it is wide.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from eigenladder.arrays import Array, Sparse
from eigenladder.linalg.pencil import times

WIDTH = 8
_DEPENDENT = 1e-10  # the share of a new vector that must be left, after orthogonalisation


class BlockLanczos:
    """The operator is x -> inverse(B x), and B is definite. There are no restarts."""

    def __init__(self, inverse: Callable[[Array], Array], b: Sparse, kind: type, room: int) -> None:
        """`room` is the number of vectors that it is expected to need."""
        self._inverse, self._b, self._random = inverse, b, np.random.default_rng(0)
        self._basis: Array = np.empty((b.shape[0], room), kind, order="F")
        self._projected: Array = np.zeros((room, room), kind)
        self.size = 0  # of the basis, without its last block
        self._weighted: Array  # B times the last block
        self._coupling = self._append(self._random_block(), 0)

    def step(self) -> None:
        first, end = self.size, self.size + WIDTH
        image = self._inverse(self._weighted)
        self._make_room(end + WIDTH)
        coefficients, image = self._orthogonalised(image, end)
        self._projected[:end, first:end] = coefficients
        self.size = end
        self._coupling = self._append(image, np.abs(coefficients).max())

    def ritz(self) -> tuple[Array, Array, Array]:
        """The operator's Ritz values, their coordinates in the basis, and their residuals."""
        size = self.size
        values, coordinates = scipy.linalg.eigh(self._projected[:size, :size], lower=False)
        return values, coordinates, np.linalg.norm(self._coupling @ coordinates[-WIDTH:], axis=0)

    def vectors(self, coordinates: Array) -> Array:
        return self._basis[:, : self.size] @ coordinates

    def _orthogonalised(self, block: Array, end: int) -> tuple[Array, Array]:
        """The last two blocks take nearly all, so one pass over the whole basis then suffices."""
        coefficients = np.zeros((end, WIDTH), self._basis.dtype)
        for first in (max(end - 2 * WIDTH, 0), 0):
            basis = self._basis[:, first:end]
            shares = (times(self._b, block).conj().T @ basis).conj().T
            block = block - basis @ shares
            coefficients[first:] += shares
        return coefficients, block

    def _append(self, block: Array, size_before: float) -> Array:
        """Make it orthonormal. Where nothing is left of it, a random direction takes its place."""
        weighted = times(self._b, block)
        squares, axes = np.linalg.eigh(block.conj().T @ weighted)
        is_lost = squares < max(_DEPENDENT**2 * size_before**2, 1e-14 * squares[-1])
        lengths = np.sqrt(np.where(is_lost, 1, squares))
        coupling = (lengths * ~is_lost)[:, None] * axes.conj().T
        block, weighted = block @ (axes / lengths), weighted @ (axes / lengths)
        if is_lost.any() or squares[0] < 1e-4 * squares[-1]:
            if is_lost.any():
                block[:, is_lost] = self._random_block()[:, is_lost]
            block = self._orthogonalised(block, self.size)[1]
            weighted = times(self._b, block)
            root = np.linalg.cholesky(block.conj().T @ weighted, upper=True)
            undo, coupling = np.linalg.inv(root), root @ coupling
            block, weighted = block @ undo, weighted @ undo
        self._basis[:, self.size : self.size + WIDTH], self._weighted = block, weighted
        return coupling

    def _random_block(self) -> Array:
        """In the operator's range, and so free of any kernel."""
        noise = self._random.standard_normal((len(self._basis), WIDTH)).astype(self._basis.dtype)
        return self._inverse(times(self._b, noise))

    def _make_room(self, columns: int) -> None:
        if columns > (room := self._basis.shape[1]):
            more = max(room // 2, WIDTH)
            self._basis = np.asfortranarray(np.pad(self._basis, ((0, 0), (0, more))))
            self._projected = np.pad(self._projected, (0, more))
