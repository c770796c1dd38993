"""Finding the stored files that nothing needs any more. Only `eigenladder clean` deletes them."""

import re
from collections.abc import Iterator
from contextlib import suppress
from math import inf
from pathlib import Path

from eigenladder.errors import StorageError, StudyError
from eigenladder.pipeline.fingerprint import digest
from eigenladder.pipeline.target import Target
from eigenladder.pipeline.workspace import Workspace
from eigenladder.store.archives import is_ours
from eigenladder.store.opening import finished_manifest
from eigenladder.study.reading import read_yaml

_PLACES = ("", "meshes", "solves/small", "solves/large", "logs", "logs/small", "logs/large")
_STORED_NAME = re.compile(r"[\w-]+\.[0-9a-f]{12}\.(npz|json|log)")
# The name of a ladder or a batch, then its text.
_LISTING = re.compile(r'(ladder|batch)\.\w+\.json\{\s*"version": \d+,\s*"(meshes|files)"')


def superseded(target: Target) -> list[Path]:
    """What the target's tables rest on is still needed, even if its settings have moved on."""
    folder, needed = Path(target.folder), list(target.orders)
    with suppress(StorageError):
        path, manifest = finished_manifest(folder)
        needed += [str(path), *manifest.stored_files]
    stems = {Path(path).stem for path in needed}
    climbed = {
        d for order in target.orders.values() for d in order.settings.get("digests", {}).values()
    }
    return [
        p
        for p in _written_by_us(folder)
        if p.stem not in stems and p.suffixes[0][1:] not in climbed
    ]


def superseded_in_project() -> tuple[list[Path], list[str]]:
    """Those of both scales, and the reasons why some studies were left alone."""
    if not Path("config/config.yaml").is_file():
        raise StudyError("there is no config/config.yaml here. Go into the project's folder.")
    paths: list[Path] = []
    reasons = []
    for scale in ("full", "quick"):
        workspace = Workspace({"scale": scale}, lambda: inf)
        workspace.discover(reserved=[])
        for folder in sorted(Path(workspace.root).glob("*/")):
            if folder.name not in workspace.sources:  # its study was removed
                paths += _written_by_us(folder) if _was_built_here(folder) else []
            elif _runs_code(workspace.sources[folder.name]):
                paths += _older_than_tables(folder)
            elif isinstance(target := workspace.plan(folder.name), str):
                reasons.append(target)
            else:
                paths += superseded(target)
    return paths, list(dict.fromkeys(reasons))


def delete(paths: list[Path]) -> None:
    if any(Path(".snakemake/locks").glob("*")):
        raise StorageError(
            "a run is under way here. Wait for it; if it was killed, run `snakemake --unlock`."
        )
    for path in paths:
        try:
            path.unlink()
        except OSError as error:
            raise StorageError(f"{path}: cannot be deleted ({error.strerror}).") from None


def amount(paths: list[Path]) -> str:
    megabytes = sum(path.stat().st_size for path in paths) / 1e6
    return f"{len(paths)} file{'s' * (len(paths) != 1)}, {megabytes:,.1f} MB"


def _runs_code(source: Path) -> bool:
    try:
        return "forms" in read_yaml(source)
    except StudyError:
        return False


def _older_than_tables(folder: Path) -> list[Path]:
    """For a study that cannot be planned without running its code."""
    try:
        path, manifest = finished_manifest(folder)
    except StorageError:
        return []
    stems = {Path(name).stem for name in [str(path), *manifest.stored_files, *manifest.batches]}
    return [
        p
        for p in _written_by_us(folder)
        if p.stem not in stems and p.stat().st_mtime < path.stat().st_mtime
    ]


def _was_built_here(folder: Path) -> bool:
    """A folder that the user has copied or renamed to keep it has another target's name."""
    try:
        return finished_manifest(folder)[1].name == folder.name
    except StorageError:
        return False


def _written_by_us(folder: Path) -> Iterator[Path]:
    for path in sorted(path for place in _PLACES for path in (folder / place).glob("*.*.*")):
        if not _STORED_NAME.fullmatch(path.name) or path.is_symlink() or not path.is_file():
            continue
        if path.suffix == ".npz":
            ours = is_ours(path)
        else:
            text = path.read_text("utf-8", "replace")
            is_log, is_listing = (
                text.startswith(("job: ", "rule: ")),
                _LISTING.match(path.name + text),
            )
            ours = is_log or bool(is_listing) or path.name == f"manifest.{digest(text)}.json"
        if ours:
            yield path
