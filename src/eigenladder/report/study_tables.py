"""The tables that every study has."""

import json
from typing import Any

import pandas as pd

from eigenladder.analysis.rates import ROUNDOFF, complex_values
from eigenladder.report.numbers import (
    fixed,
    magnitude,
    outwards,
    right_digits,
    rounded_to,
    significant,
)
from eigenladder.report.presentation import Presentation
from eigenladder.report.tables import Table


def order_text(order: float, remark: str) -> str:
    return fixed(order, 2) or (remark if remark == ROUNDOFF else "")


def rate_columns(rows: pd.DataFrame, shown: Presentation) -> dict[str, list[str]]:
    values, estimates = complex_values(rows), rows["error_estimate"]
    is_adaptive = shown.is_adaptive
    ends = list(map(outwards, rows.get("lower", []), rows.get("upper", [])))
    columns = {
        "index": rows["index"].astype(str),
        "level": rows["level"].astype(str),
        "h": [] if is_adaptive else rows["h"].map("{:.3g}".format),
        "degree": rows["degree"].map("{:.0f}".format) if is_adaptive else [],
        "unknowns": rows["unknowns"].astype(str),
        shown.symbol: map(rounded_to, values, estimates)
        if is_adaptive
        else values.map(significant),
        "frequency": (significant(own, 8) for own in rows.get("frequency", [])),
        "lower": [low for low, _ in ends],
        "upper": [high for _, high in ends],
        "order": map(order_text, rows["order"], rows["remark"]),
        "error estimate": estimates.map(magnitude) + rows["remark"],
        "extrapolated": (rows["extrapolated"] + 1j * rows["extrapolated_imag"]).map(significant),
        "error": rows["error"].map(magnitude),
        "order of error": (fixed(order, 2) for order in rows["error_order"]),
        "filter ratio": (fixed(ratio, 3) for ratio in rows.get("filter_ratio", [])),
        "residual": rows["residual"].map(magnitude),
        "right digits": map(right_digits, values, estimates),
    }
    return {title: list(cells) for title, cells in columns.items()}


def rate_table(name: str, title: str, rows: pd.DataFrame, shown: Presentation) -> Table:
    return Table.of(name, title, rate_columns(rows.sort_values(["index", "rung"]), shown))


def finest_tables(table: pd.DataFrame, shown: Presentation) -> list[Table]:
    """One for each scheme."""
    tables = []
    for scheme, rows in table.groupby("scheme", sort=False):
        rows = rows[rows["level"] == rows["level"].max()]
        level, unknowns, seconds = rows.iloc[0][["level", "unknowns", "seconds"]]
        columns = rate_columns(rows, shown)
        for constant in ("level", "h", "degree", "unknowns", "order of error"):
            del columns[constant]
        degree = ""
        if shown.is_adaptive:
            degree = f" degree {rows['degree'].iloc[0]:.0f},"
            del columns["order"]  # that of one step says little
        caption = (
            f"{scheme}: level {level},{degree} {unknowns:,} unknowns, solved in {seconds:.2f} s"
        )
        tables.append(Table.of(f"finest-{scheme}", caption, columns))
    return tables


def settings_table(settings: dict[str, dict[str, Any]]) -> Table:
    """One row for each setting; those that all studies share stand once."""

    def text(value: Any) -> str:
        return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    first, *others = settings.values()
    shared = {
        key: value for key, value in first.items() if all(o.get(key) == value for o in others)
    }
    rows = [(key, text(value)) for key, value in shared.items()]
    for name, own in settings.items() if others else []:
        rows.append((name, "; ".join(f"{k}: {text(v)}" for k, v in own.items() if k not in shared)))
    keys, values = zip(*rows, strict=True)
    return Table.of(
        "settings",
        "The settings, with all defaults filled in.",
        {"setting": list(keys), "value": list(values)},
    )
