"""Results as one long table."""

import numpy as np
import pandas as pd

from eigenladder.analysis.orders import starts_of, with_coarse_orders, with_function_orders
from eigenladder.analysis.rates import with_rates, with_rates_by_unknowns
from eigenladder.solving.result import Bounds, Result
from eigenladder.solving.schedule import Outcome
from eigenladder.solving.slices import NEAR_AN_END
from eigenladder.study.model import Refinement
from eigenladder.study.parameters import Point


def study_table(outcome: Outcome) -> pd.DataFrame:
    """One row for each scheme, level and eigenvalue, with its order and error estimate."""
    hierarchy, order = (
        outcome.hierarchy,
        list(dict.fromkeys(step.scheme for step in outcome.reported)),
    )
    steps = sorted(outcome.reported, key=lambda step: order.index(step.scheme))
    table = pd.concat([_rows(outcome.results[step]) for step in steps], ignore_index=True)
    if hierarchy.study.between:
        table = _inside(table, *hierarchy.study.between)
        if table.empty:
            return table
    if outcome.bounds:
        table = table.merge(pd.concat(map(_intervals, outcome.bounds.values())), how="left")
    # Reference values go with the last level's, which need not start at the first index.
    first_index = table.loc[table["level"] == table["level"].max(), "index"].min()
    reference = [None] * (first_index - 1) + hierarchy.study.reference
    starts, series = starts_of(table), ["scheme", "start", "index"]
    if hierarchy.study.refinement is Refinement.ADAPTIVE:
        table = with_rates_by_unknowns(table, dim := hierarchy.mesh(0).dim, reference)
        rungs = np.log2(table["unknowns"]) / dim
    else:
        parts = (with_rates(rows, hierarchy.order, reference) for _, rows in table.groupby(starts))
        table, rungs = pd.concat(parts).sort_index(), table["level"]
    table = with_function_orders(table.assign(start=starts), rungs, series).drop(columns="start")
    if hierarchy.study.compares_coarse_levels:
        return with_coarse_orders(table)
    return table


def _rows(result: Result) -> pd.DataFrame:
    count, modes, estimate = len(result.values), result.modes, result.estimate
    return pd.DataFrame(
        {
            "scheme": result.scheme,
            "coarse_level": result.coarse_level,
            "level": result.level,
            "h": result.h,
            "unknowns": result.unknowns,
            "index": result.indices,
            "value": result.values.real,
            "value_imag": result.values.imag,
            "residual": result.residuals,
            "seconds": result.seconds,
            "assembly_seconds": result.assembly_seconds,
            **({} if result.work is None else {"work": result.work}),
            "roundoff": result.roundoff,
            "algebraic_error": np.nan
            if modes.algebraic_error is None
            else modes.algebraic_error[:count],
            **{name: column[:count] for name, column in modes.columns.items()},
            **({"degree": estimate.degree, "error_estimate": estimate.errors} if estimate else {}),
        }
    )


def _inside(table: pd.DataFrame, low: float, high: float) -> pd.DataFrame:
    """With the values that miss the interval by less than their error, so that an end is kept."""
    values, errors = table["value"], table["margin" if "margin" in table else "error_estimate"]
    margins = np.minimum(errors, NEAR_AN_END * values.abs()) + 10 * table["roundoff"]
    is_inside = (values - values.clip(low, high)).abs() <= margins
    return table[is_inside].drop(columns="margin", errors="ignore").reset_index(drop=True)


def _intervals(bounds: Bounds) -> pd.DataFrame:
    indices = np.arange(1, len(bounds.lower) + 1)
    return pd.DataFrame(
        {"level": bounds.level, "index": indices, "lower": bounds.lower, "upper": bounds.upper}
    )


def with_point(table: pd.DataFrame, point: Point | None) -> pd.DataFrame:
    """With a leading column for each parameter."""
    return pd.concat([pd.DataFrame(point, table.index), table], axis=1) if point else table
