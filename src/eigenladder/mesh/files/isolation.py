"""Running a reader in a process of its own: compiled libraries crash on some damaged files."""

import importlib
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from eigenladder.errors import StudyError
from eigenladder.mesh.files.contents import Contents


def isolated(module: str, function: str, *arguments: Any) -> Contents:
    """Call a function of a module, and return what it has read."""
    with tempfile.TemporaryDirectory() as folder:
        answer = Path(folder, "answer")
        command = [sys.executable, "-P", "-m", __name__]
        subprocess.run(
            command, input=pickle.dumps((module, function, arguments, answer)), capture_output=True
        )
        if not answer.exists():
            raise StudyError("is damaged: the library that reads it crashed. Export it again.")
        outcome = pickle.loads(answer.read_bytes())
    if isinstance(outcome, Contents):
        return outcome
    raise StudyError(outcome)


def damaged(error: Exception) -> str:
    return f"is truncated or damaged ({type(error).__name__}: {str(error)[:120]}). Export it again."


def _answer(module: str, function: str, arguments: tuple[Any, ...], answer: Path) -> None:
    read = getattr(importlib.import_module(module), function)
    try:
        outcome = read(*arguments)
    except Exception as error:  # the libraries fail in many ways
        outcome = str(error) if isinstance(error, StudyError) else damaged(error)
    answer.write_bytes(pickle.dumps(outcome))


if __name__ == "__main__":
    _answer(*pickle.load(sys.stdin.buffer))
