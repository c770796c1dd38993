"""What a result was made with."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from eigenladder.study.model import Study

PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("eigenladder", "ngsolve", "netgen-mesher", "numpy", "scipy", "numba")


def settings_of(study: Study) -> dict[str, Any]:
    """The study as JSON data, from which it can be read again."""
    settings = study.model_dump(mode="json", exclude={"reference"}, exclude_none=True)
    if study.reference:
        settings["reference"] = [
            None if v is None else str(v if v.imag else v.real) for v in study.reference
        ]
    return settings


@cache
def library_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}


@cache
def code_version() -> str:
    """A digest of the package's source, which also tells an edited checkout from a release."""
    sources = b"".join(path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]


def provenance(study: Study, threads: int) -> dict[str, Any]:
    return {
        "settings": settings_of(study),
        "versions": library_versions(),
        "code": code_version(),
        "threads": threads,
    }
