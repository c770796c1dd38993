"""What a reader finds in a file, with no judgement of it."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from eigenladder.arrays import Array
from eigenladder.mesh.files.elements import CORNERS, vtk_nodes

PERIODIC = "The file's periodic sides are ignored: they are ordinary boundaries in this study."


@dataclass(frozen=True)
class Block:
    """Cells of one kind, all in the same groups. A cell may stand in several blocks."""

    shape: str  # a key of `elements.CORNERS`
    nodes: Array  # rows of point numbers, the corners first
    names: tuple[str, ...] = ()
    order: int = 1
    reference: Array | None = None  # above order 1: where each node lies in the reference cell

    @classmethod
    def in_vtk_order(cls, shape: str, nodes: Array, *names: str) -> "Block":
        """Linear or quadratic cells. Abaqus, MED and XDMF order their nodes as VTK does."""
        count = nodes.shape[1]
        order = 1 if count == len(CORNERS[shape]) else 2
        return cls(shape, nodes.astype(np.int64), names, order, vtk_nodes(shape)[:count])


@dataclass(frozen=True)
class Contents:
    points: Array
    blocks: list[Block]
    notes: tuple[str, ...] = ()
    numbers: dict[int, dict[str, str]] = field(
        default_factory=dict
    )  # of named groups, by dimension
    node_sets: dict[str, Array] = field(default_factory=dict)

    # Of an exact shape: its own measure, and that of each named side.
    measures: tuple[float, dict[str, float]] | None = None


def group_names(named: dict[int, str]) -> tuple[dict[int, tuple[str, ...]], dict[str, str]]:
    """The names of each numbered group, and the numbers that are only another word for a name."""
    sharers = Counter(named.values())
    numbers = {str(number): name for number, name in named.items() if sharers[name] == 1}
    return {
        number: (name,) if str(number) in numbers else (name, str(number))
        for number, name in named.items()
    }, numbers


def in_space(points: Array) -> Array:
    """With three coordinates each."""
    return np.pad(points.astype(float), ((0, 0), (0, 3 - points.shape[1])))
