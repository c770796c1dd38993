"""The JSON files in which an adaptive ladder, or a batch of a sweep, lists its stored files."""

from pathlib import Path

from eigenladder.errors import StorageError
from eigenladder.store.records import read_json


def listed_files(path: Path) -> list[Path]:
    """All that a listing names, directly or through another. Other files name none."""
    if path.suffix != ".json":
        return []
    listing = read_json(path)
    steps = [step["path"] for step in listing.get("steps", [])]
    own = map(
        Path,
        [*listing.get("files", []), *listing.get("meshes", []), *steps, *listing.get("bounds", [])],
    )
    return [each for listed in own for each in (listed, *listed_files(listed))]


def is_incomplete(path: Path) -> bool:
    """Is this stored file missing, or one that it lists?"""
    try:
        return not all(each.exists() for each in (path, *listed_files(path)))
    except StorageError:
        return True
