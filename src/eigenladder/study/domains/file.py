"""A mesh or CAD file as a domain."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import model_validator

from eigenladder.errors import StudyError
from eigenladder.mesh.files.formats import companions, is_cad, reader_of
from eigenladder.mesh.simplices import Mesh
from eigenladder.study.domains.base import Domain
from eigenladder.study.keys import BoundaryNames, Lower, Positive


class File(Domain):
    shape: Annotated[Literal["file"], Lower] = "file"
    file: Path
    """A mesh, or a STEP or BREP file, relative to the study file."""
    maxh: Positive | None = None
    """For STEP and BREP: the longest edge on level 0. By default half the shape's size."""
    slits: BoundaryNames | None = None
    """Named curves or surfaces inside, which become boundaries with two faces."""

    @model_validator(mode="after")
    def _check_maxh(self) -> Self:
        if self.maxh and not is_cad(self.file):
            raise StudyError("maxh: this file is a mesh already. Remove it, and use `refinements`.")
        return self

    def generate(self) -> Mesh:
        from eigenladder.mesh.files.interpreting import read_mesh

        return read_mesh(self.file, self.maxh)

    def estimate(self) -> tuple[int, float]:
        return self.mesh().dim, len(self.mesh().cells)

    def files(self) -> list[Path]:
        return [self.file, *companions(self.file)]

    def readers(self) -> list[str]:
        return [reader_of(self.file).module]
