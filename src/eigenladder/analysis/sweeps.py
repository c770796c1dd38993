"""What the table of a sweep says: each point's best values, and the gaps between bands."""

import pandas as pd

from eigenladder.study.parameters import Layout


def finest_rows(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Those of each point's first scheme, on its last level."""
    rows = _of_first_scheme(table, layout)
    return rows[rows["level"] == rows.groupby(layout.varying)["level"].transform("max")]


def band_gaps(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Between neighbouring bands, at the sampled wave vectors, where the errors cannot close them.

    The columns are the other varying parameters, `index` of the band below, `lower` and `upper`.
    """
    others, finest = layout.varying[:-1], finest_rows(table, layout)
    keys = [*layout.varying, "index"]
    # Where there is no estimate, the last change stands in for it.
    own = _of_first_scheme(table, layout).sort_values("level")
    change = own.groupby(keys)["value"].diff().abs().loc[finest.index]
    error = finest["error_estimate"].fillna(change).fillna(0.01 * finest["value"].abs())
    rows = finest.assign(error=error + 10 * finest["roundoff"])
    gaps = []
    for place, diagram in rows.groupby(others) if others else [((), rows)]:
        bands = diagram.pivot(index=keys[-2], columns="index", values=["value", "error"])
        values, errors = bands["value"].dropna(axis=1), bands["error"]
        for k in values.columns.intersection(values.columns - 1) if layout.is_bands else []:
            if (values[k] + errors[k]).max() < (values[k + 1] - errors[k + 1]).min():
                gaps.append((*place, k, values[k].max(), values[k + 1].min()))
    return pd.DataFrame(gaps, columns=[*others, "index", "lower", "upper"])


def _of_first_scheme(table: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """The default may differ from point to point."""
    return table[table["scheme"] == table.groupby(layout.varying)["scheme"].transform("first")]
