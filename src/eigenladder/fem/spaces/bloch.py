"""The condition u(x + d) = exp(i k.d) u(x), as a matrix from the free unknowns to all."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import coo_array, csr_array

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.spaces.numbering import Numbering, Space
from eigenladder.mesh.boundaries.periodic import Period
from eigenladder.mesh.geometry import components

Ties = tuple[Array, Array, Array]  # unknowns, the unknowns that they follow, and the factors


@dataclass(frozen=True)
class Bloch:
    periods: list[Period]
    phases: Array  # one for each period; real if they are all 1 or -1
    is_on_a_band: bool = False  # a wave vector was given, so this is one of a continuum of cases

    @classmethod
    def of(cls, periods: list[Period], wavevector: list[float] | None) -> "Bloch":
        shifts = np.array([period.shift for period in periods])
        phases = np.exp(1j * shifts @ (wavevector or np.zeros(shifts.shape[1])))
        is_real = np.abs(phases.imag).max() < 1e-13
        return cls(periods, phases.real.round() if is_real else phases, wavevector is not None)

    def generic(self, size: float = 1) -> "Bloch":
        """On a band: with angles of about this size, of which no combination is a whole turn."""
        angles = size * np.pi ** (1 / np.arange(2, 2 + len(self.periods)))
        return replace(self, phases=np.exp(1j * angles)) if self.is_on_a_band else self

    def ties(self, space: Space) -> Ties:
        """An eliminated unknown, numbered -1, takes its partner with it."""
        mesh, dofs, parts = space.mesh, space.numbering.dofs, []
        lies_on = np.array(
            [[f not in s for s in space.basis.supports] for f in range(mesh.dim + 1)]
        )
        for period, phase in zip(self.periods, self.phases, strict=True):
            cell, partner, images = period.pairs(mesh)
            turns, kind = np.unique(images, axis=0, return_inverse=True)
            tables = space.basis.expand(space.basis, np.eye(mesh.dim + 1)[turns])
            pair, function = np.nonzero(lies_on[partner[:, 1]])
            source = np.abs(tables).argmax(axis=2)[kind[pair], function]
            signs = np.sign(tables[kind[pair], function, source])
            parts.append(
                (dofs[partner[pair, 0], function], dofs[cell[pair], source], phase * signs)
            )
        own, followed, factors = map(np.concatenate, zip(*parts, strict=True))
        return own, followed, factors


def periodic(space: Space, periods: list[Period]) -> Space:
    """The nodal space in which nodes one period apart are one unknown."""
    own, followed, _ = Bloch.of(periods, None).ties(space)
    unknown = components(np.column_stack([own, followed]), space.size)
    return Space(space.mesh, space.basis, Numbering.of(unknown[space.numbering.dofs]))


def tied(size: int, own: Array, followed: Array, factors: Array) -> Sparse:
    """Orthonormal columns that span all x with x[own] = factors * x[followed] and x[-1] = 0."""
    own, followed = own % (size + 1), followed % (size + 1)
    group = components(np.column_stack([own, followed]), size + 1)
    values = np.zeros(size + 1, factors.dtype)
    values[np.unique(group, return_index=True)[1]] = 1
    while (values == 0).any():
        for known, unknown, ratio in ((followed, own, factors), (own, followed, 1 / factors)):
            ready = (values[known] != 0) & (values[unknown] == 0)
            values[unknown[ready]] = (ratio * values[known])[ready]
    # A group whose ties contradict one another is zero.
    is_zero = np.isin(
        group, [group[size], *group[own[np.abs(values[own] - factors * values[followed]) > 1e-9]]]
    )
    kept = np.flatnonzero(~is_zero)
    _, columns, counts = np.unique(group[kept], return_inverse=True, return_counts=True)
    entries = (
        values[kept] / np.sqrt(counts[columns]),
        (kept.astype(np.int32), columns.astype(np.int32)),
    )
    return csr_array(coo_array(entries, (size, len(counts))))
