"""Turning a study into steps. Every check that needs no solve happens here, first."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from eigenladder import problems, schemes
from eigenladder.errors import StudyError, located
from eigenladder.mesh.refinement import MeshLadder
from eigenladder.problems._base import Problem
from eigenladder.schemes import Step, Task
from eigenladder.solving import cost
from eigenladder.study.model import Study

# The automatic coarse level has this many eigenvalues for each one that is wanted.
_RESOLUTION = 16
# The default finest level has at most this many unknowns: a few seconds' work.
_DEFAULT_UNKNOWNS = {"factorised": 70_000, "iterated": 300_000}
_MAX_ENTRIES = 2**31  # matrices are indexed with 32 bits


@dataclass(frozen=True)
class Job:
    task: Task
    start: Step | None


@dataclass(frozen=True)
class Plan:
    problem: Problem[Any]  # its study has every default filled in
    jobs: dict[Step, Job]  # each after the one that it starts from
    reported: list[Step]  # those that the study asks for
    notes: list[str]

    @property
    def study(self) -> Study:
        study: Study = self.problem.study
        return study


def make_plan(
    study: Study, megabytes: float | None = None, max_unknowns: float | None = None
) -> Plan:
    """`megabytes` is the memory at hand. `max_unknowns` drops the levels with more."""
    study = study.model_copy()
    limit = 1e3 * study.memory_gb if study.memory_gb else megabytes or cost.machine_megabytes()
    if study.refinements is None and study.levels:
        study.refinements = max(study.levels)
    if max_unknowns is None:
        _require_memory(study, study.refinements or study.coarse or 0, limit)
    with located("domain"):
        meshes = MeshLadder(study.domain.mesh())
    problem_type = problems.load(study.problem)
    study = problem_type(study, meshes).resolved()
    problem = problem_type(study, meshes)
    notes = [
        *meshes(0).notes,
        *problem.check(30 if study.refinements is None else study.refinements),
    ]

    first = _choose_levels(study, problem, limit)
    assert study.refinements is not None and study.coarse is not None
    levels = sorted(set(study.levels or range(study.refinements + 1)))
    lowest = {name: _lowest_level(name, first, study.coarse) for name in study.schemes or []}
    needed = max(lowest, key=lambda name: lowest[name])
    if levels[-1] < lowest[needed]:
        raise StudyError(
            f"refinements: {needed} has its first result on level {lowest[needed]}, but the finest "
            f"is {levels[-1]}. Add a level, lower `coarse`, or ask for fewer eigenvalues."
        )
    if max_unknowns is not None:
        levels = [k for k in levels if cost.estimate(study, "direct", k).unknowns <= max_unknowns]
        levels += [lowest[needed]] * (max(levels, default=-1) < lowest[needed])
    _require_memory(study, levels[-1], limit)
    reported = [Step(name, k) for k in levels for name in lowest if k >= lowest[name]]
    jobs: dict[Step, Job] = {}
    for step in reported:
        _add_job(jobs, step, study, levels)
    return Plan(problem, jobs, reported, notes)


def _require_memory(study: Study, level: int, limit: float) -> None:
    for scheme in study.schemes or []:
        need = cost.estimate(study, scheme, level)
        size = f"level {level} has about {need.unknowns:.3g} unknowns, and {scheme}"
        if need.megabytes > limit:
            raise StudyError(
                f"refinements: {size} needs about {need.megabytes / 1e3:.3g} GB of memory, but "
                f"{limit / 1e3:.3g} GB is at hand. Use fewer refinements or a coarser mesh, or "
                f"set `memory_gb: {need.megabytes // 1000 + 1}` to run it anyway."
            )
        if need.entries >= _MAX_ENTRIES:
            raise StudyError(f"refinements: {size} would exceed 2^31 matrix entries. Use fewer.")


def _choose_levels(study: Study, problem: Problem[Any], limit: float) -> int:
    """Fill in `refinements` and `coarse`, and return the first level with enough eigenvalues."""
    count = study.eigenvalues

    def first_with(measure: Callable[[int], int], least: int, last: int) -> int | None:
        for level in range(last + 1):
            _require_memory(study, level, limit)
            if measure(level) >= least:
                return level
        return None

    def too_few(level: int, key: str) -> StudyError:
        return StudyError(
            f"eigenvalues: {count} are asked for, but level {level} has only "
            f"{problem.capacity(level)}. Ask for fewer, or raise `{key}`."
        )

    last = 30 if study.refinements is None else study.refinements
    for key, level in (("coarse", study.coarse or 0), ("levels", max(study.levels or [0]))):
        if level > last:
            raise StudyError(
                f"{key}: level {level} lies above `refinements`. Lower it, or raise that."
            )
    first = first_with(problem.capacity, count, last if study.coarse is None else study.coarse)
    if first is None and study.coarse is not None:
        raise too_few(study.coarse, "coarse")
    if first is None:
        raise too_few(last, "refinements")

    used = [schemes.load(name) for name in study.schemes or []]
    # A correction scheme needs a level above the coarse one to be more than a direct solve.
    steps_needed = int(any(s.above_coarse is not None and s.factorises for s in used))
    if study.coarse is None:
        resolved = first_with(problem.resolution, _RESOLUTION * max(count, 2), last - steps_needed)
        study.coarse = max(first, last - steps_needed) if resolved is None else resolved
    if study.refinements is None:
        factorises = not all(scheme.iterates for scheme in used)
        budget = _DEFAULT_UNKNOWNS["factorised" if factorises else "iterated"]
        affordable = [k for k in range(20) if cost.estimate(study, "direct", k).unknowns <= budget]
        study.refinements = max([study.coarse + steps_needed, *affordable])
    return first


def _lowest_level(name: str, first: int, coarse: int) -> int:
    scheme = schemes.load(name)
    if scheme.above_coarse is None:
        return max(first, int(scheme.interpolates))
    return coarse + scheme.above_coarse


def _add_job(jobs: dict[Step, Job], step: Step, study: Study, levels: list[int]) -> None:
    if step in jobs:
        return
    assert study.coarse is not None
    scheme = schemes.load(step.scheme)
    previous = max((level for level in levels if level < step.level), default=-1)
    start = scheme.start(step.level, study.coarse, previous)
    if start is not None:
        _add_job(jobs, start, study, levels)
    # A task holds only what its scheme reads, so other settings can change without a rerun.
    task = Task(
        level=step.level,
        count=study.eigenvalues,
        coarse=None if scheme.above_coarse is None else study.coarse,
        start_level=None if start is None else start.level,
        tolerance=study.tolerance if scheme.iterates else None,
    )
    jobs[step] = Job(task, start)
