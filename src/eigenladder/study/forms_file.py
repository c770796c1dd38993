"""A user's file of forms: the one place where a study runs code.

Its text is part of the study's settings. So an edit reruns that study alone, and a job runs the
text that was submitted.
"""

import ast
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from pydantic import model_validator

from eigenladder.errors import StudyError
from eigenladder.study.keys import Model

_MODULE = "eigenladder_forms"


class FormsFile(Model):
    file: Path
    source: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value

    def read_in(self, folder: Path) -> "FormsFile":
        path = folder / self.file.expanduser()
        try:
            return FormsFile(file=path, source=self.source or decode_source(path.read_bytes()))
        except (OSError, ValueError, SyntaxError) as error:
            raise StudyError(
                f"forms: {path} cannot be read ({getattr(error, 'strerror', error)}). Name a "
                "Python file in UTF-8, relative to the study file."
            ) from None

    def call(self, mesh: Any, degree: int, parameters: Mapping[str, float]) -> Any:
        """It is given only those parameters that it takes."""
        with self.blamed():
            forms = _function(str(self.file), self.source or "")
            taken = inspect.signature(forms).parameters
            takes_all = any(each.kind is each.VAR_KEYWORD for each in taken.values())
            return forms(
                mesh, degree, **{k: v for k, v in parameters.items() if takes_all or k in taken}
            )

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """A failure inside is shown with the user's own lines, and none of ours."""
        try:
            yield
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            numbers = [frame.lineno or 1 for frame in frames if frame.filename == str(self.file)]
            # NGSolve appends every signature of the function that was called.
            text = str(error).strip().partition("\n")[0].partition(" The following argument")[0]
            if isinstance(error, SyntaxError) and error.filename == str(self.file):
                numbers, text = [error.lineno or 1], error.msg
            if not isinstance(error, StudyError):
                text = f"{type(error).__name__}: {text}"
            lines = [*(self.source or "").split("\n"), ""]
            places = [f"{self.file}, line {k}: {lines[k - 1].strip()}" for k in numbers[-3:]]
            message = [*places, text] if places else [f"{self.file}: {text}"]
            raise StudyError("\n".join(f"forms: {line}" for line in message)) from None

    def mentions(self, name: str) -> bool:
        return re.search(rf"[\"'|]{re.escape(name)}[\"'|]", self.source or "") is not None

    def boundary_names(self) -> list[str]:
        """The plain names that it gives as `dirichlet=`, or to `ds` or `Boundaries`."""
        nodes: list[ast.expr] = []
        for node in ast.walk(ast.parse(self.source or "")):
            if isinstance(node, ast.keyword) and (node.arg or "").startswith("dirichlet"):
                nodes.append(node.value)
            elif isinstance(node, ast.Call) and re.search(
                r"\b(ds|Boundaries)$", ast.unparse(node.func)
            ):
                nodes += node.args[:1]
        texts = [
            str(node.value)
            for node in nodes
            if isinstance(node, ast.Constant) and isinstance(node.value, str)
        ]
        return [
            name for text in texts if re.fullmatch(r"[\w| ]+", text) for name in text.split("|")
        ]


@cache
def _function(path: str, source: str) -> Callable[..., Any]:
    module = sys.modules[_MODULE] = ModuleType(_MODULE)  # where dataclasses look for it
    module.__file__ = path
    exec(compile(source, path, "exec"), vars(module))
    forms: Callable[..., Any] | None = getattr(module, "forms", None)
    if not callable(forms):
        raise StudyError("it has no function `forms`. Define forms(mesh, degree).")
    return forms
