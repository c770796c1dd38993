"""Digests of settings and of code. A stored file's name holds the digest of all it depends on."""

import ast
import hashlib
import json
from functools import cache
from pathlib import Path
from typing import Any

from eigenladder.solving.provenance import PACKAGE


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


def file_digest(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()[:12]


@cache
def code_digest(*modules: str) -> str:
    """Of these modules of the package and of all that they import from it, however late."""
    seen: set[Path] = set()
    pending = [path for module in modules if (path := _source(f"eigenladder.{module}"))]
    while pending:
        if (path := pending.pop()) not in seen:
            seen.add(path)
            pending += _imports(path)
    return digest({path.relative_to(PACKAGE).as_posix(): file_digest(path) for path in seen})


def _source(module: str) -> Path | None:
    root, *parts = module.split(".")
    if root != "eigenladder" or not parts:  # the top level only re-exports
        return None
    base = PACKAGE.joinpath(*parts)
    return next((p for p in (base.with_suffix(".py"), base / "__init__.py") if p.is_file()), None)


@cache
def _imports(path: Path) -> list[Path]:
    try:
        tree = ast.parse(path.read_bytes())
    except SyntaxError:  # the job that imports it will say so
        return []
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
    return [source for name in names if (source := _source(name))]
