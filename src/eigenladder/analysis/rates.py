"""Observed orders, Richardson extrapolation and error estimates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from eigenladder import schemes
from eigenladder.arrays import Array
from eigenladder.solving.adaptive.estimates import SAFETY

ROUNDOFF = "round-off"
NOT_ASYMPTOTIC = "not asymptotic"
TOO_FEW = "too few levels"
SCHEME_ERROR = "scheme error dominates"

RATE_COLUMNS = [
    "order",
    "extrapolated",
    "extrapolated_imag",
    "error_estimate",
    "remark",
    "error",
    "error_order",
]

_CLEAR = 4  # a difference counts if it is this many times the noise in it


def complex_values(table: pd.DataFrame) -> pd.Series:
    return table["value"] + 1j * table["value_imag"]


def with_rates(
    table: pd.DataFrame, order: int, reference: Sequence[complex | None], rung: str = "level"
) -> pd.DataFrame:
    """Add RATE_COLUMNS. `order` is the element's, and h halves with each step of `rung`."""
    ordered = table.sort_values(rung, kind="stable")
    values, rungs = complex_values(ordered).to_numpy(), ordered[rung].to_numpy()
    roundoff, algebraic = (
        ordered[key].fillna(0).to_numpy() for key in ("roundoff", "algebraic_error")
    )
    columns = {name: np.full(len(table), np.nan) for name in RATE_COLUMNS}
    columns["remark"] = np.full(len(table), "", object)
    for (scheme, index), rows in ordered.groupby(["scheme", "index"]).indices.items():
        series, nominal = (
            (values[rows], rungs[rows], roundoff[rows]),
            schemes.load(scheme).order(order),
        )
        known = reference[index - 1] if index <= len(reference) else None
        found = _from_differences(*series, algebraic[rows], nominal) | _from_reference(
            *series, known
        )
        for name, column in found.items():
            columns[name][rows] = column
    rates = pd.DataFrame(columns, ordered.index)
    return table.drop(columns=RATE_COLUMNS, errors="ignore").join(rates)


def with_rates_by_unknowns(
    table: pd.DataFrame, dim: int, reference: Sequence[complex | None]
) -> pd.DataFrame:
    """For an adaptive ladder, which brings its own estimates. h stands for unknowns^(-1 / dim)."""
    columns = {name: np.full(len(table), np.nan) for name in RATE_COLUMNS}
    columns |= {
        "error_estimate": table["error_estimate"].to_numpy(),
        "remark": np.full(len(table), ""),
    }
    values, roundoff = complex_values(table).to_numpy(), table["roundoff"].to_numpy()
    rungs = np.log2(table["unknowns"].to_numpy()) / dim
    for (_, index), rows in table.groupby(["scheme", "index"]).indices.items():
        known = reference[index - 1] if index <= len(reference) else None
        for name, column in _from_reference(
            values[rows], rungs[rows], roundoff[rows], known
        ).items():
            columns[name][rows] = column
        # Distances from the last value, with what its estimate takes to be still missing.
        missing = columns["error_estimate"][rows[-1]] / SAFETY
        errors = np.abs(values[rows] - values[rows[-1]]) + missing
        columns["order"][rows] = _orders(
            errors, rungs[rows], roundoff[rows] + 1e-13 * np.abs(values[rows])
        )
    return table.drop(columns="error_estimate").assign(**columns)


def _from_differences(
    values: Array, rungs: Array, roundoff: Array, algebraic: Array, nominal: int
) -> dict[str, object]:
    orders, estimates = np.full((2, len(values)), np.nan)
    limits = np.full(len(values), complex(np.nan, np.nan))
    remarks = [TOO_FEW] * len(values)
    for k in range(1, len(values)):
        last, step = values[k] - values[k - 1], rungs[k] - rungs[k - 1]
        if abs(last) <= _CLEAR * (roundoff[k] + roundoff[k - 1]):
            remarks[k] = ROUNDOFF
            continue
        if k < 2 or rungs[k - 1] - rungs[k - 2] != step:
            continue
        remarks[k] = NOT_ASYMPTOTIC
        ratio = (values[k - 1] - values[k - 2]) / last
        if remarks[k - 1] == ROUNDOFF or ratio.real <= 2 * abs(ratio.imag):
            continue
        orders[k] = np.log2(abs(ratio)) / step
        before = None if remarks[k - 1] == TOO_FEW else orders[k - 1]
        if not _is_asymptotic(orders[k], before, nominal):
            continue
        correction = last / (abs(ratio) - 1)
        if max(algebraic[k], roundoff[k]) > abs(correction) / 2:
            remarks[k] = SCHEME_ERROR if algebraic[k] > roundoff[k] else ROUNDOFF
            continue
        limits[k], estimates[k], remarks[k] = values[k] + correction, abs(correction), ""
    columns = orders, limits.real, limits.imag, estimates, remarks
    return dict(zip(RATE_COLUMNS, columns, strict=False))


def _is_asymptotic(order: float, before: float | None, nominal: int) -> bool:
    """The order must have settled, or be rising towards that of the element.

    A falling order betrays a slower term, and the faster the leading term, the less of a fall
    it takes for the slower one to be most of the error.
    """
    drift = min(0.2, 4 / 2**order)
    if order < 0.3:
        return False
    if before is None:
        return abs(order - nominal) <= drift / 2
    nominal = nominal or round(order)  # if it is not known, the order itself must show it
    if before <= order <= nominal + drift / 4:
        rise = order - before
        return rise <= 0.1 * nominal + 0.1 and (rise <= drift or order > 0.9 * nominal)
    return -drift <= order - before <= drift / 4


def _from_reference(
    values: Array, rungs: Array, roundoff: Array, known: complex | None
) -> dict[str, object]:
    errors = np.abs(values - (np.nan if known is None else known))
    return {"error": errors, "error_order": _orders(errors, rungs, roundoff)}


def _orders(errors: Array, rungs: Array, roundoff: Array) -> Array:
    clear = np.where(errors > _CLEAR * roundoff, errors, np.nan)
    return np.append(np.nan, -np.diff(np.log2(clear)) / np.diff(rungs))
