"""This module calls a reader, in a separate process if its compiled library may crash."""

import gc
import importlib
import pickle
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from eigenladder.errors import StudyError
from eigenladder.machine.waiting import do_chores
from eigenladder.mesh.files.contents import Contents
from eigenladder.mesh.files.raw import damaged


def explained(module: str, *arguments: Any) -> Contents:
    """Call the module's `read`, and report any unforeseen failure as a damaged file.

    A reader refuses by name what it does not know, so whatever else trips it up breaks the rules of
    the format.
    """
    read = importlib.import_module(module).read
    try:
        return read(*arguments)
    except (StudyError, MemoryError):
        raise
    except Exception as error:
        raise damaged(error) from None


def isolated(module: str, *arguments: Any) -> Contents:
    """Run `explained` in another process, and raise StudyError if that crashes."""
    with tempfile.TemporaryDirectory() as folder:
        question, answer = Path(folder, "question"), Path(folder, "answer")
        question.write_bytes(pickle.dumps((answer, module, *arguments)))
        command, unread = [sys.executable, "-P", "-m", __name__], subprocess.DEVNULL
        with (
            question.open("rb") as asked,
            subprocess.Popen(command, stdin=asked, stdout=unread, stderr=unread) as reader,
        ):
            try:
                do_chores(lambda: reader.poll() is None)
                reader.wait()
            finally:
                reader.kill()  # if this process was interrupted
        if not answer.exists():
            raise StudyError(
                "the library that reads this format has crashed on it. Export it again."
            )
        outcome = pickle.loads(answer.read_bytes())
    if isinstance(outcome, StudyError):
        raise outcome
    return outcome


def _answer(answer: Path, module: str, *arguments: Any) -> None:
    try:
        answer.write_bytes(pickle.dumps(explained(module, *arguments)))
    except StudyError as refusal:
        answer.write_bytes(pickle.dumps(refusal))


if __name__ == "__main__":
    _answer(*pickle.load(sys.stdin.buffer))
    gc.freeze()  # or the exit spends a tenth of a second collecting the libraries' objects
