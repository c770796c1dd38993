"""Make the tables that every study has."""

import json
from math import isnan
from typing import Any

import pandas as pd

from eigenladder.analysis.orders import NEGLIGIBLE, coarsest_starts, norms_in
from eigenladder.analysis.rates import complex_values, is_zero, right_digits
from eigenladder.report.numbers import (
    fixed,
    magnitude,
    outwards,
    rounded_to,
    significant,
)
from eigenladder.report.presentation import Presentation
from eigenladder.report.tables import Table
from eigenladder.solving.estimation.extrapolation import ROUNDOFF
from eigenladder.study.ladder_kinds import Measure

# A discrete eigenvalue and its frequency are shown with these digits, by judgement. More would
# mostly show round-off, and fewer would hide the difference between fine levels.
_VALUE_DIGITS, _FREQUENCY_DIGITS = 12, 8


def value_texts(rows: pd.DataFrame, shown: Presentation, digits: int) -> list[str]:
    """Write each value to its right digits if `shown` asks for that, or else with `digits`."""
    return _texts(complex_values(rows), rows["error_estimate"], is_zero(rows), shown, digits)


def _frequency_texts(rows: pd.DataFrame, shown: Presentation) -> list[str]:
    """Write each frequency, which as a square root has half its eigenvalue's relative error."""
    errors = rows["frequency"] * rows["error_estimate"] / (2 * rows["value"].abs())
    return _texts(rows["frequency"], errors, is_zero(rows), shown, _FREQUENCY_DIGITS)


def _texts(
    values: pd.Series, errors: pd.Series, zeros: pd.Series, shown: Presentation, digits: int
) -> list[str]:
    def text(value: complex, error: float) -> str:
        is_cut = shown.cuts_digits and not isnan(error)
        return rounded_to(value, error) if is_cut else significant(value, digits)

    return ["0" if zero else text(v, e) for v, e, zero in zip(values, errors, zeros, strict=True)]


def order_text(order: float, remark: str) -> str:
    """Write an order, or where there is none, say so if round-off has hidden it."""
    return fixed(order, 2) or (remark if remark == ROUNDOFF else "")


def rate_columns(rows: pd.DataFrame, shown: Presentation) -> dict[str, list[str]]:
    """Return the text of each column by its title.

    One that does not apply has no cells or only blank ones, and `Table.of` drops it. The formatters
    write NaN as a blank.
    """
    estimates = rows["error_estimate"]
    limits = rows["extrapolated"] + 1j * rows["extrapolated_imag"]
    mark = shown.measure.mark_of_level  # the column that measures a level, such as h
    ends = list(map(outwards, rows.get("lower", []), rows.get("upper", [])))
    columns = {
        "index": rows["index"].astype(str),
        "level": rows["level"].astype(str),
        "from level": rows["coarse_level"].astype(str) if _compares_starts(rows) else [],
        mark: rows[mark].map("{:.3g}".format),
        "unknowns": rows["unknowns"].astype(str),
        shown.symbol: value_texts(rows, shown, _VALUE_DIGITS),
        "frequency": _frequency_texts(rows, shown) if "frequency" in rows else [],
        "lower": [low for low, _ in ends],
        "upper": [high for _, high in ends],
        "order": map(order_text, rows["order"], rows["remark"]),
        "error estimate": estimates.map(magnitude).where(estimates.notna(), rows["remark"]),
        "extrapolated": [] if shown.cuts_digits else limits.map(significant),
        "error": rows["error"].map(magnitude),
        "order of error": (fixed(order, 2) for order in rows["error_order"]),
        "estimator": map(magnitude, rows.get("estimator", [])),
        "efficiency": (significant(ratio, 3) for ratio in rows.get("efficiency", [])),
        "filter ratio": (fixed(ratio, 3) for ratio in rows.get("filter_ratio", [])),
        "residual": rows["residual"].map(magnitude),
        "right digits": (fixed(count, 0) for count in right_digits(rows)),
    }
    if _compares_starts(rows):
        columns["algebraic error"] = rows["algebraic_error"].map(magnitude)
        columns["order in H"] = (fixed(order, 2) for order in rows["coarse_order"])
    for norm in norms_in(rows):
        name = norm.replace("_", " ")
        columns[f"{name} error"] = rows[f"{norm}_error"].map(magnitude)
        columns[f"{name} order"] = (fixed(order, 2) for order in rows[f"{norm}_order"])
    return {title: list(cells) for title, cells in columns.items()}


def _compares_starts(rows: pd.DataFrame) -> bool:
    """Tell whether a scheme was started from several coarse levels, and its own error measured."""
    return "coarse_order" in rows and bool(rows["algebraic_error"].notna().any())


def coarsest_starts_table(table: pd.DataFrame, name: str = "coarsest-starts") -> Table:
    """Tabulate, for each scheme and level, the coarsest start that adds a negligible error."""
    rows = coarsest_starts(table)
    sizes = rows["h"] * 2 ** (rows["level"] - rows["coarse_level"])  # only uniform levels
    caption = (
        "How coarse H may be for each h: the coarsest start from which the scheme adds less than "
        f"{NEGLIGIBLE:g} of the discretisation error to every value."
    )
    columns = {
        "scheme": list(rows["scheme"]),
        "level": list(rows["level"].astype(str)),
        "h": [f"{h:.3g}" for h in rows["h"]],
        "from level": [fixed(level, 0) or "none of these" for level in rows["coarse_level"]],
        "H": ["" if pd.isna(size) else f"{size:.3g}" for size in sizes],
        "share added": list(rows["algebraic_share"].map(magnitude)),
    }
    return Table.of(name, caption, columns)


def rate_table(name: str, title: str, rows: pd.DataFrame, shown: Presentation) -> Table:
    """Tabulate one method's rows, for each eigenvalue from the coarsest mesh to the finest."""
    return Table.of(name, title, rate_columns(rows.sort_values(["index", "rung"]), shown))


def finest_tables(table: pd.DataFrame, shown: Presentation) -> list[Table]:
    """Return a table of each scheme's finest level, and one of coarsest starts if there are any."""
    tables = []
    for scheme, rows in table.groupby("scheme", sort=False):
        rows = rows[rows["level"] == rows["level"].max()]
        level, unknowns, seconds = rows.iloc[-1][["level", "unknowns", "seconds"]]
        columns = rate_columns(rows, shown)
        # The caption has the level and its size, and one level shows no order of the error.
        for left_out in ("level", shown.measure.mark_of_level, "unknowns", "order of error"):
            del columns[left_out]
        degree = ""
        if shown.measure is Measure.UNKNOWNS:
            degree = f" degree {rows['degree'].iloc[0]:.0f},"
            del columns["order"]  # that of one step says little
        caption = (
            f"{scheme}: level {level},{degree} {unknowns:,} unknowns, solved in {seconds:.2f} s"
        )
        if "solver" in rows and pd.notna(solver := rows["solver"].iloc[-1]):
            caption += f" by {solver}"
        tables.append(Table.of(f"finest-{scheme}", caption, columns))
    if "algebraic_share" in table and table["algebraic_share"].notna().any():
        tables.append(coarsest_starts_table(table))
    return tables


def settings_table(settings: dict[str, dict[str, Any]]) -> Table:
    """Tabulate the settings that all studies share, and then a row with each study's others."""

    def text(value: Any) -> str:
        return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    first, *others = settings.values()
    shared = {
        key: value for key, value in first.items() if all(o.get(key) == value for o in others)
    }
    rows = [(key, text(value)) for key, value in shared.items()]
    for name, study in settings.items() if others else []:
        rows.append(
            (name, "; ".join(f"{k}: {text(v)}" for k, v in study.items() if k not in shared))
        )
    keys, values = zip(*rows, strict=True)
    return Table.of(
        "settings",
        "The settings, with all defaults filled in.",
        {"setting": list(keys), "value": list(values)},
    )
