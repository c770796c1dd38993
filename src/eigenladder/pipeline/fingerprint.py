"""Digests of settings, files and code."""

import ast
import hashlib
import json
from collections.abc import Iterable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

PACKAGE = Path(__file__).parents[1]
LIBRARIES = ("ngsolve", "netgen-mesher", "numpy", "scipy", "numba")

Stamps = dict[Path, tuple[int, int] | None]


def digest(content: Any) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()[:12]


def file_digest(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()[:12]
    except OSError:
        return "unreadable"


def stamps(paths: Iterable[Path]) -> Stamps:
    """They differ after any write, even one that restores the content and its date."""
    return {
        path: (path.stat().st_ctime_ns, path.stat().st_ino) if path.exists() else None
        for path in paths
    }


@cache
def library_versions() -> dict[str, str]:
    return {name: version(name) for name in LIBRARIES}


@cache
def code_digest(*modules: str) -> str:
    """Of the numerical libraries' versions, and of `sources` without their comments and layout."""
    code = {path.relative_to(PACKAGE).as_posix(): _parsed(path)[0] for path in sources(*modules)}
    return digest([code, library_versions()])


def sources(*modules: str) -> set[Path]:
    """These modules of the package and all that they import from it, however late."""
    seen: set[Path] = set()
    pending = [path for module in modules if (path := _source(f"eigenladder.{module}"))]
    while pending:
        if (path := pending.pop()) not in seen:
            seen.add(path)
            pending += _parsed(path)[1]
    return seen


def _source(module: str) -> Path | None:
    root, *parts = module.split(".")
    if root != "eigenladder" or not parts:  # the top level only re-exports
        return None
    base = PACKAGE.joinpath(*parts)
    return next((p for p in (base.with_suffix(".py"), base / "__init__.py") if p.is_file()), None)


@cache
def _parsed(path: Path) -> tuple[str, list[Path]]:
    """The digest of a module's syntax tree, and the modules that it imports."""
    try:
        tree = ast.parse(path.read_bytes())
    except SyntaxError:  # the job that imports it will say so
        return file_digest(path), []
    names = []
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module:
            names += [node.module, *(f"{node.module}.{alias.name}" for alias in node.names)]
        elif isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef):
            node.body = [statement for statement in node.body if not _is_docstring(statement)]
    return digest(ast.dump(tree)), [source for name in names if (source := _source(name))]


def _is_docstring(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.Expr) and isinstance(statement.value, ast.Constant)
