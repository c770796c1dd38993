"""A cycle for a matrix whose kernel, such as the gradients of edge elements, must stay out.

Gauss-Seidel smooths such an error apart from its share in the kernel. That share is removed by
conjugate gradients with a second cycle (Hiptmair and Neymeyr, Multilevel method for mixed
eigenproblems), so only the coarsest level is factorised.
"""

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import SolverError
from eigenladder.linalg.multigrid.vcycle import VCycle
from eigenladder.linalg.operators import Operator

# The share of a vector's squared norm that may stay in the kernel. An eigenvalue falls by as much
# of its vector's, but only by as much of a step's, so a search direction may keep far more.
EXACT, ROUGH = 1e-14, 1e-5
_MAX_STEPS = 300


class Projector:
    """The B-orthogonal projection off a kernel."""

    def __init__(
        self, kernels: list[Sparse], masses: list[Sparse], prolongations: list[Sparse]
    ) -> None:
        """Each list runs from coarse to fine."""
        grams = []
        for kernel, mass in zip(kernels, masses, strict=True):
            weighted = kernel.T.tocsr() @ mass
            grams.append(weighted @ kernel)
        self._kernel, self._weighted, self._mass = map(Operator, (kernel, weighted, mass))
        self._gram = Operator(grams[-1])
        self._cycle = VCycle(grams, prolongations)

    def __call__(self, block: Array, left: float = EXACT) -> Array:
        """In place."""
        residual = self._weighted @ block
        solution, direction, before = (
            np.zeros_like(residual),
            np.zeros_like(residual),
            np.array(np.inf),
        )
        # The squared norm of the result, which each step lowers by a known amount.
        norms = _products(block, self._mass @ block)
        floor = 1e-14 * norms
        for _ in range(_MAX_STEPS):
            search = self._cycle(residual)
            energies = np.maximum(_products(residual, search), np.finfo(float).tiny)
            if (energies <= left * np.maximum(norms, floor)).all():
                block -= self._kernel @ (solution + search)
                return block
            direction = search + energies / before * direction
            image = self._gram @ direction
            lengths = energies / np.maximum(_products(direction, image), energies / 1e6)
            solution += lengths * direction
            residual -= lengths * image
            norms, before = norms - lengths * energies, energies
        raise SolverError("the gradients could not be kept out. Use the scheme `direct`.")


def _products(left: Array, right: Array) -> Array:
    return np.einsum("ij,ij->j", left, right)
