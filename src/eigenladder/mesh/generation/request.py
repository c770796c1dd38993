"""These records say what is asked of the mesh of an exact shape."""

from dataclasses import dataclass, field

# A curved solid's measures have this relative error by default. It is a judgement: less needs
# patches of a costly degree, and more would show in accurate eigenvalues.
FINEST_TOLERANCE = 1e-9
# This serves where little accuracy is wanted. It is a judgement with the same trade, and lies below
# the misfit at which `construction.as_asked` refuses a mesh.
ROUGH_TOLERANCE = 1e-5
# A shape is meshed at most so many times, once for each entry of `_PER_RADIUS`.
ATTEMPTS = 4

# These numbers of cells along a radius of curvature are tried in turn. They are a judgement: coarse
# cells may fold or misfit, and fine ones make every level dearer.
_PER_RADIUS = (1.0, 2.0, 3.0, 5.0)


@dataclass(frozen=True)
class FlatCells:
    """This asks that a thin shell be meshed with one layer of flat cells."""

    tolerance: float  # as in `Resolution`, and also relative to the thickness
    rim: float | None = None  # the width of a narrow row along its rim, in thicknesses
    stretch: float = 1.0  # the most by which cells are longer along a cylinder's axis than across


@dataclass(frozen=True)
class Resolution:
    """A resolution says how closely the mesh of a curved solid must follow it."""

    tolerance: float = FINEST_TOLERANCE  # the relative error of its volume, and of each face's area
    per_radius: float = 1.0  # the fewest cells along a radius of curvature
    flat_cells: FlatCells | None = None


@dataclass(frozen=True)
class MeshRequest:
    maxh: float | None = None
    resolution: Resolution = Resolution()
    shifts: list[list[float]] = field(default_factory=list)  # sides so far apart are meshed alike
    unit: float = 1.0  # of length, in millimetres
    attempt: int = 0  # a later one has smaller cells, since curved ones have folded or misfitted
    local_sizes: list[tuple[float, ...]] = field(default_factory=list)  # x, y and an edge length

    def per_radius(self, dim: int) -> float:
        """Return the number of cells along a radius of curvature for this attempt.

        In the plane cells are cheap, so they start from Netgen's default of 2.
        """
        first = _PER_RADIUS.index(self.resolution.per_radius if dim == 3 else 2)
        return _PER_RADIUS[min(first + self.attempt, ATTEMPTS - 1)]

    @property
    def is_last_attempt(self) -> bool:
        return self.attempt == ATTEMPTS - 1
