"""Define the study of a file of forms. All that is known of its equation is in that file."""

from pathlib import Path
from typing import Annotated, Self

from pydantic import WithJsonSchema

from eigenladder.problems.common.periodic_problem import PeriodicProblem
from eigenladder.study.code_files import CodeFile
from eigenladder.study.forms_file import FormsFile
from eigenladder.study.model import PeriodicStudy


class CustomStudy(PeriodicStudy):
    """An equation of your own."""

    forms: Annotated[FormsFile, WithJsonSchema({"type": "string"})]
    """A Python file that defines forms(mesh, degree), relative to the study file. It is run."""

    def code_files(self, *schemes: str) -> list[CodeFile]:
        return [*super().code_files(*schemes), self.forms]

    def located_in(self, folder: Path) -> Self:
        return super().located_in(folder).model_copy(update={"forms": self.forms.read_in(folder)})


class Custom(PeriodicProblem[CustomStudy]):
    settings = CustomStudy
    reads_parameters = reads_inner_names = True

    def equation(self) -> str:
        return f"a(u, v) = λb(u, v), from {self.study.forms.file.name}"

    def check(self) -> list[str]:
        self.check_periods()
        return []
