"""The true eigenvalues of a paper's problems, and a verdict on the paper's own reference values."""

from collections.abc import Sequence
from decimal import Decimal
from math import floor, log10

import pandas as pd

from eigenladder.papers.paper import LIMIT
from eigenladder.report.numbers import magnitude, right_digits, rounded_to
from eigenladder.report.tables import Cell, Table


def true_limits(table: pd.DataFrame) -> pd.DataFrame:
    """One row for each case and index."""
    rows = table[table["study"] == table["case"] + f"/{LIMIT}"]
    rows = rows[rows["level"] == rows.groupby("case")["level"].transform("max")]
    names = {"value": "limit", "value_imag": "limit_imag", "error_estimate": "limit_estimate"}
    return rows[["case", "index", *names]].rename(columns=names)


def limits_table(
    table: pd.DataFrame, labels: dict[str, str], references: dict[str, Sequence[str | None]]
) -> Table:
    rows = []
    for _, row in true_limits(table).iterrows():
        limit, estimate = complex(row["limit"], row["limit_imag"]), row["limit_estimate"]
        given = [*references[row["case"]], *[None] * row["index"]][row["index"] - 1]
        cells = [
            labels[row["case"]],
            str(row["index"]),
            rounded_to(limit, estimate),
            magnitude(estimate),
        ]
        rows.append(
            [
                *map(Cell, cells),
                *([Cell(given), _verdict(given, limit, estimate)] if given else [Cell("")] * 2),
            ]
        )
    width = 6 if any(references.values()) else 4
    caption = "The true eigenvalues, by an adaptive mesh and degree, to the digits that are right."
    if width == 6:
        caption += " Beside them stand the values that the paper measures its errors against."
    header = ["case", "index", "limit", "error estimate", "reference", "verdict"]
    return Table("limits", caption, header[:width], [row[:width] for row in rows])


def _verdict(reference: str, limit: complex, estimate: float) -> Cell:
    """A reference is right if it is within one unit of its own last digit."""
    difference = abs(complex(reference) - limit)
    unit = 10.0 ** int(Decimal(str(complex(reference).real)).as_tuple().exponent)
    if difference <= estimate:
        return Cell(
            f"right to {right_digits(limit, max(estimate, 1e-15))} digits or more", verdict="holds"
        )
    if difference <= estimate + unit and not complex(reference).real.is_integer():
        return Cell("right to its last digit", verdict="holds")
    digit = floor(log10(abs(limit))) - floor(log10(difference)) + 1
    return Cell(f"wrong in digit {digit}", verdict="does not hold")
