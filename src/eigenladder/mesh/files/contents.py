"""These records hold what a reader finds in a file, with no judgement of it."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from eigenladder.arrays import Array
from eigenladder.mesh.files.elements import CORNERS, vtk_nodes

PERIODIC = "The file's periodic sides are ignored: they are ordinary boundaries in this study."


@dataclass(frozen=True)
class Block:
    """A block holds cells of one kind in the same groups. A cell may stand in several blocks."""

    shape: str  # a key of `elements.CORNERS`
    nodes: Array  # rows of point numbers, the corners first
    names: tuple[str, ...] = ()
    order: int = 1
    reference: Array | None = None  # above order 1: where each node lies in the reference cell

    @classmethod
    def in_vtk_order(cls, shape: str, nodes: Array, *names: str) -> "Block":
        """Return a block of linear or quadratic cells whose nodes stand in VTK's order.

        Abaqus, MED and XDMF order their nodes in that way too.
        """
        count = nodes.shape[1]
        order = 1 if count == len(CORNERS[shape]) else 2
        return cls(shape, nodes.astype(np.int64), names, order, vtk_nodes(shape)[:count])


@dataclass(frozen=True)
class Contents:
    points: Array
    blocks: list[Block]
    notes: tuple[str, ...] = ()
    # For each dimension, this maps the numbers of named groups to their names.
    numbers: dict[int, dict[str, str]] = field(default_factory=dict)
    node_sets: dict[str, Array] = field(default_factory=dict)

    # An exact shape gives its measure, and that of each named side.
    measures: tuple[float, dict[str, float]] | None = None
    least_defect: float = 0.0  # of its curved cells, whatever those measures show
    thickness: float | None = None  # as in `Mesh`


def group_names(named: dict[int, str]) -> tuple[dict[int, tuple[str, ...]], dict[str, str]]:
    """Return the names of each numbered group, and the numbers that merely stand for a name.

    Where groups share a name, each keeps its number as a second name.
    """
    sharers = Counter(named.values())
    numbers = {str(number): name for number, name in named.items() if sharers[name] == 1}
    return {
        number: (name,) if str(number) in numbers else (name, str(number))
        for number, name in named.items()
    }, numbers


def in_space(points: Array) -> Array:
    """Pad the points with zeros to three coordinates each."""
    return np.pad(points.astype(float), ((0, 0), (0, 3 - points.shape[1])))
