"""Keep what one of a user's Python files imports apart from the others', and note what it reads.

Two studies may each have a helper called `material.py`, and Python would give both the first. So a
file's own modules and folders are in `sys.modules` and `sys.path` only while its code runs. The
files that Python opens meanwhile are seen through an audit hook (PEP 578), whatever their names.
A module that the calling program has imported is shared, unless the file has a namesake beside it.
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

# What lies in these places belongs to libraries. It is no input of a study, and may differ
# between nodes. The names count only below the working directory, if that holds the file.
_FOREIGN_NAMES = {"site-packages", "dist-packages", ".cache", ".config"}
_FOREIGN_FOLDERS = [
    PACKAGE,
    *map(Path, ["/dev", "/etc", "/proc", "/sys", "/usr/lib", "/usr/share"]),
    Path(sysconfig.get_path("stdlib")),
    Path(sys.prefix, "share"),
]


class Scope:
    """This holds what one file has added to Python's modules and path, and the files it opened."""

    def __init__(self, folder: Path) -> None:
        """`folder` is that of the file."""
        self._folder = absolute(folder)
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
        _listen()
        # A user's scheme may call a user's forms, and then steps back meanwhile.
        for outer in _running[-1:]:
            outer._withdraw()
        self._install()
        _running.append(self)
        try:
            yield
        finally:
            _running.pop()
            self._withdraw()
            for outer in _running[-1:]:
                outer._install()

    def _install(self) -> None:
        clashing = {*self._modules, *_namesakes_of_modules_in(self._folder)} & sys.modules.keys()
        self._hidden = {name: sys.modules.pop(name) for name in clashing}
        self._shared_modules, self._shared_folders = set(sys.modules), list(sys.path)
        sys.path[:0] = self._folders
        sys.modules.update(self._modules)
        # Python would take old bytecode for a helper that was rewritten within the same second.
        self._was_uncached, sys.dont_write_bytecode = sys.dont_write_bytecode, True

    def _withdraw(self) -> None:
        sys.dont_write_bytecode = self._was_uncached
        added = [entry for entry in sys.path if entry not in self._shared_folders]
        self._folders = list(dict.fromkeys([*filter(_is_users, added), *self._folders]))
        sys.path[:] = self._shared_folders + [entry for entry in added if not _is_users(entry)]
        for entry in self._folders:  # a relative one may mean another folder next time
            sys.path_importer_cache.pop(entry, None)
        helpers = _helpers_besides(self._shared_modules)
        self._modules = {name: sys.modules.pop(name) for name in helpers}
        sys.modules.update(self._hidden)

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
            with suppress(TypeError, ValueError, OSError):  # a descriptor, or an invalid path
                _running[-1].note_opening(os.fsdecode(arguments[0]), arguments[2])

    sys.addaudithook(hook)


def absolute(file: str | Path) -> Path:
    """Return the path from the root, with no `..` in it. Links stay as they are."""
    return Path(os.path.abspath(file))  # noqa: PTH100


def shortened(path: Path) -> Path:
    """Return an absolute path as relative to the working directory, if it lies within that."""
    return path.relative_to(here) if path.is_relative_to(here := Path.cwd()) else path


def may_be_input(path: Path) -> bool:
    """Tell whether a path is the user's, and is a regular file or does not exist.

    A pipe does not count, since computing its digest would consume it.
    """
    try:
        return _is_users(path) and (path.is_file() or not path.exists())
    except OSError:  # its name is too long, or its folder is closed to us
        return False


def _is_users(file: str | Path) -> bool:
    path = absolute(file)
    is_foreign = any(map(path.is_relative_to, _FOREIGN_FOLDERS))
    return not is_foreign and _FOREIGN_NAMES.isdisjoint(shortened(path).parts)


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


def _namesakes_of_modules_in(folder: Path) -> Iterator[str]:
    """Yield the calling program's modules that have the name of another file in `folder`."""
    for sibling in folder.glob("*.py"):
        file = getattr(sys.modules.get(sibling.stem), "__file__", None) or ""
        if file.endswith(".py") and _is_users(file) and Path(file).resolve() != sibling.resolve():
            yield sibling.stem
