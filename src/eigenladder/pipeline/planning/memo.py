"""Keep plans between runs of Snakemake.

Planning imports the numerical libraries, meshes each domain and examines a user's forms, which
takes far longer than finding that nothing is to be done. So a plan is kept beside Snakemake's
records, and used again for as long as no byte of our code or of the user's files has changed.
"""

import json
import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from eigenladder.errors import EigenladderError
from eigenladder.machine.atomic import write_text
from eigenladder.machine.source_digests import PACKAGE, digest, file_digest
from eigenladder.pipeline.code import library_versions
from eigenladder.pipeline.planning.jobs import adapter_of, as_data
from eigenladder.project import packaged

T = TypeVar("T")

_FOLDER = Path(".snakemake/eigenladder/plans")


class Memo:
    def __init__(self) -> None:
        self._installation = _installation()

    def recall(self, kind: type[T], key: object) -> T | None:
        """Return what this installation has kept under the key, which is any JSON data."""
        with suppress(OSError, ValueError, KeyError, TypeError):  # then it is planned again
            kept = json.loads(self._path(key).read_bytes())
            if kept["installation"] == self._installation:
                return adapter_of(kind).validate_python(kept["plan"])
        return None

    def keep(self, key: object, plan: object) -> None:
        """Keep a plan, unless the code was edited while it was being made."""
        if _installation() == self._installation:
            with suppress(EigenladderError):  # a read-only project can do without
                kept = {"installation": self._installation, "plan": as_data(plan)}
                write_text(self._path(key), json.dumps(kept))

    def _path(self, key: object) -> Path:
        return _FOLDER / f"{digest(key)}.json"


def _installation() -> str:
    """Return a digest of all code that planning runs, or whose digest it puts into a spec."""
    files = [
        *PACKAGE.rglob("*.py"),
        *Path(packaged("scripts")).glob("*.py"),
        *Path(packaged("workflow/report")).glob("*.html"),
    ]
    contents = [(path.name, file_digest(path)) for path in sorted(files)]
    return digest([contents, library_versions(), sys.version, os.environ.get("PYTHONPATH")])
