"""A set of eigenpairs, as schemes hand them on."""

from dataclasses import dataclass, field, replace

import numpy as np

from eigenladder.arrays import Array

# Eigenvalues that agree this closely are copies of one multiple eigenvalue.
SAME_VALUE = 1e-8


@dataclass(frozen=True)
class Modes:
    """It may hold more pairs than were asked for: the rest of a cluster, or guards."""

    values: Array
    vectors: Array  # one column each
    left: Array | None = None  # y with y^T A = lambda y^T B, where the pencil is not symmetric
    beyond: float = np.inf  # the next eigenvalue above these, where it is known
    columns: dict[str, Array] = field(default_factory=dict)  # further output, one entry a pair
    extras: dict[str, Array] = field(default_factory=dict)  # further output of any shape
    notes: tuple[str, ...] = ()

    @property
    def duals(self) -> Array:
        return self.vectors.conj() if self.left is None else self.left

    def take(self, positions: Array | slice) -> "Modes":
        return replace(
            self,
            values=self.values[positions],
            vectors=self.vectors[:, positions],
            left=None if self.left is None else self.left[:, positions],
            columns={name: column[positions] for name, column in self.columns.items()},
        )

    def noting(self, *notes: str) -> "Modes":
        return replace(self, notes=(*self.notes, *notes))


def clusters(values: Array, scale: float) -> list[Array]:
    """The positions of each multiple eigenvalue. `scale` sets the tolerance near zero."""
    groups: list[list[int]] = []
    for position, value in enumerate(values):
        tolerance = SAME_VALUE * max(abs(value), scale)
        group = next((g for g in groups if abs(values[g[0]] - value) <= tolerance), None)
        if group is None:
            groups.append([position])
        else:
            group.append(position)
    return [np.array(group) for group in groups]


def whole_clusters(values: Array, count: int, scale: float) -> int:
    """`count`, raised so that it cuts no multiple eigenvalue."""
    return max(int(group[-1]) + 1 for group in clusters(values, scale) if group[0] < count)
