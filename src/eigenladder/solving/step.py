"""Run one scheme on one level. The workflow's jobs and `eigenladder solve` both come here."""

import time

import numpy as np

from eigenladder import schemes
from eigenladder.arrays import Array
from eigenladder.errors import SolverError, located
from eigenladder.linalg.inertia import confirm_count
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.residuals import residuals_and_roundoff
from eigenladder.machine import threads
from eigenladder.machine.work import WORK
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.schemes import Task
from eigenladder.solving.mode_count import left_by
from eigenladder.solving.reference_errors import with_algebraic_distances, with_eigenfunction_errors
from eigenladder.solving.restarts import from_adequate_start
from eigenladder.solving.result import Result
from eigenladder.solving.slices import run_slices

# Relative round-off above this is warned of, since it comes within a digit of the three that we
# answer for. This is a margin: a smaller one warns of harmless noise, and a larger one too late.
_FOURTH_DIGIT = 1e-4


def run_step(
    hierarchy: Hierarchy, name: str, task: Task, start: Result | None, thread_count: int
) -> Result:
    """Carry out a task by the scheme `name`, and measure and check the modes that it gives.

    `start` is the result that the scheme starts from, if any. Its time and work count towards those
    of this step, while assembly is timed apart. Raise SolverError if the modes have not converged,
    or if the study asks to `verify` them and the inertia disagrees.
    """
    scheme = schemes.load(name, task.code)
    with threads.using(thread_count), located(f"{name} on level {task.level}"):
        if task.is_sliced:
            return run_slices(hierarchy, name, task)
        earlier = hierarchy.assembly.seconds
        holder, held_level = hierarchy.holding(scheme.space, task.level)
        if not scheme.interpolates:
            scheme.warm_up(holder.pencil(held_level))
        assembled, started = hierarchy.assembly.seconds, time.perf_counter()
        work_before = WORK.multiplications
        try:
            if start is not None and task.may_start_higher:
                modes, task = from_adequate_start(hierarchy, scheme, task, start)
            else:
                modes = scheme.solve(hierarchy, task, None if start is None else start.modes)
        except np.linalg.LinAlgError as error:
            raise SolverError(f"the vectors became dependent ({error}). Raise `coarse`.") from None
        seconds = time.perf_counter() - started - (hierarchy.assembly.seconds - assembled)
        work = WORK.multiplications - work_before
        assembly_seconds = hierarchy.assembly.seconds - earlier

        pencil = holder.pencil(held_level)
        modes = hierarchy.discretisation.selection(pencil).annotated(modes)
        wanted = modes.take(slice(task.count))
        residuals, roundoff = residuals_and_roundoff(pencil, wanted)
        if len(wanted.values) < task.count or not np.isfinite([wanted.values, residuals]).all():
            raise SolverError(
                "the solver has not converged. Raise `coarse`, or use the scheme `direct`."
            )
        if (roundoff > _FOURTH_DIGIT * np.maximum(np.abs(wanted.values), pencil.scale)).any():
            modes = modes.noting(
                "Round-off reaches the fourth digit. Use a coarser mesh or milder coefficients."
            )
        if task.is_measured:
            modes = with_algebraic_distances(hierarchy, task.level, modes, start)
        if hierarchy.study.eigenfunction_errors:
            fields, degree = holder.fields(held_level), holder.degree(held_level)
            modes = with_eigenfunction_errors(hierarchy, fields, degree, modes, task.count)
        if hierarchy.study.verify and holder is hierarchy:  # or else its start was verified
            checked = wanted.take(slice(task.count - task.guards))
            corrected = start if scheme.above_coarse is not None else None
            confirm_count(pencil, checked, _solver_errors(checked, roundoff, corrected))
        h = hierarchy.mesh_size(task.level)

    values = hierarchy.problem.reported(wanted.values)
    # Round-off is relative, so it carries over to whatever is reported.
    roundoff *= np.divide(
        np.abs(values), np.abs(wanted.values), out=np.ones(task.count), where=wanted.values != 0
    )
    return Result(
        scheme=name,
        level=task.level,
        coarse_level=task.level - scheme.interpolates if task.coarse is None else task.coarse,
        h=h,
        unknowns=pencil.size,
        seconds=seconds + (0 if start is None else start.seconds),
        assembly_seconds=assembly_seconds,
        work=work + ((start and start.work) or 0),
        modes=modes,
        values=values,
        residuals=residuals,
        roundoff=roundoff,
    )


def _solver_errors(modes: Modes, roundoff: Array, corrected: Result | None) -> Array:
    """Return how far the values may lie from the pencil's, by round-off and the scheme's error.

    `corrected` is the start of a scheme that works from a coarse level.
    """
    errors = roundoff[: len(modes.values)]
    if corrected is not None:
        return errors + left_by(modes, corrected.modes.values)
    return errors if modes.algebraic_error is None else errors + modes.algebraic_error
