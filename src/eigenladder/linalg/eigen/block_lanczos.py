"""Block Lanczos with reorthogonalisation, on the shifted inverse of a symmetric pencil.

It takes about twice the solves of ARPACK. But a block reads the factors and the basis once for all
its vectors, and it sees as many copies of a multiple eigenvalue as it is wide.

See Grimes, Lewis and Simon, A shifted block Lanczos algorithm for solving sparse symmetric
generalized eigenproblems.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from eigenladder.arrays import Array, Sparse
from eigenladder.linalg.operators import Operator

# Unless its comment gives a source, each of these values is a judgement.

# A block has as many vectors as `ldlt.substitution` solves for at once. A wider one would see more
# copies of a value, but take more solves to converge.
WIDTH = 8
# A new vector is lost if orthogonalisation leaves less than this share of its block's size. A
# smaller bound takes round-off for a direction, and a larger one drops true parts of the block.
_DEPENDENT = 1e-10
# It is also lost if its squared length is below this share of the Gram matrix's largest eigenvalue,
# which is a margin over the round-off in that matrix.
_GRAM_ROUNDOFF = 1e-14
# A block is orthogonalised again if the extreme eigenvalues of its Gram matrix have a smaller
# ratio. A larger bound costs passes, and a smaller one orthogonality.
_ILL_CONDITIONED = 1e-4
# A new block is left as it is if its cosines with the basis are below this. Ritz values keep all
# their digits up to the root of round-off (Simon, The Lanczos algorithm with partial
# reorthogonalization), and the value leaves a margin, since the cosines grow from step to step.
_ORTHOGONAL = 1e-11


class BlockLanczos:
    """This is the Lanczos process for x -> inverse(B x), with a definite B and without restarts.

    `inverse` applies (A - shift B)^-1, and may project off unwanted modes. The caller stops long
    before the basis fills the space.
    """

    def __init__(self, inverse: Callable[[Array], Array], b: Sparse, kind: type, room: int) -> None:
        """Start from a random block of the type `kind`, with room for `room` vectors at first."""
        self._inverse, self._random = inverse, np.random.default_rng(0)
        # Unlike `times`, it takes the kernels for a small B too, since the solves have loaded them.
        self._b = Operator(b)
        self._basis: Array = np.empty((b.shape[0], room), kind, order="F")
        self._projected: Array = np.zeros((room, room), kind)
        self.size = 0  # of the basis, without its last block
        self._weighted: list[Array] = []  # B times each of the last two blocks
        start = self._random_block()
        self._coupling = self._append(start, self._b @ start, 0)

    def step(self) -> None:
        """Extend the basis by one block."""
        first, end = self.size, self.size + WIDTH
        image = self._inverse(self._weighted[-1])
        self._make_room(end + WIDTH)
        self.size, coefficients = end, self._projected[:end, first:end]

        # The three-term recurrence takes nearly all, and needs no new product with B.
        recent = slice(end - WIDTH * len(self._weighted), end)
        coefficients[recent] = np.vstack([block.conj().T @ image for block in self._weighted])
        image = image - self._basis[:, recent] @ coefficients[recent]

        shares, image, weighted = self._orthogonalised(image)
        coefficients += shares
        self._coupling = self._append(image, weighted, np.abs(coefficients).max())

    def ritz(self) -> tuple[Array, Array, Array]:
        """Return the operator's rising Ritz values, their coordinates, and their residual norms."""
        size = self.size
        values, coordinates = scipy.linalg.eigh(self._projected[:size, :size], lower=False)
        return values, coordinates, np.linalg.norm(self._coupling @ coordinates[-WIDTH:], axis=0)

    def vectors(self, coordinates: Array) -> Array:
        """Return the vectors that have these coordinates in the basis."""
        return self._basis[:, : self.size] @ coordinates

    def _orthogonalised(self, block: Array) -> tuple[Array, Array, Array]:
        """Return the coefficients that are taken off a block, what is left, and B times that."""
        basis, weighted = self._basis[:, : self.size], self._b @ block
        shares = (weighted.conj().T @ basis).conj().T
        least_square = np.linalg.eigvalsh(block.conj().T @ weighted)[0]
        if np.abs(shares).max(initial=0) ** 2 <= _ORTHOGONAL**2 * least_square:
            return np.zeros_like(shares), block, weighted
        block = block - basis @ shares
        return shares, block, self._b @ block

    def _append(self, block: Array, weighted: Array, size_before: float) -> Array:
        """Store the block as Q R with a B-orthonormal Q, and return the full matrix R.

        `weighted` is B times the block. Where nothing is left of `size_before`, a random direction
        takes the place of the lost one.
        """
        squares, axes = np.linalg.eigh(block.conj().T @ weighted)
        is_lost = squares < max(_DEPENDENT**2 * size_before**2, _GRAM_ROUNDOFF * squares[-1])
        lengths = np.sqrt(np.where(is_lost, 1, squares))
        coupling = (lengths * ~is_lost)[:, None] * axes.conj().T
        block, weighted = block @ (axes / lengths), weighted @ (axes / lengths)
        if is_lost.any() or squares[0] < _ILL_CONDITIONED * squares[-1]:
            if is_lost.any():
                block[:, is_lost] = self._random_block()[:, is_lost]
            _, block, weighted = self._orthogonalised(self._orthogonalised(block)[1])
            root = np.linalg.cholesky(block.conj().T @ weighted, upper=True)
            undo, coupling = np.linalg.inv(root), root @ coupling
            block, weighted = block @ undo, weighted @ undo
        self._basis[:, self.size : self.size + WIDTH] = block
        self._weighted = [*self._weighted[-1:], weighted]
        return coupling

    def _random_block(self) -> Array:
        """Return a random block in the operator's range, which is free of any kernel."""
        noise = self._random.standard_normal((len(self._basis), WIDTH)).astype(self._basis.dtype)
        return self._inverse(self._b @ noise)

    def _make_room(self, columns: int) -> None:
        if columns > (room := self._basis.shape[1]):
            more = max(room // 2, WIDTH)
            self._basis = np.asfortranarray(np.pad(self._basis, ((0, 0), (0, more))))
            self._projected = np.pad(self._projected, (0, more))
