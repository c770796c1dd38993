"""Results as one long table."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from eigenladder.solving.result import Result


def eigenvalue_table(results: Iterable[Result]) -> pd.DataFrame:
    """One row for each scheme, level and eigenvalue."""
    frames = [_rows(result) for result in results]
    order = {
        name: place for place, name in enumerate(dict.fromkeys(f["scheme"][0] for f in frames))
    }
    return pd.concat(sorted(frames, key=lambda frame: order[frame["scheme"][0]]), ignore_index=True)


def _rows(result: Result) -> pd.DataFrame:
    count = len(result.values)
    return pd.DataFrame(
        {
            "scheme": result.scheme,
            "coarse_level": result.coarse_level,
            "level": result.level,
            "h": result.h,
            "unknowns": result.unknowns,
            "index": np.arange(1, count + 1),
            "value": result.values.real,
            "value_imag": result.values.imag,
            "residual": result.residuals,
            "seconds": result.seconds,
            "assembly_seconds": result.assembly_seconds,
            "roundoff": result.roundoff,
            "algebraic_error": np.nan,
            **{name: column[:count] for name, column in result.modes.columns.items()},
        }
    )


def complex_values(table: pd.DataFrame) -> pd.Series:
    return table["value"] + 1j * table["value_imag"]
