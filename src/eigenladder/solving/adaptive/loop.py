"""The adaptive loop. The workflow's job and `eigenladder solve` both come here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import inf, log
from typing import Any

import numpy as np

from eigenladder import problems, schemes
from eigenladder.errors import SolverError
from eigenladder.machine import threads
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.refinement.uniform import refine
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.problem import Problem
from eigenladder.schemes import Step, Task
from eigenladder.solving import cost
from eigenladder.solving.adaptive.assessing import (
    assessed,
    beside,
    relative_errors,
    smoothness_of,
    without_guards,
)
from eigenladder.solving.adaptive.features import resolving
from eigenladder.solving.adaptive.marking import next_level
from eigenladder.solving.bounding import run_bounds
from eigenladder.solving.method import Method
from eigenladder.solving.result import BOUNDS, Outcome, Result
from eigenladder.solving.schedule import Run, Schedule
from eigenladder.solving.step import run_step
from eigenladder.study.model import Study

_GUARDS, _MAX_GUARDS = 2, 10  # modes beyond the wanted ones, which might yet fall among them
_GAP = 1.05  # more than a mode can fall that no indicator has followed
_SETTLED = 1e-2  # from this relative error on, a level starts from the modes of the one below
_RESOLUTION = 6  # level 0 has this many eigenvalues for each one that is computed
_FLOOR = 1e-12  # an estimate below the round-off that bounds allow for
_PATIENCE = 4  # levels in a row without a better estimate, after which the ladder ends


@dataclass(frozen=True)
class AdaptiveSchedule(Schedule):
    """Its steps are found only as it runs."""

    method: Method
    accuracy: float
    megabytes: float | None = None  # it ends before a level that needs more
    max_unknowns: float | None = None  # and before one that has more

    def run(self, problem: Problem[Any], run: Run) -> Outcome:
        with threads.using(run.threads):
            return _Climb(self, problem.study, run).climb(problem.mesh(0))


class _Climb:
    """Direct solves steer it. The study's other schemes follow on the same meshes."""

    def __init__(self, schedule: AdaptiveSchedule, study: Study, run: Run) -> None:
        self.schedule, self.study, self.method, self.run = schedule, study, schedule.method, run
        self.meshes: list[Mesh] = []
        self.degrees = [self.method.degree]
        self.problem = self._problem(self.meshes)
        self.results: dict[Step, Result] = {}
        self.worst: list[float] = []  # the largest relative estimate of each level

    def climb(self, coarsest: Mesh) -> Outcome:
        self.meshes.append(self.run.store.adapted_mesh(0, self._first_mesh(coarsest)))
        self._solve(0)
        while (obstacle := self._step()) is None:
            pass
        # The last levels may have gained nothing, or lost to round-off.
        last = len(self.worst) - 1
        if obstacle:
            last = min(range(last + 1), key=lambda level: (self._width(level), self.worst[level]))
        self._enclose(last)
        results = {step: result for step, result in self.results.items() if step.level <= last}
        if missing := set(self.method.schemes) - {step.scheme for step in results}:
            raise SolverError(f"{min(missing)} has no result, since {obstacle}. Lower `coarse`.")
        del self.meshes[last + 1 :], self.degrees[last + 1 :]
        notes = [
            f"accuracy: {self.schedule.accuracy:g} was not reached by {name}, since "
            f"{obstacle or 'its own error has stopped falling; raise `coarse`'}. Its values are "
            f"estimated to be within {error:.1e}."
            for name in self.method.schemes
            if (error := self._error(name, last)) > self.schedule.accuracy
        ]
        reported = [step for step in results if step.scheme in (*self.method.schemes, BOUNDS)]
        if self.study.bounds and (width := self._width(last)) > self.schedule.accuracy:
            notes.append(
                f"accuracy: {self.schedule.accuracy:g} is not proved, since {obstacle}. "
                f"The bounds have a relative width of {width:.1e}."
            )
        return Outcome(self.problem, results, reported, notes)

    def _step(self) -> str | None:
        """Add a level. Returns why it cannot, or an empty text if there is no need."""
        level = len(self.meshes) - 1
        direct = self.results[Step("direct", level)]
        extras, count = direct.modes.extras, self.study.eigenvalues
        if level > 0 and not extras["unresolved"].any():
            if self._is_done(level):
                self._enclose(level)
                if not self.study.bounds or self._width(level) <= self.schedule.accuracy:
                    return ""
                if self._width(level) > self._width(level - 2) / 1.2 or self.worst[-1] < _FLOOR:
                    return "they have stopped narrowing"
            noise, errors = (
                (extras["noise"] / extras["sizes"])[:count],
                relative_errors(direct, direct),
            )
            short = errors > self.schedule.accuracy
            if short.any() and (errors < 3 * noise)[short].all():
                return "round-off, or the error of the geometry, is as large"
        if level - np.argmin(self.worst) >= _PATIENCE:
            return "further refinement no longer helps"
        proposal = next_level(
            self.meshes[-1],
            self.degrees[-1],
            extras["cell_errors"],
            smoothness_of(direct),
            extras["unresolved"],
            may_raise=self.study.degree is None,
            periods=self.problem.periods if self.problem.refines_locally else [],
        )
        if proposal is None:
            return "cells would be smaller than their coordinates can tell"
        mesh, degree = proposal
        if not self.problem.refines_locally:
            mesh = (
                Bisection(self.meshes[-1]).mesh()
                if degree > self.degrees[-1]
                else refine(self.meshes[-1])
            )
        need = cost.of_adaptive_level(self.study, replace(self.method, degree=degree), mesh)
        if need.unknowns > (self.schedule.max_unknowns or inf) and level > 0:
            return "this is a quick run"
        if need.megabytes > (self.schedule.megabytes or inf) or need.entries >= cost.MAX_ENTRIES:
            return f"the next level needs {need.megabytes / 1e3:.3g} GB of memory (see `memory_gb`)"
        self.meshes.append(self.run.store.adapted_mesh(level + 1, mesh))
        self.degrees.append(degree)
        if self.method.schemes == ("direct",):
            self.problem.forget(level)
        try:
            self._solve(level + 1)
        except MemoryError:
            return "the next level ran out of memory"
        except SolverError as error:
            if str(error).startswith(f"direct on level {level + 1}: ") and "verify" not in str(
                error
            ):
                return f"the next level could not be solved ({error})"
            raise
        return None

    def _take(self, step: Step, solve: Callable[[], Result]) -> Result:
        share_of_digits = log(self.worst[-1], self.schedule.accuracy) if self.worst else 0
        self.run.show(step, min(max(share_of_digits, 0), 1))
        return self.run.store.result(step, solve)

    def _is_done(self, level: int) -> bool:
        """A correction scheme is waited for as long as it gains."""
        return all(
            self._error(name, level) <= self.schedule.accuracy
            or (name != "direct" and self._error(name, level - 1) < 1.2 * self._error(name, level))
            for name in ("direct", *self.method.schemes)
        )

    def _enclose(self, level: int) -> None:
        if self.study.bounds and (step := Step(BOUNDS, level)) not in self.results:
            known = self.results[Step("direct", level)].modes
            solve = partial(run_bounds, self.problem, level, self.run.threads, known)
            self.results[step] = self._take(step, solve)

    def _width(self, level: int) -> float:
        if Step(BOUNDS, level) not in self.results:
            return inf
        columns = self.results[Step(BOUNDS, level)].modes.columns
        sizes = self.results[Step("direct", level)].modes.extras["sizes"][: self.study.eigenvalues]
        return float(((columns["upper"] - columns["lower"]) / sizes).max())

    def _error(self, name: str, level: int) -> float:
        if Step(name, level) not in self.results:
            return inf
        return float(
            relative_errors(*(self.results[Step(n, level)] for n in (name, "direct"))).max()
        )

    def _solve(self, level: int) -> None:
        count, coarse = self.study.eigenvalues, self.study.coarse or 0

        def direct() -> Result:
            earlier = [self.results[Step("direct", below)] for below in range(level)]
            guards = self._guards(earlier[-1]) if earlier else _GUARDS
            is_settled = (
                level > 1
                and self.worst[-1] < _SETTLED
                and not earlier[-1].modes.extras["unresolved"].any()
            )
            start = (
                earlier[-1]
                if is_settled and len(earlier[-1].modes.values) == count + guards
                else None
            )
            task = Task(level, count + guards, guards=guards)
            result = run_step(self.problem, "direct", task, start, self.run.threads)
            if earlier and start is None:  # as `run_step` counts the steps that led here
                result = replace(result, seconds=result.seconds + earlier[-1].seconds)
            return assessed(self.problem, result, count, earlier)

        def follower(name: str) -> Result:
            source = schemes.load(name).start(level, coarse, level - 1)
            start = None if source is None else without_guards(self.results[source])
            task = Task(level, count, coarse, source and source.level, self.study.tolerance)
            result = run_step(self.problem, name, task, start, self.run.threads)
            return beside(result, self.results[Step("direct", level)])

        self.results[Step("direct", level)] = self._take(Step("direct", level), direct)
        for name in self.method.schemes:
            above = schemes.load(name).above_coarse
            if above is not None and level >= coarse + above:
                self.results[Step(name, level)] = self._take(
                    Step(name, level), partial(follower, name)
                )
        self.worst.append(self._error("direct", level))

    def _guards(self, below: Result) -> int:
        """More of them, until the last lies clearly above the wanted values."""
        values, count = below.modes.extras["values"].real, len(below.values)
        crowded = self.study.near is None and values[-1] < values[count - 1] + (_GAP - 1) * abs(
            values[count - 1]
        )
        return min(len(values) - count + _GUARDS * crowded, _MAX_GUARDS)

    def _first_mesh(self, mesh: Mesh) -> Mesh:
        given, count = self._problem([mesh]), self.study.eigenvalues + _GUARDS
        if given.refines_locally:
            mesh = resolving(mesh, given.formulas(), given.periods)
        while (problem := self._problem([mesh])).resolution(0) < _RESOLUTION * (
            count + problem.modes_below(0)
        ):
            mesh = refine(
                replace(mesh, curving=mesh.curving and replace(mesh.curving, rim_only=False))
            )
        return mesh.as_level_0()

    def _problem(self, meshes: list[Mesh]) -> Problem[Any]:
        return problems.load(self.study.problem)(
            self.study, self.method.element, self.degrees, meshes.__getitem__
        )
