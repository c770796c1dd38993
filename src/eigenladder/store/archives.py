"""Meshes and results on disk: NumPy's .npz, with plain arrays and one JSON header.

docs/results.md describes the format. A change to it needs a new version and a migration here.
"""

import json
import zipfile
from collections.abc import Collection
from pathlib import Path
from typing import Any

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StorageError
from eigenladder.linalg.modes import Modes
from eigenladder.machine.atomic import replacing
from eigenladder.mesh.curving import Curving
from eigenladder.mesh.rims import with_arcs
from eigenladder.mesh.simplices import Mesh
from eigenladder.solving.result import Result

FORMAT_VERSION = 2

_MESH_ARRAYS = ("points", "cells", "regions", "sides", "kinds", "parents", "placements")
_MESH_FIELDS = ("side_names", "region_names", "numbers")
_CURVING_ARRAYS, _CURVING_FIELDS = (
    ("coefficients", "patch", "places"),
    ("degree", "defect", "rim_only"),
)
_RESULT_ARRAYS = ("values", "residuals", "roundoff")
_RESULT_FIELDS = (
    "scheme",
    "level",
    "coarse_level",
    "h",
    "unknowns",
    "seconds",
    "assembly_seconds",
    "provenance",
)
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile)
_MEND = "Delete it and run again; it will be recomputed."


def save_mesh(path: Path, mesh: Mesh) -> None:
    header = {name: getattr(mesh, name) for name in (*_MESH_FIELDS, "notes")}
    arrays = {name: getattr(mesh, name) for name in _MESH_ARRAYS}
    if mesh.curving is not None:
        header["curving"] = {name: getattr(mesh.curving, name) for name in _CURVING_FIELDS}
        arrays |= {name: getattr(mesh.curving, name) for name in _CURVING_ARRAYS}
    _save(path, "mesh", header, arrays)


def load_mesh(path: Path) -> Mesh:
    header, arrays = _load(path, "mesh")
    curving, arcs = None, arrays.pop("arcs", None)  # format 1 knew only circular edges
    if "curving" in header:
        curving = Curving(
            **header["curving"], **{name: arrays.pop(name) for name in _CURVING_ARRAYS}
        )
    fields = {name: header[name] for name in _MESH_FIELDS if name in header}
    mesh = Mesh(**arrays, **fields, curving=curving, notes=tuple(header["notes"]))
    return mesh if arcs is None else with_arcs(mesh, arcs)


def save_result(path: Path, result: Result) -> None:
    modes = result.modes
    header = {name: getattr(result, name) for name in _RESULT_FIELDS} | {"notes": modes.notes}
    arrays = {
        **{name: getattr(result, name) for name in _RESULT_ARRAYS},
        "pencil_values": modes.values,
        "beyond": np.array(modes.beyond),
        "vectors": modes.vectors,
        "left": modes.left,
        **{f"column.{name}": array for name, array in modes.columns.items()},
        **{f"extra.{name}": array for name, array in modes.extras.items()},
    }
    _save(path, "result", header, arrays)


def load_result(path: Path, vectors: bool = True) -> Result:
    header, arrays = _load(path, "result", skip=() if vectors else ("vectors", "left"))

    def group(prefix: str) -> dict[str, Array]:
        return {
            name.removeprefix(prefix): a for name, a in arrays.items() if name.startswith(prefix)
        }

    values = arrays["pencil_values"]
    modes = Modes(
        values,
        arrays["vectors"] if vectors else np.empty((0, len(values))),
        arrays.get("left"),
        float(arrays["beyond"]),
        group("column."),
        group("extra."),
        tuple(header["notes"]),
    )
    fields = {name: header[name] for name in _RESULT_FIELDS}
    return Result(modes=modes, **fields, **{name: arrays[name] for name in _RESULT_ARRAYS})


def require_known_version(path: Path, version: object) -> None:
    if version not in range(1, FORMAT_VERSION + 1):
        raise StorageError(
            f"{path}: has format version {version}, and this release reads up to version "
            f"{FORMAT_VERSION}. Upgrade eigenladder."
        )


def is_ours(path: Path) -> bool:
    """Did we write it, under this name? A user's copy has another name than its header."""
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
            header = json.loads(str(archive["header"]))
            return bool(header["format"].startswith("eigenladder ") and header["name"] == path.name)
    except _DAMAGE:
        return False


def _save(path: Path, kind: str, header: dict[str, Any], arrays: dict[str, Any]) -> None:
    header = {
        "format": f"eigenladder {kind}",
        "version": FORMAT_VERSION,
        "name": path.name,
        **header,
    }
    present = {name: array for name, array in arrays.items() if array is not None}
    with replacing(path) as partial, partial.open("wb") as stream:
        np.savez(stream, header=np.array(json.dumps(header)), allow_pickle=False, **present)


def _load(
    path: Path, kind: str, skip: Collection[str] = ()
) -> tuple[dict[str, Any], dict[str, Any]]:
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as archive:
            header = json.loads(str(archive["header"]))
            _check_header(path, kind, header)
            return header, {
                name: archive[name] for name in archive if name not in ("header", *skip)
            }
    except FileNotFoundError:
        raise StorageError(f"{path}: is missing. Run again; it will be recomputed.") from None
    except _DAMAGE as error:
        raise StorageError(
            f"{path}: is truncated, damaged or not a stored {kind} ({error}). {_MEND}"
        ) from None


def _check_header(path: Path, kind: str, header: dict[str, Any]) -> None:
    if header["format"] != f"eigenladder {kind}":
        raise StorageError(f"{path}: is not a stored {kind}. {_MEND}")
    require_known_version(path, header["version"])
    # The name holds the digest of all that the content depends on.
    if header["name"] != path.name:
        raise StorageError(f"{path}: holds the content of {header['name']}. {_MEND}")
