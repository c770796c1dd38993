"""The tables of a sweep."""

import pandas as pd

from eigenladder.analysis.rates import ROUNDOFF, complex_values
from eigenladder.analysis.sweeps import band_gaps, finest_rows
from eigenladder.report.numbers import magnitude, rounded_to, significant
from eigenladder.report.presentation import Presentation
from eigenladder.report.tables import Table
from eigenladder.study.parameters import Layout

_DIGITS = 8


def sweep_tables(table: pd.DataFrame, layout: Layout, shown: Presentation) -> list[Table]:
    """One line for each point, and for a band diagram one for each gap."""
    rows = finest_rows(table, layout)
    values, errors = complex_values(rows), rows["error_estimate"]
    rows = rows.assign(
        text=[
            rounded_to(value, error) if shown.is_adaptive else significant(value, _DIGITS)
            for value, error in zip(values, errors, strict=True)
        ],
        known=errors.fillna(rows["roundoff"].where(rows["remark"] == ROUNDOFF)),
    )
    points = rows.groupby(layout.varying, sort=False)
    columns = {}
    texts = [dict(zip(own["index"], own["text"], strict=True)) for _, own in points]
    for index in sorted(set(rows["index"])):
        columns[f"{shown.symbol}{index}"] = [own.get(index, "") for own in texts]
    largest = points["known"].max().where(points["known"].count() == points.size())
    columns["largest error estimate"] = [magnitude(error) or "not settled" for error in largest]
    caption = f"{' or '.join(rows['scheme'].unique())}, on each point's last level"
    tables = [
        Table.of("sweep", caption, _after_parameters(points.head(1), layout.varying, columns))
    ]
    if not (gaps := band_gaps(table, layout)).empty:
        columns = {
            "above band": [str(index) for index in gaps["index"]],
            "from": [significant(value, _DIGITS) for value in gaps["lower"]],
            "to": [significant(value, _DIGITS) for value in gaps["upper"]],
        }
        columns = _after_parameters(gaps, layout.varying[:-1], columns)
        tables.append(Table.of("gaps", f"Gaps in {shown.symbol}, at these wave vectors", columns))
    return tables


def _after_parameters(
    rows: pd.DataFrame, names: list[str], columns: dict[str, list[str]]
) -> dict[str, list[str]]:
    """A parameter may have the title of another column, such as k1."""
    titles = {name: f"parameter {name}" if name in columns else name for name in names}
    return {titles[name]: [f"{v:.{_DIGITS}g}" for v in rows[name]] for name in names} | columns
