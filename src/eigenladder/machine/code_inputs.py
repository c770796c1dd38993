"""Find the files on which a user's Python file draws, from its syntax tree. Nothing is run.

They are the modules that it imports from the project, and the data files that it reads by a name
that stands in its text. This adds to what its `Scope` has seen: the files of a function that has
not yet run, and those that compiled code opens.
"""

import ast
import os
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from eigenladder.machine.code_scope import absolute, may_be_input
from eigenladder.machine.source_digests import PACKAGE

# These are the names of the functions that read a file in Python, NumPy, SciPy, pandas and NGSolve.
# Files that are only written must not count, or no run would ever be up to date.
_READER = re.compile(r"load|read|open$|genfromtxt$|fromfile$|mesh$|geometry$", re.IGNORECASE)
_MODE_FOR_WRITING = re.compile(r"[wax][bt+]*")


def paths_named_in(file: Path) -> set[Path]:
    """Return where the modules and data of `file`, and of those modules, lie or might lie."""
    found: set[Path] = set()
    pending = [file]
    while pending:
        try:
            tree = ast.parse((current := pending.pop()).read_bytes())
        except (OSError, SyntaxError, ValueError):  # it is missing, or whoever runs it will say so
            continue
        folders = [current.parent, file.parent, file.parent / "..", Path()]
        modules = _within([*folders, *_python_path()], _module_files(tree)) - found
        found |= modules | _within(folders, _names_read(tree))
        pending += modules
    return found


def _python_path() -> list[Path]:
    return [Path(entry) for entry in os.environ.get("PYTHONPATH", "").split(os.pathsep) if entry]


def _within(folders: list[Path], names: Iterator[str]) -> set[Path]:
    paths = (folder / name for name in names if name.isprintable() for folder in folders)
    return {absolute(path) for path in paths if may_be_input(path)}


def _module_files(tree: ast.Module) -> Iterator[str]:
    """Yield the relative paths at which the imported modules and their packages might lie."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            package = getattr(node, "module", None)
            for alias in node.names:
                parts = (f"{package}.{alias.name}" if package else alias.name).split(".")
                for depth in range(len(parts) if parts[0] != PACKAGE.name else 0):
                    stem = "/".join(parts[: depth + 1])
                    yield from (f"{stem}.py", f"{stem}/__init__.py")


def _names_read(tree: ast.Module) -> Iterator[str]:
    """Yield the strings in each call that reads a file, and the paths that they form in turn."""
    assigned: dict[str, list[ast.expr]] = defaultdict(list)
    for node in ast.walk(tree):
        if isinstance(node, ast.Assign | ast.AnnAssign | ast.NamedExpr) and node.value:
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                assigned[ast.unparse(target)].append(node.value)

    def strings_in(node: ast.AST, followed: frozenset[str]) -> Iterator[str]:
        """Yield the strings in an expression, with those that were assigned to its variables."""
        if isinstance(node, ast.Constant) and isinstance(node.value, str):
            yield node.value
        if isinstance(node, ast.Name) and node.id not in followed:
            for value in assigned[node.id]:
                yield from strings_in(value, followed | {node.id})
        for child in ast.iter_child_nodes(node):
            yield from strings_in(child, followed)

    for call in (node for node in ast.walk(tree) if isinstance(node, ast.Call)):
        if _READER.search(ast.unparse(call.func).rpartition(".")[2]):
            strings = list(strings_in(call, frozenset()))
            if not any(map(_MODE_FOR_WRITING.fullmatch, strings)):
                for end in range(len(strings)):  # as in `folder / "data" / "k.csv"`
                    yield from ("/".join(strings[start : end + 1]) for start in range(end + 1))
                    yield strings[end].lstrip("/")  # as in f"{folder}/k.csv"
