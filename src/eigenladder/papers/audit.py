"""Each printed value of a paper against ours."""

import pandas as pd

from eigenladder.papers.paper import Paper, Printed
from eigenladder.papers.series import tabulated

AGREES, MISMATCH, NOT_REACHED = "agrees", "mismatch", "not reached"
VERDICTS = (AGREES, "erratum", "unexplained", MISMATCH, NOT_REACHED)


def audit(paper: Paper, table: pd.DataFrame, complete: bool) -> pd.DataFrame:
    """In a `complete` run, a cell that no study computes is a mismatch."""
    rows = []
    for cell in paper.printed:
        found = tabulated(table, **cell.model_dump(exclude={"table", "published", "tolerance"}))
        row = cell.model_dump(exclude={"tolerance"})
        if found is None:
            verdict, reason = (
                (MISMATCH, "No study computes this cell.") if complete else (NOT_REACHED, "")
            )
            row |= {"computed": "", "verdict": verdict, "difference": float("nan")}
        else:
            value = complex(found["value"], found["value_imag"])
            difference = abs(value - complex(cell.published))
            verdict, reason = _judge(paper, cell, difference)
            computed = str(value).strip("()") if value.imag else str(value.real)
            row |= {"computed": computed, "verdict": verdict, "difference": difference}
        rows.append(row | {"tolerance": cell.tolerance, "reason": reason})
    columns = [
        *list(Printed.model_fields)[:-1],
        "computed",
        "verdict",
        "difference",
        "tolerance",
        "reason",
    ]
    return pd.DataFrame(rows, columns=columns).astype({"coarse_cells": "Int64"})


def _judge(paper: Paper, cell: Printed, difference: float) -> tuple[str, str]:
    if difference <= cell.tolerance:
        return AGREES, ""
    for known in paper.discrepancies:
        if known.covers(cell) and difference <= known.within * abs(complex(cell.published)):
            return known.kind, known.reason
    return MISMATCH, ""
