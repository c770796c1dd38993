"""Draw errors against the mesh size, against the cost, and against the coarse mesh."""

from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullLocator

from eigenladder.analysis.rates import complex_values
from eigenladder.report import style
from eigenladder.report.presentation import Presentation, method_label
from eigenladder.solving.adaptive.estimates import SAFETY
from eigenladder.solving.result import Result
from eigenladder.study.ladder_kinds import Measure

_MAX_CURVES = len(style.PALETTE)
# A curve needs this many points, since any two lie on a line and so seem to show a rate.
LEAST_POINTS = 3
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


# The following are judgements of what is legible, and change no computed value.
# A value within this factor of its round-off is taken for a zero mode, whose relative error would
# swamp the others. A larger factor would also drop small eigenvalues that are not zero.
_ZERO_MODE = 1e6
# Logarithmic axes are cut at these ends, so that a zero or an outlier does not flatten the rest.
_LEAST_SHARE, _FILTER_RANGE = 1e-10, (1e-8, 1e8)
# A guide runs at these multiples of the nearest error: clear of the curves, yet close to compare.
_BELOW, _ABOVE = 0.4, 2.5
# An observed order gets a guide if it exceeds the first and falls short of the element's order by
# more than the second. Smaller values would draw guides for stagnation and for mere scatter.
_LEAST_ORDER, _SHORTFALL = 0.3, 0.4


def with_distances(rates: pd.DataFrame, shown: Presentation) -> pd.DataFrame:
    """Return the rows that can be drawn, with each value's error as `distance`.

    It is measured from the reference, or else from the case's best value. The best value of an
    adaptive ladder is among those drawn, so its likely error is added, as it is for `order`.
    """
    parts = []
    rates = _of_first_indices(rates)
    for _, rows in rates.groupby(["case", "index"]):
        finest = rows.sort_values("unknowns", kind="stable").iloc[-1]
        column = "value" if pd.isna(finest["extrapolated"]) else "extrapolated"
        best = complex(finest[column], finest[f"{column}_imag"])
        distance = (complex_values(rows) - best).abs()
        if shown.measure is Measure.UNKNOWNS:
            distance += np.nan_to_num(finest["error_estimate"], posinf=0) / SAFETY
        parts.append(rows["error"].fillna(distance))
    return _drawable(rates.assign(distance=pd.concat(parts)))


def with_distances_from_limits(rates: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that can be drawn, with their `distance` from a paper's true eigenvalues."""
    distance = (complex_values(rates) - rates["limit"] - 1j * rates["limit_imag"]).abs()
    return _drawable(rates.assign(distance=distance.where(distance > rates["limit_estimate"])))


def _drawable(rows: pd.DataFrame) -> pd.DataFrame:
    """Label each row's method, and keep the curves that have enough points above round-off."""
    rows = rows.assign(method=list(map(method_label, rows["scheme"], rows["element"])))
    rows = _of_first_indices(rows)
    rows = rows[rows["distance"] > rows["roundoff"]]
    points = rows.groupby(["case", "method", "index"])["rung"].transform("nunique")
    return rows[points >= LEAST_POINTS]


def _of_first_indices(rows: pd.DataFrame) -> pd.DataFrame:
    """Keep as many indices as there are colours, from the first on the finest level.

    That first index need not be 1, since a study may ask for an interval.
    """
    first = rows.loc[rows["rung"] == rows["rung"].max(), "index"].min()
    return rows[rows["index"] < first + _MAX_CURVES]


def draw_errors(rows: pd.DataFrame, shown: Presentation, title: str) -> Figure:
    """Draw a case's `distance` against h or the unknowns, in one panel for each method."""
    methods = list(rows.groupby("method", sort=False))
    figure, axes = style.panels(len(methods), 2 if len(methods) == 4 else 3, (3.4, 3.1), legend=0.9)
    size = shown.measure.value
    draw_guides = {Measure.MESH_SIZE: _slope_guides, Measure.UNKNOWNS: _optimal_slope}[
        shown.measure
    ]
    for axis, (method, method_rows) in zip(axes, methods, strict=True):
        _curves(axis, method_rows, size, "distance", "index", sorted(set(rows["index"])))
        if "estimator" in method_rows:
            _estimator_curves(axis, method_rows, sorted(set(rows["index"])))
        draw_guides(axis, method_rows)
        axis.set(title=method, xlabel=size, ylabel=f"error of {shown.symbol}")
    _one_legend(figure, axes, "index")
    figure.suptitle(title)
    return figure


def draw_widths(rows: pd.DataFrame) -> Figure:
    """Draw the width of each proved interval against the unknowns."""
    figure, (axis,) = style.panels(1, 1, (4.2, 3.2), legend=0.9)
    rows = rows.assign(width=rows["upper"] - rows["lower"]).drop_duplicates(["level", "index"])
    rows = rows[np.isfinite(rows["width"]) & (rows["index"] <= _MAX_CURVES)]
    _curves(axis, rows, "unknowns", "width", "index", sorted(set(rows["index"])))
    axis.set(xlabel="unknowns", ylabel="upper − lower")
    _one_legend(figure, [axis], "index")
    return figure


def costs_of(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the time and the largest relative error of each solve, leaving zero modes aside."""
    size = complex_values(rows).abs()
    rows = rows.assign(relative=rows["distance"] / size)[size > _ZERO_MODE * rows["roundoff"]]
    costs = rows.groupby(["case", "method", "rung"])[["relative", "seconds"]].max().reset_index()
    return costs[costs.groupby(["case", "method"])["rung"].transform("size") >= LEAST_POINTS]


def draw_costs(rows: pd.DataFrame, labels: dict[str, str]) -> Figure:
    """Draw the rows of `costs_of` in one panel for each case, in the order of their `labels`."""
    cases = list(rows.groupby("case"))
    figure, axes = style.panels(len(cases), 2 if len(cases) == 4 else 3, (3.2, 3.0), legend=2.2)
    ordered = sorted(cases, key=lambda group: list(labels).index(group[0]))
    for axis, (case, case_rows) in zip(axes, ordered, strict=True):
        _curves(
            axis, case_rows, "seconds", "relative", "method", list(dict.fromkeys(rows["method"]))
        )
        axis.set(title=labels[case], xlabel="seconds of solving", ylabel="largest relative error")
    _one_legend(figure, axes, "method")
    return figure


def draw_coarse_sweep(sweep: pd.DataFrame) -> Figure:
    """Draw the share of the error that two-grid adds against the cells of its coarse mesh."""
    figure, (axis,) = style.panels(1, 1, (4.2, 3.2), legend=0.9)
    shown = sweep.assign(share=sweep["share"].clip(lower=_LEAST_SHARE))
    _curves(axis, shown, "coarse_cells", "share", "index", sorted(set(sweep["index"])))
    axis.axhline(1, **style.GUIDE)
    ticks = sorted(set(sweep["coarse_cells"]))
    axis.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
    axis.set(xlabel="cells across the coarse mesh", ylabel="added error / discretisation error")
    _one_legend(figure, [axis], "index")
    return figure


def draw_filter(results: dict[str, Result]) -> Figure:
    """Draw the filter ratios of the kept and rejected modes, in a panel for each titled result."""
    figure, axes = style.panels(len(results), 3, (3.2, 3.0), legend=1.1)
    for axis, (title, result) in zip(axes, results.items(), strict=True):
        modes, left_out = result.modes, result.modes.left_out
        assert left_out is not None and left_out.ratios is not None
        kinds = {
            "kept": (modes.values, modes.columns["filter_ratio"]),
            "rejected": (left_out.values, left_out.ratios),
        }
        for place, (kind, (values, ratios)) in enumerate(kinds.items()):
            axis.scatter(
                values,
                np.clip(ratios, *_FILTER_RANGE),
                color=style.PALETTE[place],
                marker="oX"[place],
                label=kind,
            )
        axis.axhline(1, **style.GUIDE)
        axis.set(title=title, xlabel="λ", ylabel="filter ratio", yscale="log")
        label_decades(axis.yaxis)
    _one_legend(figure, axes, "mode")
    return figure


def _curves(axis: Any, rows: pd.DataFrame, x: str, y: str, hue: str, order: list[Any]) -> None:
    """Draw column `y` against `x` on logarithmic axes, with a curve for each value of `hue`."""
    colours = dict(zip(order, cycle(style.PALETTE)))
    markers = dict(zip(order, cycle(style.MARKERS)))
    look = {"palette": colours, "markers": markers, "dashes": False, "legend": False}
    sns.lineplot(rows, x=x, y=y, hue=hue, style=hue, estimator=None, sort=False, ax=axis, **look)
    for name in order:
        axis.plot([], [], color=colours[name], marker=markers[name], mec="white", label=str(name))
    axis.set(xscale="log", yscale="log", ymargin=0.12)
    label_decades(axis.xaxis)
    label_decades(axis.yaxis)


def _estimator_curves(axis: Any, rows: pd.DataFrame, indices: list[int]) -> None:
    for index, colour in zip(indices, cycle(style.PALETTE)):
        estimated = rows[(rows["index"] == index) & (rows["estimator"] > 0)]
        axis.plot(estimated["unknowns"], estimated["estimator"], color=colour, linestyle=":")
    label_decades(axis.yaxis)


def label_decades(axis: Any) -> None:
    """Label a logarithmic axis in plain text; in a narrow range, also between powers of ten."""
    low, high = axis.get_data_interval()
    steps = (1, 2, 5) if high < 20 * low else (1, 3) if high < 100 * low else (1,)

    def text(value: float, _position: int) -> str:
        digits, exponent = f"{value:e}".split("e")
        if len(steps) > 1 and low > 1e-4:
            return f"{value:g}"
        power = "10" + str(int(exponent)).translate(_RAISED)
        return f"{float(digits):g}×{power}".removeprefix("1×")

    axis.set_major_locator(MaxNLocator(4) if high < 6 * low else LogLocator(subs=steps, numticks=7))
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(FuncFormatter(text))


def _slope_guides(axis: Any, rows: pd.DataFrame) -> None:
    """Draw the element's order below the curves, and above them a lower one if that is observed."""
    nominal = rows["nominal_order"].iloc[0]
    observed = rows.dropna(subset="order").groupby("index")["order"].last()
    h = np.array([rows["h"].min(), rows["h"].max()])
    guides = [(nominal, np.min, _BELOW)] if nominal > 0 else []
    is_converging = len(observed) and observed.min() > _LEAST_ORDER
    if is_converging and not 0 < nominal <= observed.min() + _SHORTFALL:
        guides.append((round(observed.min(), 1), np.max, _ABOVE))
    for slope, extreme, offset in guides if h[0] < h[1] else []:
        constant = extreme(rows["distance"] / (rows["h"] / h[0]) ** slope)
        line = offset * constant * (h / h[0]) ** slope
        axis.plot(h, line, **style.GUIDE)
        side = {"ha": "left", "va": "top"} if offset < 1 else {"ha": "right", "va": "bottom"}
        axis.text(
            np.sqrt(h.prod()), np.sqrt(line.prod()), f" slope {slope:g} ", color="0.35", **side
        )


def _optimal_slope(axis: Any, rows: pd.DataFrame) -> None:
    """Draw the slope of a smooth mode, which an adaptive mesh of one degree should regain."""
    sizes = np.array([rows["unknowns"].min(), rows["unknowns"].max()], float)
    if rows["degree"].nunique() == 1 and sizes[0] < sizes[1] and rows["nominal_order"].iloc[0] > 0:
        slope = rows["nominal_order"].iloc[0] / rows["dim"].iloc[0]
        line = _BELOW * (rows["distance"] * rows["unknowns"] ** slope).min() / sizes**slope
        axis.plot(sizes, line, **style.GUIDE)
        label = f"slope −{slope:.3g} "
        axis.text(*np.sqrt([sizes.prod(), line.prod()]), label, color="0.35", ha="right", va="top")


def _one_legend(figure: Figure, axes: list[Any], title: str) -> None:
    entries = {
        label: handle
        for axis in axes
        for handle, label in zip(*axis.get_legend_handles_labels(), strict=True)
    }
    figure.legend(entries.values(), entries.keys(), title=title, loc="outside right center")
