"""Results as one long table."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from eigenladder.analysis.rates import with_rates, with_rates_by_unknowns
from eigenladder.problems.common.problem import Problem
from eigenladder.solving.result import BOUNDS, Result
from eigenladder.study.parameters import Point


def study_table(problem: Problem[Any], results: Iterable[Result]) -> pd.DataFrame:
    """One row for each scheme, level and eigenvalue, with its order and error estimate."""
    frames = [_rows(result) for result in results]
    bounds = [frame for frame in frames if frame["scheme"][0] == BOUNDS]
    frames = [frame for frame in frames if frame["scheme"][0] != BOUNDS]
    order = {
        name: place for place, name in enumerate(dict.fromkeys(f["scheme"][0] for f in frames))
    }
    table = pd.concat(
        sorted(frames, key=lambda frame: order[frame["scheme"][0]]), ignore_index=True
    )
    if bounds:
        table = table.merge(pd.concat(bounds)[["level", "index", "lower", "upper"]], how="left")
    # Reference values go with the last level's, which need not start at the first index.
    reference = [None] * (frames[-1]["index"].min() - 1) + problem.study.reference
    if problem.study.accuracy:
        return with_rates_by_unknowns(table, problem.mesh(0).dim, reference)
    return with_rates(table, problem.order, reference)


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


def with_point(table: pd.DataFrame, point: Point | None) -> pd.DataFrame:
    """With a leading column for each parameter."""
    return pd.concat([pd.DataFrame(point, table.index), table], axis=1) if point else table
