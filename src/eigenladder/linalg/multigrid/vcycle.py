"""A symmetric multigrid V-cycle for a positive definite matrix, on blocks of vectors."""

import numpy as np
import scipy.linalg

from eigenladder.arrays import Array, Sparse
from eigenladder.linalg.multigrid.operators import PANEL, Operator, gauss_seidel
from eigenladder.linalg.shifted import ShiftedSolver
from eigenladder.machine.threads import in_chunks

_SWEEPS = 2


class Level:
    def __init__(self, matrix: Sparse, prolongation: Sparse) -> None:
        """The prolongation comes from the next coarser level."""
        self.matrix, self.sweep = Operator(matrix), gauss_seidel(matrix)
        self.diagonal = matrix.diagonal
        self.prolongation, self.restriction = (
            Operator(prolongation),
            Operator(prolongation.conj(copy=False).T.tocsr()),
        )


class VCycle:
    def __init__(self, coarsest: Sparse, levels: list[Level]) -> None:
        """`levels` run from coarse to fine. Only `coarsest` is factorised."""
        self.levels = levels
        self.solver = ShiftedSolver(coarsest, coarsest, 0.0) if coarsest.shape[0] else None
        self._buffers: dict[tuple[int, int], tuple[Array, Array]] = {}

    def __call__(self, rhs: Array) -> Array:
        """An approximate solution, which stays valid until the next call."""
        return self._cycle(len(self.levels), rhs)

    def release(self) -> None:
        """Free the work space."""
        self._buffers.clear()

    def _cycle(self, depth: int, rhs: Array) -> Array:
        if depth == 0:
            return rhs if self.solver is None else np.ascontiguousarray(self.solver.solve(rhs))
        level, key = self.levels[depth - 1], (depth, rhs.shape[1])
        if key not in self._buffers:
            self._buffers[key] = np.empty_like(rhs), np.empty_like(rhs)
        x, spare = self._buffers[key]
        for count in range(_SWEEPS):
            level.sweep(rhs, x if count else x[:0], spare, False)
            x, spare = spare, x

        def residual(part: slice) -> None:
            spare[part] = rhs[part]
            level.matrix.rows(part, x, spare[part], -1.0)

        in_chunks(residual, len(rhs))
        correction = self._cycle(depth - 1, level.restriction @ spare)
        in_chunks(lambda part: level.prolongation.rows(part, correction, x[part]), len(rhs))
        for _ in range(_SWEEPS):
            level.sweep(rhs, x, spare, True)
            x, spare = spare, x
        return x

    def quality(self, steps: int = 12) -> float:
        """The least eigenvalue of cycle times matrix: 1 for an exact solve, near 0 for a poor one.

        It comes from the Lanczos matrix of a few conjugate gradient steps.
        """
        matrix = self.levels[-1].matrix
        residual = np.random.default_rng(0).standard_normal((matrix.height, PANEL))
        residual = residual * np.sqrt(self.levels[-1].diagonal())[:, None]
        direction, products = np.zeros_like(residual), [np.inf]
        lengths: list[float] = []
        while len(lengths) < steps:
            solution = self(residual)
            products.append(float(np.vdot(residual, solution).real))
            if products[-1] <= 1e-20 * products[1]:
                break
            direction = solution + products[-1] / products[-2] * direction
            image = matrix @ direction
            lengths.append(products[-1] / float(np.vdot(direction, image).real))
            residual = residual - lengths[-1] * image
        alpha, rho = np.array(lengths), np.array(products[1 : len(lengths) + 1])
        beta = rho[1:] / rho[:-1]
        diagonal = 1 / alpha + np.append(0, beta / alpha[:-1])
        return float(scipy.linalg.eigvalsh_tridiagonal(diagonal, np.sqrt(beta) / alpha[:-1])[0])
