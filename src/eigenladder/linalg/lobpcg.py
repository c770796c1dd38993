"""Knyazev's locally optimal block preconditioned conjugate gradient method.

A is positive definite and B may be singular, so it seeks the largest mu in B x = mu A x and
keeps its vectors A-orthonormal. Images A x and B x exist only chunk by chunk, in the cache.
"""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from eigenladder.arrays import Array
from eigenladder.linalg.vcycle import Operator
from eigenladder.threads import in_chunks

_DEPENDENT = 1e-10


class Lobpcg:
    def __init__(
        self, a: Operator, b: Operator, preconditioner: Callable[[Array], Array], start: Array
    ) -> None:
        """It takes `start` over and overwrites it."""
        self.a, self.b, self.preconditioner = a, b, preconditioner
        self.vectors, self.width = start, start.shape[1]
        self._chunk = max(1024, 2**15 // self.width)
        self._residuals = np.empty_like(start)
        self._blocks = [start]  # then also the previous directions
        self._grams = self._against([start], start)
        self._rayleigh_ritz(self._blocks, self._grams)

    def step(self) -> Array:
        """Improve the vectors, and return r^T T r of each as it was before the step.

        That is near the relative error of its eigenvalue, if T is good and the gap is wide.
        """

        def residual(part: slice) -> None:
            out = self._residuals[part]
            np.multiply(self.b.rows(part, self.vectors), -self.values, out=out)
            self.a.rows(part, self.vectors, out)

        in_chunks(residual, len(self.vectors), self._chunk)
        search = self.preconditioner(self._residuals)
        blocks = [*self._blocks, search]
        new = self._against(blocks, search)
        known = len(self._grams[0])
        grams = [
            np.block([[old, more[:known]], [more.T]])
            for old, more in zip(self._grams, new, strict=True)
        ]
        energies = np.abs(np.diag(self._residuals_against(search)))
        self._rayleigh_ritz(blocks, np.array(grams))
        return energies

    def _residuals_against(self, search: Array) -> Array:
        parts = in_chunks(
            lambda part: self._residuals[part].T @ search[part], len(search), self._chunk
        )
        return np.asarray(np.sum(parts, axis=0))

    def _against(self, blocks: list[Array], new: Array) -> Array:
        """S^T A new and S^T B new, where S holds the blocks side by side."""

        def products(part: slice) -> Array:
            images = self.a.rows(part, new), self.b.rows(part, new)
            return np.array(
                [np.vstack([block[part].T @ image for block in blocks]) for image in images]
            )

        return np.asarray(np.sum(in_chunks(products, len(new), self._chunk), axis=0))

    def _rayleigh_ritz(self, blocks: list[Array], grams: Array) -> None:
        width = self.width
        grams = (grams + grams.transpose(0, 2, 1)) / 2
        basis = _orthonormal(grams[0], np.eye(len(grams[0]))[:, :width], 0.0)
        rest = np.eye(len(grams[0]))[:, width:]
        rest = rest / np.sqrt(np.maximum(np.diag(grams[0])[width:], np.finfo(float).tiny))
        rest -= basis @ (basis.T @ grams[0] @ rest)
        basis = np.hstack([basis, _orthonormal(grams[0], rest, _DEPENDENT)])
        reciprocals, rotation = scipy.linalg.eigh(
            basis.T @ grams[1] @ basis, basis.T @ grams[0] @ basis
        )
        self.values = 1 / reciprocals[::-1][:width]
        best = basis @ rotation[:, ::-1][:, :width]

        own, *others = np.split(best, len(blocks))
        if len(blocks) == 2:
            self._blocks = [self.vectors, np.empty_like(self.vectors)]

        def combine(part: slice) -> None:
            rotated = self.vectors[part] @ own
            if others:
                direction = blocks[-1][part] @ others[-1]
                if len(others) == 2:
                    direction += blocks[1][part] @ others[0]
                self._blocks[1][part] = direction
                rotated += direction
            self.vectors[part] = rotated

        in_chunks(combine, len(self.vectors), self._chunk)
        change = np.hstack([best, np.vstack([0 * own, *others])]) if others else best
        self._grams = change.T @ grams @ change


def _orthonormal(gram: Array, vectors: Array, threshold: float) -> Array:
    """A gram-orthonormal basis of the span, without directions shorter than the threshold."""
    lengths, axes = np.linalg.eigh(vectors.T @ gram @ vectors)
    kept = lengths > threshold
    return np.asarray(vectors @ axes[:, kept] / np.sqrt(lengths[kept]))
