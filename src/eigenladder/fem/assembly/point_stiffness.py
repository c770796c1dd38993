"""Hold the matrices of diffusion and of elasticity by their quadrature rule.

Both are sums over the points of a weight, times the test function's gradient, times a flux of the
trial function's gradient. Multiplying a vector needs only the reference table and the cells' maps.
A cell's matrix comes from Gram matrices of its gradients, which BLAS forms near its peak speed.
"""

from dataclasses import dataclass
from itertools import combinations_with_replacement

import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.assembly.point_masses import weighted_grams
from eigenladder.fem.assembly.unassembled import CellOperator, contracted
from eigenladder.fem.spaces.numbering import Numbering
from eigenladder.machine.threads import in_chunks, in_threads

# A chunk has about so many points in a product, and so many gradients of functions in assembly.
# More would leave the cache, and fewer would spend the time on calls. Both are rules of thumb.
_POINTS, _GRADIENTS = 2**12, 2**17
# Two coefficients are proportional on a cell within this margin over round-off.
_ROUND_OFF = 1e-14


@dataclass(frozen=True)
class _OfGradients(CellOperator):
    numbering: Numbering  # of these cells alone
    slopes: Array  # (dim, points, functions) on the reference simplex
    maps: Array  # [c, k, i, q] is d xi_k / d x_i in cell c at point q, with xi the reference point

    def fluxes(self, cells: slice, gradients: Array) -> Array:
        """Return the weighted fluxes for gradients (fields, cells, vectors, dim, points)."""
        raise NotImplementedError

    def images(self, cells: slice, local: Array) -> Array:
        fluxes = self.fluxes(cells, self._gradients(cells, local))
        along = np.einsum("ckiq,fcviq->fcvkq", self.maps[cells], fluxes)
        return contracted(along.reshape(*local.shape[:3], -1), self._table)

    @property
    def chunk(self) -> int:
        return int(_POINTS // self.slopes.shape[1] + 1)

    @property
    def _table(self) -> Array:
        return self.slopes.reshape(-1, self.slopes.shape[2])

    def _gradients(self, cells: slice, local: Array) -> Array:
        along = contracted(local, self._table.T).reshape(*local.shape[:3], *self.slopes.shape[:2])
        return np.asarray(np.einsum("ckiq,fcvkq->fcviq", self.maps[cells], along))

    def _of_basis(self, cells: slice) -> Array:
        """Return the gradients (cells, points, dim, functions) of the basis functions."""
        maps = np.ascontiguousarray(self.maps[cells].transpose(0, 3, 2, 1))
        return np.asarray(maps @ self.slopes.swapaxes(0, 1))

    def _squares(self, weights: Array) -> Array:
        """Return the weighted integrals (cells, dim, functions) of the squared derivatives."""

        def term(pair: tuple[int, ...]) -> Array:
            first, second = pair
            metrics = self.maps[:, first] * self.maps[:, second] * weights[:, None]
            copies = 1 if first == second else 2
            return copies * contracted(metrics, self.slopes[first] * self.slopes[second])

        pairs = list(combinations_with_replacement(range(len(self.slopes)), 2))
        return np.asarray(sum(in_threads(term, pairs)))

    @property
    def _chunk_in_assembly(self) -> int:
        return _GRADIENTS // self.slopes.size + 1


@dataclass(frozen=True)
class PointDiffusion(_OfGradients):
    """This is the matrix of (a grad u, grad v)."""

    weights: Array  # (cells, points) of the mapped rule, times a

    def fluxes(self, cells: slice, gradients: Array) -> Array:
        return np.asarray(gradients * self.weights[cells, None, None])

    def diagonal(self) -> Array:
        return self.numbering.summed(self._squares(self.weights).sum(axis=1))

    def write_blocks(self, out: Array) -> None:
        def write(cells: slice) -> None:
            gradients = self._of_basis(cells)
            rows = gradients.reshape(len(gradients), -1, out.shape[-1])  # by point, then axis
            out[cells, 0, 0] = weighted_grams(rows, self.weights[cells].repeat(len(self.slopes), 1))

        in_chunks(write, len(out), self._chunk_in_assembly)

    def energy(self, left: Array, right: Array) -> Array:
        """Return Y^T A X. Each cell's first nodal value is subtracted, so nothing large cancels.

        That changes no gradient, as the nodal functions sum to one.
        """

        def gradients(vectors: Array, cells: slice) -> Array:
            dofs = self.numbering.dofs[cells]  # a fixed unknown has the number -1
            local = (vectors[dofs] * (dofs >= 0)[..., None]).mT[None]
            return self._gradients(cells, local - local[..., :1])

        def share(cells: slice) -> Array:
            of_right = gradients(right, cells)
            of_left = of_right if left is right else gradients(left, cells)
            all_but_vectors = (0, 1, 3, 4)
            return np.tensordot(of_left, self.fluxes(cells, of_right), (all_but_vectors,) * 2)

        return np.asarray(np.sum(in_chunks(share, len(self.weights), self.chunk), axis=0))


@dataclass(frozen=True)
class PointElasticity(_OfGradients):
    """This is the matrix of (2 mu eps(u), eps(v)) + (lame div u, div v)."""

    lame: Array  # (cells, points) the weights of the mapped rule, times that coefficient
    mu: Array  # likewise

    @property
    def fields(self) -> int:
        return len(self.slopes)

    def fluxes(self, cells: slice, gradients: Array) -> Array:
        stresses = (gradients + gradients.swapaxes(0, 3)) * self.mu[cells, None, None]
        pressures = np.einsum("icviq->cvq", gradients) * self.lame[cells, None]
        for axis in range(self.fields):
            stresses[axis, :, :, axis] += pressures
        return np.asarray(stresses)

    def diagonal(self) -> Array:
        shear = self._squares(self.mu)
        by_cell = self._squares(self.lame) + shear + shear.sum(axis=1, keepdims=True)
        return np.concatenate([self.numbering.summed(field) for field in by_cell.swapaxes(0, 1)])

    def write_blocks(self, out: Array) -> None:
        """Write K_ij = lame G_ij + mu G_ji + delta_ij mu (G_11 + ... + G_dd) for the fields i, j.

        If the coefficients are proportional on every cell, one Gram matrix G serves both. The
        study's checks keep mu positive.
        """
        dim, ratios = self.fields, self.lame / self.mu
        is_proportional = np.allclose(ratios, ratios[:, :1], rtol=_ROUND_OFF, atol=0)

        def write(cells: slice) -> None:
            gradients = self._of_basis(cells)

            def pairs(weights: Array) -> Array:
                """Integrate test functions' derivatives along i times trial functions' along j."""
                grams = weighted_grams(gradients.reshape(*gradients.shape[:2], -1), weights[cells])
                return grams.reshape(len(grams), dim, -1, dim, out.shape[-1]).swapaxes(2, 3)

            shear = pairs(self.mu)
            bulk = (
                shear * ratios[cells, :1, None, None, None] if is_proportional else pairs(self.lame)
            )
            np.add(bulk, shear.swapaxes(1, 2), out=out[cells])
            out[cells, range(dim), range(dim)] += np.einsum("ckkab->cab", shear)[:, None]

        in_chunks(write, len(out), self._chunk_in_assembly)
