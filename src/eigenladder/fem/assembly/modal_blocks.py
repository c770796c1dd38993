"""Let matrices in NGSolve's modal basis of L2 act on our nodal unknowns, cell by cell."""

from functools import cached_property

import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.assembly import cellwise
from eigenladder.fem.assembly.unassembled import Unassembled
from eigenladder.fem.spaces.numbering import Space
from eigenladder.machine.threads import in_chunks

# A chunk has about this many entries of cell matrices. More would leave the cache, and fewer would
# spend the time on calls. The value is a rule of thumb.
_ENTRIES = 2**17


class ModalOperator(Unassembled):
    """Such a matrix acts on each cell, in the basis of NGSolve's L2 space."""

    def __init__(self, space: Space) -> None:
        self.numbering, self.to_modal = space.numbering, cellwise.nodal_to_modal(space.basis)

    def images(self, modal: Array) -> Array:
        """Apply the cells' matrices to coefficients (fields, cells, functions, vectors)."""
        raise NotImplementedError

    def __matmul__(self, vectors: Array) -> Array:
        by_field = vectors.reshape(-1, self.numbering.size, vectors.shape[1])
        nodal = np.pad(by_field, ((0, 0), (0, 1), (0, 0)))[:, self.numbering.dofs]
        images = self.to_modal.T @ self.images(self.to_modal @ nodal)
        summing = self.numbering.incidence
        return np.vstack([summing @ image.reshape(-1, vectors.shape[1]) for image in images])


class CellMatrices(ModalOperator):
    """This operator holds the matrix of each cell."""

    fields = 1

    def __init__(self, space: Space, blocks: Array) -> None:
        super().__init__(space)
        self._blocks, self._chunk = blocks, max(_ENTRIES // self.to_modal.size, 1)

    def images(self, modal: Array) -> Array:
        return self._blocks @ modal

    def write_blocks(self, out: Array) -> None:
        def convert(part: slice) -> None:
            out[part, 0, 0] = self.to_modal.T @ self._blocks[part] @ self.to_modal

        in_chunks(convert, len(out), self._chunk)

    def diagonal(self) -> Array:
        return self._diagonal

    @cached_property
    def _diagonal(self) -> Array:
        def of_cells(part: slice) -> Array:
            return np.einsum("ij,cij->cj", self.to_modal, self._blocks[part] @ self.to_modal)

        by_cell = np.vstack(in_chunks(of_cells, len(self._blocks), self._chunk))
        return self.numbering.incidence @ by_cell.ravel()
