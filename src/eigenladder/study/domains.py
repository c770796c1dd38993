"""The `domain` of a study: each kind checks its own settings and makes the mesh of level 0."""

from collections.abc import Mapping
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, PositiveFloat, model_validator

from eigenladder.arrays import Array
from eigenladder.errors import StudyError, suggestion
from eigenladder.mesh import generated, grids, polygons
from eigenladder.mesh.simplices import Mesh
from eigenladder.study.keys import Lower, Model, listed, lower, validate
from eigenladder.study.reading import DECIMAL_COMMA

MAX_CORNERS = 5000


def _coordinates(dim: int) -> AfterValidator:
    def check(point: list[float]) -> list[float]:
        if len(point) != dim:
            raise StudyError(f"needs {dim} coordinates, but has {len(point)}. {DECIMAL_COMMA}")
        return point

    return AfterValidator(check)


Point2 = Annotated[list[float], _coordinates(2)]
Point3 = Annotated[list[float], _coordinates(3)]
Loop = Annotated[list[Point2], Field(min_length=3, max_length=MAX_CORNERS)]
Count = Annotated[int, Field(ge=1, le=10**7)]
Counts = Annotated[list[Count], BeforeValidator(listed, json_schema_input_type=Count | list[Count])]


class Domain(Model):
    shape: str

    def mesh(self) -> Mesh:
        raise NotImplementedError

    def size(self) -> tuple[int, float]:
        """The dimension and roughly the number of cells on level 0, found without meshing."""
        raise NotImplementedError

    def files(self) -> list[Path]:
        """Those that the mesh is read from."""
        return []


class Grid(Domain):
    box: list[Any]
    cells: Counts | None = None
    """Cells across the bounding box on level 0: one number for all axes, or one for each.
    By default two across the shortest side, and nearly square."""

    @model_validator(mode="after")
    def _check_grid(self) -> Self:
        if len(self.box) != 2 or any(low >= high for low, high in zip(*self.box, strict=True)):
            raise StudyError(
                "box: give the lowest corner, then the highest, as in [[0, 0], [2, 1]]."
            )
        if self.cells is not None and len(self.cells) not in (1, len(self.box[0])):
            raise StudyError("cells: give one number, or one for each axis.")
        return self

    @property
    def counts(self) -> list[int]:
        lengths = [high - low for low, high in zip(*self.box, strict=True)]
        if self.cells is None:
            return [2 * round(length / min(lengths)) for length in lengths]
        return self.cells * len(lengths) if len(self.cells) == 1 else self.cells


class PlanarGrid(Grid):
    box: list[Point2] = [[0, 0], [1, 1]]
    """The lower left and upper right corners of the bounding box."""
    diagonal: Annotated[Literal["up", "down", "alternating"], Lower] = "up"
    """How squares are cut: / or \\, or / where i + j is even and \\ elsewhere."""


class Rectangle(PlanarGrid):
    shape: Annotated[Literal["rectangle"], Lower]

    def mesh(self) -> Mesh:
        return grids.planar_grid(self.box, self.counts, self.diagonal, None)

    def size(self) -> tuple[int, float]:
        return 2, 2 * prod(self.counts)


class LShape(PlanarGrid):
    shape: Annotated[Literal["lshape"], Lower]
    removed: Annotated[Literal["upper_right", "upper_left", "lower_right", "lower_left"], Lower] = (
        "upper_right"
    )
    """The quarter of the box that is left out."""

    @model_validator(mode="after")
    def _check_even(self) -> Self:
        if any(count % 2 for count in self.counts):
            raise StudyError("cells: the notch must lie on the grid. Give an even number.")
        return self

    def mesh(self) -> Mesh:
        return grids.planar_grid(self.box, self.counts, self.diagonal, self.removed)

    def size(self) -> tuple[int, float]:
        return 2, 1.5 * prod(self.counts)


class Box(Grid):
    shape: Annotated[Literal["box"], Lower]
    box: list[Point3] = [[0, 0, 0], [1, 1, 1]]
    """The lowest and highest corners."""

    def mesh(self) -> Mesh:
        return grids.spatial_grid(self.box, self.counts)

    def size(self) -> tuple[int, float]:
        return 3, 6 * prod(self.counts)


class Disk(Domain):
    shape: Annotated[Literal["disk"], Lower]
    radius: PositiveFloat = 1
    centre: Point2 = [0, 0]
    maxh: PositiveFloat | None = None
    """The edge length on level 0. By default half the radius."""

    def mesh(self) -> Mesh:
        return generated.disk_mesh(np.array(self.centre), self.radius, self.maxh or self.radius / 2)

    def size(self) -> tuple[int, float]:
        across = min(self.radius / (self.maxh or self.radius / 2), 1e9)
        return 2, max(8, 7 * across**2)


class Polygon(Domain):
    shape: Annotated[Literal["polygon"], Lower] = "polygon"
    polygon: Loop
    """The corners, in either orientation."""
    holes: list[Loop] = []
    """Polygons to cut out. Their boundaries are named hole1, hole2 and so on."""
    sides: list[str] | None = None
    """A name for each side, from the first corner on. By default side1, side2 and so on."""
    maxh: PositiveFloat | None = None
    """The edge length on level 0. By default the area over the perimeter."""

    @property
    def loops(self) -> list[Array]:
        """Without the repeated first corner with which some programs close a loop."""
        closed = [self.polygon, *self.holes]
        return [np.array(loop[:-1] if loop[0] == loop[-1] else loop) for loop in closed]

    @model_validator(mode="after")
    def _check_polygon(self) -> Self:
        outline, *holes = self.loops
        if min(map(len, self.loops)) < 3:
            raise StudyError("polygon: an outline or hole needs three different corners. Add one.")
        polygons.check_loops(outline, holes)
        if self.sides is not None and len(self.sides) != len(outline):
            raise StudyError(
                f"sides: give {len(outline)} names, one for each side; they may repeat."
            )
        return self

    def _measures(self) -> tuple[float, float, float]:
        outline, *holes = (abs(polygons.signed_area(loop)) for loop in self.loops)
        area, perimeter = outline - sum(holes), sum(map(polygons.perimeter, self.loops))
        return area, perimeter, self.maxh or area / perimeter

    def mesh(self) -> Mesh:
        outline, *holes = self.loops
        names = list(self.sides or (f"side{number + 1}" for number in range(len(outline))))
        names += [f"hole{number}" for number, hole in enumerate(holes, start=1) for _ in hole]
        return generated.polygon_mesh(self.loops, names, self._measures()[2])

    def size(self) -> tuple[int, float]:
        area, perimeter, maxh = self._measures()
        maxh = max(maxh, 1e-9 * perimeter)
        return 2, max(2.2 * area / maxh**2, perimeter / maxh / 2, len(self.loops[0]) - 2)


class File(Domain):
    shape: Annotated[Literal["file"], Lower] = "file"
    file: Path
    """A Gmsh (.msh) or Netgen (.vol, .vol.gz) mesh, relative to the study file."""
    _mesh: Mesh | None = None

    def mesh(self) -> Mesh:
        from eigenladder.mesh.files.interpreting import read_mesh

        if self._mesh is None:
            self._mesh = read_mesh(self.file)
        return self._mesh

    def size(self) -> tuple[int, float]:
        return self.mesh().dim, len(self.mesh().cells)

    def files(self) -> list[Path]:
        return [self.file]


SHAPES: dict[str, type[Domain]] = {
    "rectangle": Rectangle,
    "lshape": LShape,
    "box": Box,
    "disk": Disk,
    "polygon": Polygon,
    "file": File,
}


def select_domain(data: Any) -> Domain:
    if isinstance(data, str):
        data = {"shape": data}
    if not isinstance(data, Mapping):
        raise StudyError("expected a shape, a polygon or a file, as in {shape: rectangle}.")
    implied = next((key for key in ("polygon", "file") if key in data), None)
    shape = lower(data.get("shape", implied))
    if shape is None:
        found = ", ".join(map(str, data)) or "none"
        raise StudyError(f"needs the key shape, polygon or file; its keys are: {found}.")
    if not isinstance(shape, str) or shape not in SHAPES:
        raise StudyError(f"shape: '{shape}' is not known. {suggestion(str(shape), SHAPES)}")
    return validate(SHAPES[shape], data)
