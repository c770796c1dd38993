"""Keep what one of a user's Python files imports apart from the others', and note what it reads.

Two studies may each have a helper called `material.py`, and Python would give both the first. So a
file's own modules and folders are in `sys.modules` and `sys.path` only while its code runs. The
files that it opens meanwhile are seen through an audit hook (PEP 578), whatever their names.
"""

import os
import sys
import sysconfig
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from pathlib import Path
from types import ModuleType
from typing import Any

from eigenladder.machine.source_digests import PACKAGE, file_digest

# Libraries read files in these places. Those are no input of a study, and differ between nodes.
_FOREIGN_NAMES = {"site-packages", "dist-packages", ".cache", ".config"}
_FOREIGN_FOLDERS = [
    PACKAGE,
    *map(Path, ["/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share"]),
    Path(sysconfig.get_path("stdlib")),
    Path(sys.prefix, "share"),
]


class Scope:
    """This holds what one file has added to Python's modules and path, and the files it opened."""

    def __init__(self) -> None:
        self.written: set[Path] = set()
        self._digests: dict[Path, str] = {}  # of each file that was read or sought, at that time
        self._modules: dict[str, ModuleType] = {}
        self._folders: list[str] = []

    @property
    def read(self) -> set[Path]:
        """Return the absolute paths that the code has tried to read."""
        return set(self._digests)

    @property
    def is_outdated(self) -> bool:
        """Tell whether a file has changed since the code read it."""
        return any(file_digest(path) != self._digests[path] for path in self.read - self.written)

    @contextmanager
    def entered(self) -> Iterator[None]:
        """Run the block with this file's modules and folders, and record what it adds to them."""
        if self in _running:
            yield
            return
        _listen()
        folders = list(sys.path)
        hidden = {name: sys.modules.pop(name) for name in self._modules if name in sys.modules}
        shared = set(sys.modules)
        sys.path[:0] = self._folders
        sys.modules.update(self._modules)
        _running.append(self)
        try:
            yield
        finally:
            _running.pop()
            added = [entry for entry in sys.path if entry not in folders and _is_users(entry)]
            self._folders = list(dict.fromkeys(added))
            sys.path[:] = [entry for entry in sys.path if entry not in added]
            for entry in added:  # a relative one may mean another folder next time
                sys.path_importer_cache.pop(entry, None)
            self._modules = {name: sys.modules.pop(name) for name in _helpers_besides(shared)}
            sys.modules.update(hidden)

    def note_opening(self, file: str, flags: int) -> None:
        path = absolute(file)
        is_written = bool(flags & (os.O_WRONLY | os.O_RDWR))
        if path.suffix == ".pyc" and not is_written:
            path = Path(source_from_cache(path))
        if not may_be_input(path):
            return
        if is_written:
            self.written.add(path)
        elif path not in self._digests:
            self._digests[path] = ""  # the digest opens the file too
            self._digests[path] = file_digest(path)


_running: list[Scope] = []  # the innermost comes last


@cache
def _listen() -> None:
    """Install the audit hook, once, since it cannot be removed."""

    def hook(event: str, arguments: tuple[Any, ...]) -> None:
        if event == "open" and _running:
            with suppress(TypeError, ValueError, OSError):  # a descriptor, or a name that is none
                _running[-1].note_opening(os.fsdecode(arguments[0]), arguments[2])

    sys.addaudithook(hook)


def absolute(file: str | Path) -> Path:
    """Return the path from the root, with no `..` in it. Links stay as they are."""
    return Path(os.path.abspath(file))  # noqa: PTH100


def may_be_input(path: Path) -> bool:
    """Tell whether a path is the user's, and a regular file or none. A digest drains a pipe."""
    try:
        return _is_users(path) and (path.is_file() or not path.exists())
    except OSError:  # its name is too long, or its folder is closed to us
        return False


def _is_users(file: str | Path) -> bool:
    path = absolute(file)
    return _FOREIGN_NAMES.isdisjoint(path.parts) and not any(
        map(path.is_relative_to, _FOREIGN_FOLDERS)
    )


def _helpers_besides(shared: set[str]) -> list[str]:
    """Return the names of the modules in the user's packages that were loaded after `shared`.

    A package with compiled code does not count, since that cannot be loaded twice.
    """
    packages = defaultdict(list)
    for name in sys.modules.keys() - shared:
        packages[name.partition(".")[0]].append(name)

    def is_helper(names: list[str]) -> bool:
        files = [file for name in names if (file := getattr(sys.modules[name], "__file__", None))]
        return bool(files) and all(file.endswith(".py") and _is_users(file) for file in files)

    return [
        name
        for package, names in packages.items()
        if package not in shared and is_helper(names)
        for name in names
    ]
