"""Choose the figures that a target gets, and their captions."""

from collections.abc import Callable, Iterator
from functools import partial
from math import inf
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from eigenladder.papers.findings import coarse_sweep
from eigenladder.papers.paper import Paper
from eigenladder.papers.theorems import measured_rates
from eigenladder.report import curves, mesh_figures, mode_figures
from eigenladder.report.counting_figure import draw_counting
from eigenladder.report.papers.rate_figures import draw_rates
from eigenladder.report.presentation import Presentation
from eigenladder.report.sweep_figures import draw_sweep
from eigenladder.store.finished_targets import hierarchy_of
from eigenladder.store.manifest import Manifest, Member
from eigenladder.store.results import load_result
from eigenladder.study.ladder_kinds import Measure

# The counting function is drawn from this many eigenvalues on. It is a judgement: fewer say little
# of an asymptotic law, and a higher threshold would deny more studies the figure.
_COUNTED = 30
# Eigenfunctions are drawn from a level of at most this size, by judgement. A finer one takes longer
# and looks the same, and a much coarser one shows its cells.
_PICTURE_UNKNOWNS = 40_000


class Drawing(NamedTuple):
    name: str
    caption: str
    draw: Callable[[], Figure]


def drawings_of(
    whole: Manifest, paper: Paper | None, table: pd.DataFrame, rates: pd.DataFrame
) -> list[Drawing]:
    """Return a target's figures, not yet drawn, in the order of its page.

    `table` and `rates` hold the rows of eigenvalues.csv and rates.csv. Of a sweep, only the first
    point is drawn in detail.
    """
    manifest = whole.sample
    drawings = [
        _mesh(manifest),
        *_final_mesh(manifest),
        *_curves(manifest, paper, *(t[t["case"].isin(manifest.cases)] for t in (table, rates))),
        *([] if paper or whole.layout else _counting(manifest.members[0], table)),
        *_filter(manifest),
        _modes(manifest, paper),
    ]
    if not whole.layout:
        return drawings
    first = manifest.members[0]
    draw = partial(draw_sweep, table, whole.layout, first.symbol)
    return [
        Drawing("sweep", "The values on each point's last level.", draw),
        *(each._replace(caption=f"At {first.name}: {each.caption}") for each in drawings),
    ]


def _mesh(manifest: Manifest) -> Drawing:
    firsts: dict[str, Member] = {}
    for member in manifest.cases.values():
        firsts.setdefault(member.meshes[0], member)
    problems = {m.label: hierarchy_of(m) for m in firsts.values()}
    caption = "The mesh of level 0 and its boundary conditions."
    return Drawing("mesh", caption, partial(mesh_figures.draw_conditions, problems))


def _final_mesh(manifest: Manifest) -> Iterator[Drawing]:
    marked = (m for m in manifest.members if m.refinement.shows_its_meshes)
    member = next(marked, manifest.members[0])
    if member.refinement.is_local:
        hierarchy = hierarchy_of(member)
        level = len(hierarchy.degrees) - 1
        if member.refinement.shows_its_meshes and level > 1:
            draw = partial(mesh_figures.draw_steps, hierarchy.mesh, level)
            yield Drawing("meshes", "The meshes after some of the steps.", draw)
        title = f"level {level}, degree {hierarchy.degree(level)}"
        yield Drawing(
            "final-mesh",
            "The mesh of the last level.",
            partial(mesh_figures.draw_grading, hierarchy.mesh(level), title),
        )


def _curves(
    manifest: Manifest, paper: Paper | None, table: pd.DataFrame, rates: pd.DataFrame
) -> Iterator[Drawing]:
    """Yield the figures of errors, costs, bounds and theorems for which there are enough data."""
    first, has_limits = manifest.members[0], paper is not None and paper.limits is not None
    shown = Presentation(first.symbol, first.refinement)
    rows = (
        curves.with_distances_from_limits(rates)
        if has_limits
        else curves.with_distances(rates, shown)
    )
    labels = {case: member.label for case, member in manifest.cases.items()}
    for case, case_rows in sorted(
        rows.groupby("case"), key=lambda group: list(labels).index(group[0])
    ):
        name = f"errors-{case}" if paper else "errors"
        shown = Presentation(manifest.cases[case].symbol, manifest.cases[case].refinement)
        if has_limits:
            against, noise = "true limits", "the limits' own"
        elif case_rows["error"].notna().all():
            against, noise = "reference values", "round-off"
        elif shown.measure is Measure.UNKNOWNS:
            against, noise = (
                "last level's values, plus their likely errors",
                "round-off",
            )
        else:
            against, noise = "best values of this run", "round-off"
        caption = f"Errors against the {against}. Those below {noise} are left out."
        if "estimator" in case_rows and case_rows["estimator"].notna().any():
            caption += " Dotted lines are the estimator."
        yield Drawing(name, caption, partial(curves.draw_errors, case_rows, shown, labels[case]))
    if not (costs := curves.costs_of(rows)).empty:
        caption = "Error against a solve's time, with the steps it starts from and no assembly."
        yield Drawing("cost", caption, partial(curves.draw_costs, costs, labels))
    has_curves = len(first.bounds) >= curves.LEAST_POINTS
    if not paper and has_curves and table["upper"].min() < inf:
        yield Drawing(
            "widths", "The width of each proved interval.", partial(curves.draw_widths, table)
        )
    theorems = measured_rates(paper, table, manifest.complete) if paper else []
    if shown_rates := [rate for rate in theorems if len(rate.errors) >= curves.LEAST_POINTS]:
        caption = "The errors behind the theorems. Dashed lines have the predicted slopes."
        yield Drawing("theorems", caption, partial(draw_rates, shown_rates))
    if paper and paper.coarse_sweep:
        sweep = coarse_sweep(paper, table)
        caption = "How coarse the first mesh may be: two-grid loses accuracy above the dashed line."
        if not sweep.empty:
            yield Drawing("coarse-mesh", caption, partial(curves.draw_coarse_sweep, sweep))


def _counting(member: Member, table: pd.DataFrame) -> Iterator[Drawing]:
    rows = table[table["scheme"] == table["scheme"].iloc[0]]
    rows = rows[rows["level"] == rows["level"].max()].drop_duplicates("index", keep="last")
    if len(rows) >= _COUNTED and not rows["value_imag"].any():
        terms = hierarchy_of(member).problem.weyl_terms()
        caption = "The counting function" + (", beside Weyl's law." if terms else ".")
        yield Drawing("counting", caption, partial(draw_counting, rows, terms, member.symbol))


def _filter(manifest: Manifest) -> Iterator[Drawing]:
    results = {}
    for member in reversed(manifest.members):
        result = load_result(Path(member.finest(scheme="direct").path), vectors=False)
        left_out = result.modes.left_out
        if left_out and left_out.ratios is not None and not member.aside:
            results[member.case] = (
                f"{member.label}\n{member.element}, level {result.level}",
                result,
            )
    if results:
        caption = "The filter keeps the modes below the dashed line."
        yield Drawing(
            "filter", caption, partial(curves.draw_filter, dict(reversed(results.values())))
        )


def _modes(manifest: Manifest, paper: Paper | None) -> Drawing:
    """Return the figure of eigenfunctions. It names its level, which may not be the last."""
    gallery = paper.gallery if paper else None
    members = list(map(manifest.member, gallery.studies)) if gallery else manifest.members[:1]
    panels, sentences = [], []
    for member in members:
        most = inf if member.refinement.chooses_its_levels else _PICTURE_UNKNOWNS
        result = load_result(Path(member.finest(most).path))
        levels = dict.fromkeys([result.coarse_level, result.level])
        cells = " → ".join(str((member.cells or 1) * 2**level) for level in levels)
        indices, label = (
            (gallery.indices, f"{member.label}, {cells} cells") if gallery else ([], "")
        )
        hierarchy = hierarchy_of(member)
        panels += mode_figures.panels_of(hierarchy, result, indices, label)
        sentences += mode_figures.caption_sentences(hierarchy, result)
    caption = " ".join(dict.fromkeys(sentences))
    if gallery:
        draw = partial(mode_figures.draw_modes, panels, "", len(gallery.indices))
    else:
        draw = partial(mode_figures.draw_modes, panels, result.title)
        caption += f" The values are those of level {result.level}."
    return Drawing("eigenfunctions", caption, draw)
