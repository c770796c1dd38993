"""Results on disk."""

from pathlib import Path

import numpy as np

from eigenladder.arrays import Array
from eigenladder.linalg.modes import Modes
from eigenladder.solving.result import Result
from eigenladder.store.archives import read_archive, write_archive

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
    write_archive(path, "result", header, arrays)


def load_result(path: Path, vectors: bool = True) -> Result:
    header, arrays = read_archive(path, "result", skip=() if vectors else ("vectors", "left"))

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
