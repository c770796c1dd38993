"""A user's Python file: its text, running it, and blaming its lines for a failure.

The text is part of the study's settings. So an edit reruns only what depends on that file, and a
job runs the text that was submitted.
"""

import ast
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

from eigenladder.errors import StudyError
from eigenladder.machine.code_inputs import paths_named_in
from eigenladder.machine.code_scope import Scope, absolute, shortened

# A message shows so many of the user's innermost calls. This is a judgement: more would bury the
# error, and fewer would hide who called the line that failed.
_FRAMES_SHOWN = 3


@dataclass(frozen=True)
class UserCode:
    key: str  # of the study, which names the file
    file: str
    source: str

    @classmethod
    def read(cls, key: str, path: Path) -> "UserCode":
        """Read the file that the study's `key` names, or raise StudyError if that fails."""
        try:
            code = cls(key, str(path), decode_source(path.read_bytes()))
        except (OSError, ValueError, SyntaxError) as error:
            raise StudyError(
                f"{key}: {path} cannot be read ({getattr(error, 'strerror', error)}). Name a "
                "Python file in UTF-8, relative to the study file."
            ) from None
        if code.scope.is_outdated:  # as in a notebook, after an edit to a helper or to data
            del _SCOPES[code, Path.cwd()]
        return code

    @property
    def scope(self) -> Scope:
        """Return the file's scope. In another working directory, its paths mean other files."""
        return _SCOPES.setdefault((self, Path.cwd()), Scope(Path(self.file).parent))

    def paths_used(self) -> list[Path]:
        """Return the modules and data files that the code has read or names, and may be missing.

        Those in the working directory are relative, so that a copy of a project has the same.
        """
        file, scope = Path(self.file), self.scope
        paths = (paths_named_in(file) | scope.read) - {*scope.written, absolute(file)}
        return sorted(map(shortened, paths))

    def new_module(self) -> ModuleType:
        """Return an empty module in which to run the file."""
        name = f"eigenladder_{self.key}"
        module = sys.modules[name] = ModuleType(name)  # where dataclasses look for it
        module.__file__ = self.file
        return module

    def run(self, module: ModuleType, tree: ast.Module, function: str, arguments: str) -> None:
        """Fill `module` by running the file's syntax tree, which must define `function`.

        `arguments` is the text of that function's parameters, for the message if it is missing.
        """
        exec(compile(tree, self.file, "exec"), vars(module))
        if not callable(getattr(module, function, None)):
            raise StudyError(f"it has no function `{function}`. Define {function}({arguments}).")

    def module(self, function: str, arguments: str) -> Any:
        """Return the file as a module with this function. It runs only once in its scope."""
        with self.blamed():
            return _loaded(self, self.scope, function, arguments)

    @contextmanager
    def blamed(self, result_of: str | None = None) -> Iterator[None]:
        """Run the block in the file's scope, and make a failure a StudyError with the user's lines.

        If the block examines what a function has returned, `result_of` names that function. A
        failure outside the user's code is then shown at its `return`.
        """
        try:
            with self.scope.entered():
                yield
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise StudyError(self._message(error, result_of)) from None

    def _message(self, error: BaseException, result_of: str | None) -> str:
        """Return the user's lines that led to an error, and then the first line of its text."""
        frames = traceback.extract_tb(error.__traceback__)
        numbers = [frame.lineno or 1 for frame in frames if frame.filename == self.file]
        # NGSolve appends every signature of the function that was called.
        text = str(error).strip().partition("\n")[0].partition(" The following argument")[0]
        if isinstance(error, SyntaxError) and error.filename == self.file:
            numbers, text = [error.lineno or 1], error.msg
        elif result_of and not numbers:
            numbers = self._last_line_of(result_of)
        if not isinstance(error, StudyError):
            text = f"{type(error).__name__}: {text}"
        lines = [*self.source.split("\n"), ""]
        places = [f"{self.file}, line {k}: {lines[k - 1].strip()}" for k in numbers]
        message = [*places[-_FRAMES_SHOWN:], text] if places else [f"{self.file}: {text}"]
        return "\n".join(f"{self.key}: {line}" for line in message)

    def _last_line_of(self, function: str) -> list[int]:
        """Return the line of the function's only `return`, or else of its `def`, if it has one."""
        for node in reversed(ast.parse(self.source).body):
            if isinstance(node, ast.FunctionDef) and node.name == function:
                returns = [each.lineno for each in ast.walk(node) if isinstance(each, ast.Return)]
                return returns if len(returns) == 1 else [node.lineno]
        return []


_SCOPES: dict[tuple[UserCode, Path], Scope] = {}


@cache
def _loaded(code: UserCode, _scope: Scope, function: str, arguments: str) -> ModuleType:
    code.run(module := code.new_module(), ast.parse(code.source, code.file), function, arguments)
    return module
