"""Results as one long table."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from eigenladder.analysis.orders import starts_of, with_coarse_orders, with_function_orders
from eigenladder.analysis.rates import (
    right_digits,
    with_rates,
    with_rates_by_unknowns,
)
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.schemes import Step
from eigenladder.solving.result import Bounds, Result
from eigenladder.solving.schedule import Outcome
from eigenladder.solving.slices import NEAR_AN_END, SLICE_ERRORS, SLICE_MISSES
from eigenladder.study.ladder_kinds import Measure
from eigenladder.study.parameters import Point

# A value may miss an interval by this multiple of its round-off. This is a margin: a smaller one
# drops an exact value at an end by chance, and a larger one lists values that lie outside.
_ROUNDOFF_MARGIN = 10


@dataclass(frozen=True)
class _Rates:
    """These rates go by h, which each level halves, and errors are estimated by extrapolation."""

    hierarchy: Hierarchy

    def columns_of(self, result: Result) -> dict[str, Any]:
        """Return the columns that a result brings along for these rates."""
        return {}

    def added_to(self, table: pd.DataFrame, reference: Sequence[complex | None]) -> pd.DataFrame:
        """Add the rates, but keep an estimate from the next degree in any row that has one."""
        compares, order = self.hierarchy.study.compares_coarse_levels, self.hierarchy.order
        groups = table.groupby(starts_of(table)) if compares else [(0, table)]
        rated = pd.concat(with_rates(rows, order, reference) for _, rows in groups).sort_index()
        if "error_estimate" in table:
            rated["error_estimate"] = table["error_estimate"].fillna(rated["error_estimate"])
        return rated

    def estimates(self, table: pd.DataFrame) -> pd.Series:
        return self.added_to(table, [])["error_estimate"]

    def rungs(self, table: pd.DataFrame) -> pd.Series:
        """Return for each row how often h has been halved, or as good as halved."""
        return table["level"]


class _RatesByUnknowns(_Rates):
    """These rates go by the unknowns, and each result has its own degree and estimate."""

    def columns_of(self, result: Result) -> dict[str, Any]:
        errors = result.estimate.errors if result.estimate else np.nan
        return {"degree": self.hierarchy.degree(result.level), "error_estimate": errors}

    def added_to(self, table: pd.DataFrame, reference: Sequence[complex | None]) -> pd.DataFrame:
        return with_rates_by_unknowns(table, self.hierarchy.mesh(0).dim, reference)

    def estimates(self, table: pd.DataFrame) -> pd.Series:
        return table["error_estimate"]

    def rungs(self, table: pd.DataFrame) -> pd.Series:
        return np.log2(table["unknowns"]) / self.hierarchy.mesh(0).dim


_RATES = {Measure.MESH_SIZE: _Rates, Measure.UNKNOWNS: _RatesByUnknowns}


def study_table(outcome: Outcome) -> pd.DataFrame:
    """Return one row for each scheme, level and eigenvalue, with its order and error estimate."""
    hierarchy = outcome.hierarchy
    names = list(dict.fromkeys(step.scheme for step in outcome.reported))
    steps = sorted(outcome.reported, key=lambda step: names.index(step.scheme))
    rates = _RATES[hierarchy.study.refinement.measure](hierarchy)
    table = pd.concat([_rows(outcome, step, rates) for step in steps], ignore_index=True)
    compares = hierarchy.study.compares_coarse_levels
    if hierarchy.study.between:
        table = _inside(table, rates.estimates(table), *hierarchy.study.between)
        if table.empty:
            return table
    if outcome.bounds:
        table = table.merge(pd.concat(map(_intervals, outcome.bounds.values())), how="left")
    # Reference values go with the last level's, which need not start at the first index.
    first_index = table.loc[table["level"] == table["level"].max(), "index"].min()
    reference = [None] * (first_index - 1) + hierarchy.study.reference
    table = rates.added_to(table, reference)
    table = table.assign(start=starts_of(table) if compares else 0)
    table = with_function_orders(table, rates.rungs(table), ["scheme", "start", "index"])
    table = table.drop(columns="start")
    table["right_digits"] = right_digits(table)
    return with_coarse_orders(table) if compares else table


def _rows(outcome: Outcome, step: Step, rates: _Rates) -> pd.DataFrame:
    result, problem = outcome.results[step], outcome.hierarchy.problem
    modes = result.modes.take(slice(len(result.values)))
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
            else problem.reported_errors(modes.values, modes.algebraic_error),
            **{k: v for k, v in modes.columns.items() if k not in (SLICE_ERRORS, SLICE_MISSES)},
            **rates.columns_of(result),
            **({"error_estimate": outcome.estimates[step]} if step in outcome.estimates else {}),
        }
    )


def _inside(table: pd.DataFrame, errors: pd.Series, low: float, high: float) -> pd.DataFrame:
    """Keep the values in the interval, and those that miss it by less than their error.

    So a true value at an end is kept. An error counts as at most `NEAR_AN_END` of its value, and so
    does a missing one. A result stored in file format 3 has the errors in the column `margin`.
    """
    values, errors = table["value"], table.get("margin", errors)
    margins = np.fmin(errors, NEAR_AN_END * values.abs()) + _ROUNDOFF_MARGIN * table["roundoff"]
    is_inside = (values - values.clip(low, high)).abs() <= margins
    return table[is_inside].drop(columns="margin", errors="ignore").reset_index(drop=True)


def _intervals(bounds: Bounds) -> pd.DataFrame:
    indices = np.arange(1, len(bounds.lower) + 1)
    return pd.DataFrame(
        {"level": bounds.level, "index": indices, "lower": bounds.lower, "upper": bounds.upper}
    )


def with_point(table: pd.DataFrame, point: Point | None) -> pd.DataFrame:
    """Return the table with a leading column for each parameter of the point."""
    return pd.concat([pd.DataFrame(point, table.index), table], axis=1) if point else table
