"""Run a whole study in one process, or open a finished one from its files."""

import warnings
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import partial
from importlib import import_module
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd

from eigenladder.analysis import eigenfunctions
from eigenladder.analysis.notes import collect_notes, merged_notes
from eigenladder.analysis.rows import study_table, with_point
from eigenladder.errors import (
    POINT_FAILURES,
    SolverError,
    StudyError,
    StudyWarning,
    located,
    point_failure,
    suggestion,
)
from eigenladder.fem.assembly import scatter
from eigenladder.machine import limits
from eigenladder.machine.atomic import write_text
from eigenladder.machine.waiting import spare_time_for
from eigenladder.report.presentation import Presentation
from eigenladder.report.problem_text import condition_lines
from eigenladder.report.progress import progress
from eigenladder.report.tables import Table
from eigenladder.solving.plan import Plan
from eigenladder.solving.result import Result
from eigenladder.solving.schedule import Outcome, Run, Store, reviewed
from eigenladder.solving.sweep import Sweep
from eigenladder.study.ladder_kinds import Chooser
from eigenladder.study.parameters import Layout, Point, describe, find_point
from eigenladder.study.yaml_text import read_yaml

At = Mapping[str, float] | None

# While another process meshes a CAD file, this one loads what the solves of a solid will need.
_LOADING: list[Callable[[], object]] = [
    partial(import_module, "numba"),
    scatter.load_kernels,
    lambda: import_module("eigenladder.linalg.ldlt.multifrontal").load_kernels(),
]


@dataclass(frozen=True)
class _Solved:
    """This is one solved point of a study."""

    point: Point
    outcome: Outcome
    first_scheme: str
    mesh_by: Chooser
    statement: Callable[[], list[str]]  # the equation, then its conditions

    def result(self, scheme: str | None, level: int | None) -> Result:
        """Return a reported result with its vectors, by default the first scheme's finest."""
        scheme = scheme or self.first_scheme
        steps = [
            s for s in self.outcome.reported if s.scheme == scheme and level in (None, s.level)
        ]
        if not steps:
            raise StudyError(f"there is no result of {scheme} on that level. See `table`.")
        return self.outcome.with_vectors(max(steps))  # the finest level, from the finest start


class Solution:
    """This holds a study's results, as `solve` and `load` return them.

    `table` is a DataFrame with one row for each point, scheme, level and eigenvalue. `warnings`
    lists what needs a second look, first of all the `failures`: the points of a sweep that have
    no rows. In a sweep, `at={"w": 0.3}` chooses the point of an eigenfunction.
    """

    def __init__(
        self,
        solved: Iterable[_Solved],
        reopen: Callable[[Point], _Solved],
        layout: Layout | None,
        failures: list[str],
    ) -> None:
        """A sweep keeps only its last point's vectors, and has `reopen` give those of another."""
        tables, notes = [], []
        for each in solved:
            tables.append(with_point(study_table(each.outcome), each.point))
            notes.append((each.point, collect_notes(each.outcome)))
            self._open = each
        if not tables:
            raise SolverError(f"every point failed. {failures[0]}")
        self._points = [point for point, _ in notes]
        self._reopen, self._layout = reopen, layout
        self.table = pd.concat(tables, ignore_index=True)
        self.failures, self.warnings = failures, [*failures, *merged_notes(notes)]

    def eigenfunction(
        self, index: int, scheme: str | None = None, level: int | None = None, *, at: At = None
    ) -> Any:
        """Return the eigenfunction of the eigenvalue `index` as an NGSolve GridFunction.

        By default it is that of the first scheme on the finest level.
        """
        solved = self._at(at)
        result = solved.result(scheme, level)
        if index not in (known := result.indices):
            raise StudyError(f"index: eigenfunctions are counted from {known[0]} to {known[-1]}.")
        return eigenfunctions.grid_function(solved.outcome.hierarchy, result, index)

    def write_vtu(
        self,
        path: str | PathLike[str],
        scheme: str | None = None,
        level: int | None = None,
        *,
        at: At = None,
    ) -> None:
        """Write all eigenfunctions of one scheme and level to a file for ParaView."""
        solved = self._at(at)
        eigenfunctions.write_vtu(Path(path), solved.outcome.hierarchy, solved.result(scheme, level))

    def write_certificate(self, path: str | PathLike[str], *, at: At = None) -> None:
        """Write the proof of the last level's `lower` and `upper`, for `eigenladder check`."""
        write_text(Path(path), self._at(at).outcome.certificate().text)

    def write_picture(
        self,
        path: str | PathLike[str],
        scheme: str | None = None,
        level: int | None = None,
        *,
        at: At = None,
    ) -> None:
        """Draw the first eigenfunctions as PNG, PDF or SVG, as the suffix of `path` says.

        For a sweep without `at`, draw its values against the parameter.
        """
        from eigenladder.report import mode_figures, style, sweep_figures

        if (layout := self._layout) and at is None:
            rows = self.table if scheme is None else self.table[self.table["scheme"] == scheme]
            rows = rows if level is None else rows[rows["level"] == level]
            if rows.empty:
                raise StudyError("there is no result of that scheme and level. See `table`.")
            symbol = self._open.outcome.hierarchy.problem.symbol
            style.save(lambda: sweep_figures.draw_sweep(rows, layout, symbol), Path(path))
            return
        hierarchy, result = self._at(at).outcome.hierarchy, self._at(at).result(scheme, level)
        panels = mode_figures.panels_of(hierarchy, result)
        is_graded = hierarchy.study.refinement.is_local
        mesh = hierarchy.mesh(result.level) if is_graded else None
        style.save(lambda: mode_figures.draw_modes(panels, result.title, mesh=mesh), Path(path))

    def _at(self, at: At) -> _Solved:
        with located("at"):
            point = find_point(self._points, at or {})
        if point != self._open.point:
            self._open = self._reopen(point)
        return self._open

    def __repr__(self) -> str:
        from eigenladder.report.terminal import as_text

        return "\n".join([*self._statement(), "", as_text(self._tables())])

    def _repr_html_(self) -> str:
        from eigenladder.report.notebook import as_html

        png = b""
        if not self.table.empty:
            with TemporaryDirectory() as folder:
                self.write_picture(path := Path(folder, "picture.png"))
                png = path.read_bytes()
        return as_html(self._statement(), self.warnings, self._tables(), png)

    def _statement(self) -> list[str]:
        heading = [f"The problem at {describe(point)}:"] if (point := self._open.point) else []
        return [*heading, *self._open.statement()]

    def _tables(self) -> list[Table]:
        from eigenladder.report.terminal import finest_level_tables

        hierarchy = self._open.outcome.hierarchy
        shown = Presentation(
            hierarchy.problem.symbol, hierarchy.study.refinement, self._open.mesh_by
        )
        return finest_level_tables(self.table, shown, self._layout, self._points)


def solve(study: str | PathLike[str] | Mapping[str, Any], threads: int | None = None) -> Solution:
    """Run a study, given as a YAML file or as a mapping with the same keys, to its `Solution`.

    Bad input raises StudyError before any solve; a solver that fails raises SolverError, unless
    other points of a sweep succeed. What needs a second look is issued as a StudyWarning.
    `threads` is how many cores to use; by default all.
    """
    if threads is not None and threads < 1:
        raise StudyError("threads: give 1 or more.")
    cores, failures = threads or limits.cores(), list[str]()
    with nullcontext() if isinstance(study, Mapping) else located(study):
        if isinstance(study, Mapping):
            sweep = Sweep(study, Path())
        else:
            sweep = Sweep(read_yaml(Path(study)), Path(study).parent)
        with spare_time_for(*_LOADING * (cores > 1)):
            plans = deque(sweep.plans(failures))
        early = [*failures, *merged_notes((point, plan.notes) for point, plan in plans)]
        for note in early:
            warnings.warn(note, StudyWarning, stacklevel=2)
        solution = Solution(
            _run_all(plans, cores, failures),
            lambda point: _run(point, sweep.plan(point), Run(Store(), cores)),
            sweep.layout,
            failures,
        )
    for note in solution.warnings:
        if note not in early:
            warnings.warn(note, StudyWarning, stacklevel=2)
    return solution


def _run_all(
    plans: deque[tuple[Point, Plan]], threads: int, failures: list[str]
) -> Iterable[_Solved]:
    """Yield each solved point, and add to `failures` those of a sweep that fail.

    Each plan is let go once it has run, since it holds its matrices.
    """
    count, is_sweep = len(plans), len(plans) + len(failures) > 1
    with progress() as bar:

        def show(doing: str, share: float) -> None:
            bar(describe(point) if is_sweep else doing, (count - len(plans) - 1 + share) / count)

        while plans:
            point, plan = plans.popleft()
            try:
                yield _run(point, plan, Run(Store(), threads, show))
            except POINT_FAILURES as error:
                if not is_sweep:
                    raise
                failures.append(point_failure(describe(point), error))


def _run(point: Point, plan: Plan, run: Run) -> _Solved:
    """Run one point's schedule, and then any review, which may replace it by an adaptive one."""
    outcome = plan.schedule.run(plan.hierarchy, run)
    if plan.review:
        adaptive = plan.remedy
        remedy = partial(adaptive.schedule.run, adaptive.hierarchy, run) if adaptive else None
        outcome = reviewed(outcome, plan.review, remedy, run.threads)
    outcome = replace(outcome, notes=[*plan.notes, *outcome.notes])
    discretisation = outcome.hierarchy.discretisation
    followed = plan.remedy if plan.remedy and outcome.hierarchy.study.accuracy else plan
    return _Solved(
        point,
        outcome,
        followed.method.schemes[0],
        plan.mesh_by,
        lambda: [discretisation.equation(), *condition_lines(discretisation)],
    )


def load(folder: str | PathLike[str], study: str | None = None) -> Solution:
    """Open a finished target such as results/NAME, of this or any earlier release, with no solve.

    Return the `Solution` that `solve` gave. A paper holds several studies, of which `study`
    names one. Files that are missing or damaged raise an EigenladderError.
    """
    from eigenladder.store.finished_targets import finished_manifest, outcome_of

    manifest = finished_manifest(Path(folder).absolute())[1]
    names = [manifest.name] if manifest.layout else [member.name for member in manifest.members]
    if study not in names and (study is not None or len(names) > 1):
        raise StudyError(
            f"{folder}: name one of its studies as `study`. {suggestion(study or '', names)}"
        )
    members = manifest.members if manifest.layout else [manifest.member(study or names[0])]
    points = [member.point or {} for member in members]

    def opened(point: Point) -> _Solved:
        member = members[points.index(point)]
        stored = [member.equation, *member.conditions]  # so that printing runs no file of forms
        return _Solved(
            point, outcome_of(member), member.settings["schemes"][0], member.mesh_by, lambda: stored
        )

    solution = Solution(map(opened, points), opened, manifest.layout, manifest.failures)
    if manifest.version < 4:  # its table opens with the columns that it was stored with
        solution.table = solution.table.drop(columns="right_digits", errors="ignore")
    return solution
