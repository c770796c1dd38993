"""A user's file of forms: the one place where a study runs code.

Its text is part of the study's settings. So an edit reruns that study alone, and a job runs the
text that was submitted.
"""

import ast
import inspect
import sys
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

from pydantic import model_validator

from eigenladder.errors import StudyError
from eigenladder.study.keys import Model

_MODULE, _WATCHED = "eigenladder_forms", "__watched__"


class Call(NamedTuple):
    function: Any
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]


class FormsFile(Model):
    file: Path
    source: str | None = None  # filled in from the file, and kept in the stored settings

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"file": value} if isinstance(value, str | Path) else value

    def read_in(self, folder: Path) -> "FormsFile":
        path = folder / self.file.expanduser()
        try:
            source = decode_source(path.read_bytes())
        except (OSError, ValueError, SyntaxError) as error:
            raise StudyError(
                f"forms: {path} cannot be read ({getattr(error, 'strerror', error)}). Name a "
                "Python file in UTF-8, relative to the study file."
            ) from None
        if self.source not in (None, source):
            raise StudyError(
                f"forms: `source` is not the text of {path}, and only that file's code is run. "
                "Remove `source`."
            )
        return FormsFile(file=path, source=source)

    def call(
        self, mesh: Any, degree: int, parameters: Mapping[str, float]
    ) -> tuple[Any, list[Call]]:
        """What its function returns, and the calls of NGSolve that have led there.

        The function is given only those parameters that it takes.
        """
        with self.blamed():
            module, calls_on_loading = _loaded(str(self.file), self.source or "")
            taken = inspect.signature(module.forms).parameters
            takes_all = any(each.kind is each.VAR_KEYWORD for each in taken.values())
            given = {name: v for name, v in parameters.items() if takes_all or name in taken}
            calls = _record_calls(module)
            return module.forms(mesh, degree, **given), [*calls_on_loading, *calls]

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


@cache
def _loaded(path: str, source: str) -> tuple[Any, list[Call]]:
    module = sys.modules[_MODULE] = ModuleType(_MODULE)  # where dataclasses look for it
    module.__file__, tree = path, ast.parse(source, path)
    for node in [node for node in ast.walk(tree) if isinstance(node, ast.Call)]:
        node.func = ast.Call(ast.Name(_WATCHED, ast.Load()), [node.func], [])
    calls = _record_calls(module)
    exec(compile(ast.fix_missing_locations(tree), path, "exec"), vars(module))
    if not callable(getattr(module, "forms", None)):
        raise StudyError("it has no function `forms`. Define forms(mesh, degree).")
    return module, calls


def _record_calls(module: ModuleType) -> list[Call]:
    """NGSolve passes over a name that matches nothing, and keeps no trace of it.

    So each f(...) in the file is compiled as watched(f)(...), and the list that is returned gets
    the calls to come.
    """
    calls: list[Call] = []

    def watched(function: Any) -> Any:
        owner = getattr(function, "__self__", function)
        kinds = (owner if isinstance(owner, type) else type(owner)).__mro__
        if not any(kind.__module__.startswith("ngsolve") for kind in kinds):
            return function

        def recorded(*arguments: Any, **keywords: Any) -> Any:
            calls.append(Call(function, arguments, keywords))
            return function(*arguments, **keywords)

        return recorded

    setattr(module, _WATCHED, watched)
    return calls
