"""The tables that every study has."""

import json
from typing import Any

import pandas as pd

from eigenladder.analysis.rates import ROUNDOFF, complex_values
from eigenladder.report.numbers import fixed, magnitude, significant
from eigenladder.report.tables import Table


def order_text(order: float, remark: str) -> str:
    return fixed(order, 2) or (remark if remark == ROUNDOFF else "")


def rate_columns(rows: pd.DataFrame, symbol: str) -> dict[str, list[str]]:
    columns = {
        "index": rows["index"].astype(str),
        "level": rows["level"].astype(str),
        "h": rows["h"].map("{:.3g}".format),
        "unknowns": rows["unknowns"].astype(str),
        symbol: complex_values(rows).map(significant),
        "order": map(order_text, rows["order"], rows["remark"]),
        "error estimate": rows["error_estimate"].map(magnitude) + rows["remark"],
        "extrapolated": (rows["extrapolated"] + 1j * rows["extrapolated_imag"]).map(significant),
        "error": rows["error"].map(magnitude),
        "order of error": (fixed(order, 2) for order in rows["error_order"]),
        "filter ratio": (fixed(ratio, 3) for ratio in rows.get("filter_ratio", [])),
        "residual": rows["residual"].map(magnitude),
    }
    return {title: list(cells) for title, cells in columns.items()}


def rate_table(name: str, title: str, rows: pd.DataFrame, symbol: str) -> Table:
    return Table.of(name, title, rate_columns(rows.sort_values(["index", "rung"]), symbol))


def finest_tables(table: pd.DataFrame, symbol: str) -> list[Table]:
    """One for each scheme."""
    tables = []
    for scheme, rows in table.groupby("scheme", sort=False):
        rows = rows[rows["level"] == rows["level"].max()]
        level, unknowns, seconds = rows.iloc[0][["level", "unknowns", "seconds"]]
        columns = rate_columns(rows, symbol)
        for constant in ("level", "h", "unknowns", "order of error"):
            del columns[constant]
        caption = f"{scheme}: level {level}, {unknowns:,} unknowns, solved in {seconds:.2f} s"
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
