"""What a result was made with."""

import hashlib
import platform
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
_LIBRARIES = ("eigenladder", "ngsolve", "netgen-mesher", "numpy", "scipy", "numba")


@cache
def library_versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}}


@cache
def code_version() -> str:
    """A digest of the package's source, which also tells an edited checkout from a release."""
    sources = b"".join(path.read_bytes() for path in sorted(PACKAGE.rglob("*.py")))
    return hashlib.sha256(sources).hexdigest()[:12]


def provenance(settings: dict[str, Any], threads: int) -> dict[str, Any]:
    return {
        "settings": settings,
        "versions": library_versions(),
        "code": code_version(),
        "threads": threads,
    }
