"""A whole study in one process, and a finished one from its files."""

import warnings
from collections.abc import Callable, Mapping
from contextlib import nullcontext
from functools import lru_cache
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from eigenladder.analysis import eigenfunctions
from eigenladder.analysis.notes import collect_notes
from eigenladder.analysis.rows import study_table
from eigenladder.errors import StudyError, StudyWarning, located, suggestion
from eigenladder.machine import limits
from eigenladder.problems._base import Problem
from eigenladder.report.progress import progress
from eigenladder.schemes import Step
from eigenladder.solving.defaults import load_study, read_study
from eigenladder.solving.plan import make_plan
from eigenladder.solving.result import Result
from eigenladder.solving.running import run_plan


class Solution:
    """What `solve` and `load` return.

    `table` is a DataFrame with one row for each scheme, level and eigenvalue. `warnings` lists
    what needs a second look.
    """

    def __init__(
        self,
        problem: Problem[Any],
        table: pd.DataFrame,
        warnings: list[str],
        result_of: Callable[[Step], Result],
        first_scheme: str,
    ) -> None:
        self._problem, self._result_of, self._first_scheme = problem, result_of, first_scheme
        self.table, self.warnings = table, warnings

    def eigenfunction(self, index: int, scheme: str | None = None, level: int | None = None) -> Any:
        """An NGSolve GridFunction; by default that of the first scheme on the finest level."""
        result = self._result(scheme, level)
        if not 1 <= index <= len(result.values):
            raise StudyError(f"index: eigenfunctions are counted from 1 to {len(result.values)}.")
        return eigenfunctions.grid_function(self._problem, result, index)

    def write_vtu(
        self, path: str | PathLike[str], scheme: str | None = None, level: int | None = None
    ) -> None:
        """All eigenfunctions of one scheme and level, for ParaView."""
        eigenfunctions.write_vtu(Path(path), self._problem, self._result(scheme, level))

    def write_picture(
        self, path: str | PathLike[str], scheme: str | None = None, level: int | None = None
    ) -> None:
        """The first eigenfunctions of one scheme and level, as PNG, PDF or SVG."""
        from eigenladder.report import mode_figures, style

        result = self._result(scheme, level)
        panels = mode_figures.panels_of(self._problem, result)
        mesh = self._problem.mesh(result.level) if self._problem.study.accuracy else None
        style.save(lambda: mode_figures.draw_modes(panels, result.title, mesh=mesh), Path(path))

    def _result(self, scheme: str | None, level: int | None) -> Result:
        scheme = scheme or self._first_scheme
        levels = set(self.table["level"][self.table["scheme"] == scheme])
        if not levels or level not in (None, *levels):
            raise StudyError(f"there is no result of {scheme} on that level. See `table`.")
        return self._result_of(Step(scheme, int(max(levels) if level is None else level)))

    def __repr__(self) -> str:
        from eigenladder.report.terminal import finest_level_text

        problem = self._problem
        return "\n".join([*problem.statement(), "", finest_level_text(self.table, problem.symbol)])


def solve(study: str | PathLike[str] | Mapping[str, Any], threads: int | None = None) -> Solution:
    """Run a study, given as a YAML file or as a mapping with the same keys.

    Bad input raises StudyError before any solve; a solver that fails raises SolverError. What
    needs a second look is issued as a StudyWarning. By default all cores are used.
    """
    if threads is not None and threads < 1:
        raise StudyError("threads: give 1 or more.")
    threads = threads or limits.cores()
    with nullcontext() if isinstance(study, Mapping) else located(study):
        plan = make_plan(
            load_study(study) if isinstance(study, Mapping) else read_study(Path(study))
        )
        for note in plan.notes:
            warnings.warn(note, StudyWarning, stacklevel=2)
        with progress() as show:
            outcome = run_plan(plan, threads, show)
    solution = Solution(
        outcome.problem,
        study_table(outcome.problem, [outcome.results[step] for step in outcome.reported]),
        [*plan.notes, *outcome.notes, *collect_notes(outcome.results.values())],
        outcome.results.__getitem__,
        plan.method.schemes[0],
    )
    for note in solution.warnings[len(plan.notes) :]:
        warnings.warn(note, StudyWarning, stacklevel=2)
    return solution


def load(folder: str | PathLike[str], study: str | None = None) -> Solution:
    """Open a finished target such as results/NAME, of this or any earlier release, with no solve.

    A paper holds several studies, of which `study` names one. Files that are missing or damaged
    raise an EigenladderError.
    """
    from eigenladder.store.archives import load_result
    from eigenladder.store.opening import finished_manifest, problem_of

    manifest = finished_manifest(Path(folder).absolute())[1]
    names = [member.name for member in manifest.members]
    if study not in names and (study is not None or len(names) > 1):
        raise StudyError(
            f"{folder}: name one of its studies as `study`. {suggestion(study or '', names)}"
        )
    member = manifest.member(study or names[0])
    paths = {Step(step.scheme, step.level): Path(step.path) for step in member.steps}
    results = [load_result(path, vectors=False) for path in paths.values()]
    reported = [result for result, step in zip(results, member.steps, strict=True) if step.reported]
    problem = problem_of(member)
    return Solution(
        problem,
        study_table(problem, reported),
        [*member.notes, *collect_notes(results)],
        lru_cache(1)(lambda step: load_result(paths[step])),
        member.settings["schemes"][0],
    )
