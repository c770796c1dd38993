"""What a paper claims, checked against the computed values."""

from collections.abc import Iterator

import pandas as pd

from eigenladder.analysis.audit import NOT_REACHED
from eigenladder.analysis.series import rows_where
from eigenladder.paper import FunctionClaim, OrderClaim, Paper, SpeedClaim

HOLDS, FAILS = "holds", "does not hold"

_ORDER_MARGIN = 0.15

Row = tuple[str, str, str, float | None, bool]  # claim, where, claimed, observed, holds


def check_claims(
    paper: Paper, table: pd.DataFrame, rates: pd.DataFrame, distances: pd.DataFrame
) -> pd.DataFrame:
    rows = [
        *(row for claim in paper.orders for row in _orders(paper, claim, rates)),
        *(row for claim in paper.speedups for row in _speedups(paper, claim, table)),
        *(row for claim in paper.eigenfunctions for row in _functions(claim, distances)),
    ]
    judged = [
        (*row[:4], NOT_REACHED if row[3] is None else HOLDS if row[4] else FAILS) for row in rows
    ]
    return pd.DataFrame(judged, columns=["claim", "where", "claimed", "observed", "verdict"])


def _last(values: pd.Series) -> float | None:
    return None if values.dropna().empty else float(values.dropna().iloc[-1])


def _orders(paper: Paper, claim: OrderClaim, rates: pd.DataFrame) -> Iterator[Row]:
    """On the finest meshes where round-off does not hide it."""
    for case in claim.cases:
        for index in claim.indices:
            rows = rows_where(
                rates, case=case, scheme=claim.scheme, element=claim.element, index=index
            )
            observed = _last(rows["order"].fillna(rows["error_order"]))
            excess = (observed or 0) - claim.order
            holds = (
                abs(excess) <= _ORDER_MARGIN
                if claim.relation == "about"
                else excess < -_ORDER_MARGIN
            )
            where = f"{paper.cases[case].label}, eigenvalue {index}"
            yield claim.text, where, f"order {claim.relation} {claim.order:g}", observed, holds


def _speedups(paper: Paper, claim: SpeedClaim, table: pd.DataFrame) -> Iterator[Row]:
    """On the finest mesh that both schemes reach."""
    for case in claim.cases:
        rows = rows_where(table, case=case, eigenvalues=claim.eigenvalues, index=1)
        seconds = rows.pivot_table("seconds", "cells", "scheme").reindex(
            columns=["direct", "two_grid"]
        )
        ratios = (seconds["direct"] / seconds["two_grid"]).dropna()
        observed = _last(ratios)
        where = paper.cases[case].label + ("" if ratios.empty else f", {ratios.index[-1]:g} cells")
        yield (
            claim.text,
            where,
            f"speed-up at least {claim.at_least:g}",
            observed,
            (observed or 0) >= claim.at_least,
        )


def _functions(claim: FunctionClaim, distances: pd.DataFrame) -> Iterator[Row]:
    """These are upper bounds, so a higher order is in keeping with them."""
    for scheme in claim.schemes:
        rows = rows_where(distances, study=claim.study, scheme=scheme, index=claim.index)
        for norm, column, order in (
            ("energy", "energy_order", claim.energy_order),
            ("L²", "l2_order", claim.l2_order),
        ):
            if order is not None:
                observed = _last(rows[column])
                where = f"{scheme}, eigenfunction {claim.index}, {norm} norm"
                yield (
                    claim.text,
                    where,
                    f"order at least {order:g}",
                    observed,
                    (observed or 0) >= order - _ORDER_MARGIN,
                )


def coarse_sweep(paper: Paper, table: pd.DataFrame) -> pd.DataFrame:
    """What two-grid adds to the discretisation error, as a share of it, for each coarse mesh."""
    rows = table[table["study"].isin(paper.coarse_sweep)]
    direct = rows_where(rows, scheme="direct")[["cells", "index", "value", "error"]]
    pairs = rows_where(rows, scheme="two_grid").merge(
        direct, on=["cells", "index"], suffixes=("", "_direct")
    )
    pairs["share"] = (pairs["value"] - pairs["value_direct"]).abs() / pairs["error_direct"]
    return pairs[["coarse_cells", "cells", "index", "share"]]
