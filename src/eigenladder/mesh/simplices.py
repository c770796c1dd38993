"""The mesh record and its topology."""

from collections.abc import Collection
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError, suggestion
from eigenladder.mesh.curved_cells import Curving

Names = dict[str, list[int]]

# A message lists this many names, about a line. More would bury it, and fewer would say too little.
_NAMES_SHOWN = 12


@dataclass(frozen=True, eq=False)
class Mesh:
    """This is a conforming mesh of simplices.

    The vertices of each cell ascend, so neighbours see a shared edge or face in the same
    orientation, and one reference element serves every cell. Facet j lies opposite vertex j.
    """

    points: Array  # (points, dim)
    cells: Array  # (cells, dim + 1)
    regions: Array  # (cells,) tag of each cell
    sides: Array  # (cells, dim + 1) tag of each boundary facet; -1 in the interior
    side_names: Names  # names may overlap, so each stands for several tags
    region_names: Names
    curving: Curving | None = None
    notes: tuple[str, ...] = ()  # what users should know of the way here
    numbers: dict[str, dict[str, str]] = field(default_factory=dict)  # a file's, for the names
    inner: dict[str, Array] = field(default_factory=dict)  # named facets inside level 0, as masks
    interfaces: dict[str, Array] = field(default_factory=dict)  # those that refinement hands down
    thickness: float | None = None  # if we have meshed a thin shell with one layer of flat cells

    # These say where each cell lies in its parent, and `refinement.red.lineage` reads them.
    kinds: Array | None = None
    parents: Array | None = None
    placements: Array | None = None

    @property
    def dim(self) -> int:
        return int(self.points.shape[1])

    @cached_property
    def extent(self) -> float:
        """The longest side of the bounding box is the domain's unit of length."""
        return float(np.ptp(self.points, axis=0).max())

    @cached_property
    def edges(self) -> tuple[Array, Array]:
        """Return each cell's edge numbers, and the ends of the edges in lexicographic order."""
        low, high = np.array(list(combinations(range(self.dim + 1), 2))).T
        count = len(self.points)
        keys, numbers = _rank(self.cells[:, low].astype(np.int64) * count + self.cells[:, high])
        return numbers, np.column_stack(np.divmod(keys, count)).astype(np.int32)

    @cached_property
    def faces(self) -> Array:
        """Return the face numbers of each tetrahedron."""
        first_edge, last_vertex = [0, 0, 1, 3], [2, 3, 3, 3]
        keys = self.edges[0][:, first_edge].astype(np.int64) * len(self.points)
        return _rank(keys + self.cells[:, last_vertex])[1]

    def entities(self, dim: int) -> Array:
        """Return the numbers of each cell's sub-simplices of dimension `dim`.

        They stand in the order in which `combinations` lists their vertices.
        """
        if dim == self.dim:
            return np.arange(len(self.cells), dtype=np.int32)[:, None]
        if dim == 0:
            return self.cells
        return self.edges[0] if dim == 1 else self.faces

    @property
    def facets(self) -> Array:
        """Return the number of the facet opposite each vertex of each cell."""
        return self.entities(self.dim - 1)[:, ::-1]

    def facet_vertices(self, marked: Array) -> Array:
        """Return a row of vertices for each facet that a (cells, dim + 1) mask marks."""
        cell, facet = np.nonzero(marked)
        others = np.array(list(combinations(range(self.dim + 1), self.dim))[::-1])
        return np.take_along_axis(self.cells[cell], others[facet], axis=1)

    def twins(self) -> Array:
        """Return the flat position of each (cell, facet) as the neighbour sees it, or -1."""
        facets = self.facets.ravel()
        position = np.arange(facets.size)
        other = np.bincount(facets, position).astype(np.int64)[facets] - position
        return np.where(self.sides < 0, other.reshape(self.cells.shape), -1)

    def boundary(self, names: list[str] | None = None) -> Array:
        """Return a (cells, dim + 1) mask of the named boundary facets, or by default of all."""
        if names is None:
            return self.sides >= 0
        tags = [tag for name in names for tag in self.tags(name, "boundary")]
        return np.isin(self.sides, tags)

    def has_cells_of(self, other: "Mesh") -> bool:
        return np.array_equal(self.cells, other.cells) and np.array_equal(self.points, other.points)

    def as_level_0(self) -> "Mesh":
        """Return the same mesh without the record of its parents."""
        return replace(self, kinds=None, parents=None, placements=None)

    def part(self, cells: Array) -> "Mesh":
        """Return these cells as a mesh by themselves, for a search that refines them further."""
        used, renumbered = np.unique(self.cells[cells], return_inverse=True)
        curving = self.curving and replace(self.curving.within(cells), rim_only=False)
        return replace(
            self,
            points=self.points[used],
            cells=renumbered,
            regions=self.regions[cells],
            sides=self.sides[cells],
            interfaces={name: marked[cells] for name, marked in self.interfaces.items()},
            curving=curving,
        )

    def describe(self, marked: Array) -> str:
        """Describe the marked boundary facets by the names that cover them."""
        if np.array_equal(marked, self.boundary()):
            return "the whole boundary"
        tags = set(np.unique(self.sides[marked]).tolist())
        names, left = [], set(tags)
        for name, tags_of_name in self.side_names.items():
            if tags.issuperset(tags_of_name) and left.intersection(tags_of_name):
                names.append(name)
                left.difference_update(tags_of_name)
        names += ["the rest"] * bool(left)
        return ", ".join(names[:_NAMES_SHOWN]) + (", …" if len(names) > _NAMES_SHOWN else "")

    def tags(self, name: str, kind: str) -> list[int]:
        """Return the tags that a name stands for. `kind` is "boundary" or "region"."""
        names = self.side_names if kind == "boundary" else self.region_names
        return names[self.look_up(name, names, kind)]

    def look_up(self, name: str, names: Collection[str], kind: str) -> str:
        """Return the one of `names` that the user means by `name`, or raise StudyError.

        It may be given by its number in the file, or in any letter case that leaves no doubt.
        """
        wanted = name if name in names else self.numbers.get(kind, {}).get(name, name)
        matches = [wanted] if wanted in names else [n for n in names if n.lower() == wanted.lower()]
        if len(matches) != 1:
            why = "".join(f" {note}" for note in self.notes if f"'{name}'" in note)
            raise StudyError(
                f"the mesh has no {kind} named '{name}'.{why} {suggestion(name, names)}"
            )
        return matches[0]


def _rank(keys: Array) -> tuple[Array, Array]:
    """Return the distinct keys in rising order, and the place of each key among them."""
    unique, inverse = np.unique(keys, return_inverse=True)
    return unique, inverse.reshape(keys.shape).astype(np.int32)
