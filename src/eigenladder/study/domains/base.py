"""What all domains share: making level 0, and telling its size before it is made."""

from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from eigenladder.errors import StudyError
from eigenladder.mesh.generation.request import Resolution
from eigenladder.mesh.simplices import Mesh
from eigenladder.study.keys import Model, Real, listed
from eigenladder.study.yaml_text import DECIMAL_COMMA

# An outline or a slit may have so many corners. This is a judgement: more take long to check and to
# mesh, and fewer would refuse finely drawn outlines.
MAX_CORNERS = 5000
# Up to so many cells, meshing a shape to count them takes a few seconds. A higher limit would slow
# the planning, and a lower one would leave more plans to a rough estimate.
COUNTED = 100_000


def _coordinates(dim: int) -> AfterValidator:
    def check(point: list[float]) -> list[float]:
        if len(point) != dim:
            raise StudyError(f"needs {dim} coordinates, but has {len(point)}. {DECIMAL_COMMA}")
        return point

    return AfterValidator(check)


Point2 = Annotated[list[Real], _coordinates(2)]
Point3 = Annotated[list[Real], _coordinates(3)]
Corners = Annotated[list[Point2], Field(min_length=3, max_length=MAX_CORNERS)]
Count = Annotated[int, Field(ge=1, le=10**7)]
Counts = Annotated[list[Count], BeforeValidator(listed, json_schema_input_type=Count | list[Count])]


class Domain(Model):
    shape: str

    has_straight_outline: ClassVar[bool] = False

    def resolved_to(self, resolution: Resolution) -> Self:
        """Return the domain, set to be meshed at this resolution if it is a curved solid."""
        return self

    @property
    def resolution(self) -> Resolution | None:
        """Return the resolution at which it is meshed, if it is of a kind that has one."""
        return None

    def mesh(self) -> Mesh:
        """Return level 0, which is made only once."""
        return self._mesh

    def periodic_mesh(self, shifts: list[list[float]]) -> Mesh:
        """Return level 0, meshed alike on sides one of the `shifts` apart if this kind can be."""
        return self.mesh()

    def generate(self) -> Mesh:
        """Make level 0 anew."""
        raise NotImplementedError

    def estimate(self) -> tuple[int, float]:
        """Return the dimension and roughly the cells of level 0, without meshing a shape."""
        raise NotImplementedError

    def size(self) -> tuple[int, float]:
        """Return the dimension and the number of cells, which are counted if that is cheap.

        The mesher may add many cells for small features, which `estimate` does not see.
        """
        dim, cells = self.estimate()
        if self.grid is not None or cells > COUNTED:
            return dim, cells
        # A plain shape's count only raises its estimate, so that no study gains a default level.
        return dim, max(len(self.mesh().cells), cells if self.is_plain else 0)

    @property
    def is_plain(self) -> bool:
        """Tell whether this is a bare grid or disk, or a polygon with only polygonal holes."""
        return False

    @property
    def is_curved(self) -> bool:
        """Tell whether level 0 has curved cells.

        A domain that is plain, or too large to be meshed for the answer, is judged by its outline.
        """
        if self.is_plain or self.estimate()[1] > COUNTED:
            return not self.has_straight_outline
        return self.mesh().curving is not None

    @property
    def grid(self) -> list[int] | None:
        """Return the cells along each axis, or None if the mesh is not structured."""
        return None

    def files(self) -> list[Path]:
        """Return the files that the mesh is read from."""
        return []

    def readers(self) -> list[str]:
        """Return the modules that are loaded by name to read those files."""
        return []

    @cached_property
    def _mesh(self) -> Mesh:
        return self.generate()


class CadDomain(Domain):
    """One that a CAD kernel may hold as a curved solid."""

    _resolution: Resolution = Resolution()

    def resolved_to(self, resolution: Resolution) -> Self:
        if resolution == self._resolution:
            return self
        copy = type(self).model_validate(dict(self))  # which has no mesh yet
        copy._resolution = resolution
        return copy

    @property
    def resolution(self) -> Resolution:
        return self._resolution


class Grid(Domain):
    has_straight_outline = True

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
        """Return the cells along each axis of the bounding box, as given or by default."""
        lengths = [high - low for low, high in zip(*self.box, strict=True)]
        if self.cells is None:
            return [2 * round(length / min(lengths)) for length in lengths]
        return self.cells * len(lengths) if len(self.cells) == 1 else self.cells

    @property
    def grid(self) -> list[int] | None:
        return self.counts if self.is_plain else None
