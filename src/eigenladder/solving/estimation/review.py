"""The last word on a uniform ladder: its estimates, its warnings, and a remedy if it is ours.

Where the user chose the levels, we keep them, and warn of a large error. Where we chose them, we
answer for three digits and for every mode, and adapt the mesh if they fall short.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import SolverError, StudyError
from eigenladder.machine import threads
from eigenladder.schemes import Step
from eigenladder.solving.adaptive.features import features_of, narrowest_unseen
from eigenladder.solving.estimation.last_level import estimate_last_level
from eigenladder.solving.estimation.noise import sizes_of
from eigenladder.solving.estimation.short_waves import may_hide_short_waves
from eigenladder.solving.schedule import THREE_DIGITS, Outcome, Review
from eigenladder.study.ladder_kinds import Chooser

# Levels that the user chose get a warning above this relative error. It is a judgement: a smaller
# one would nag about meshes that are coarse on purpose, and a larger one pass useless values.
_LARGE = 0.1
# One warning names at most so many values, so that it stays readable.
_NAMED = 8


def reviewed(
    outcome: Outcome, review: Review, remedy: Callable[[], Outcome] | None, thread_count: int
) -> Outcome:
    """Return the outcome with its estimates and warnings, or the remedy's if that is better.

    `remedy` runs the adaptive ladder that may take the place of a mesh that we chose.
    """
    level = max(step.level for step in outcome.reported)
    with threads.using(thread_count):
        findings = estimate_last_level(outcome, review.obstacle)
        doubts = [*dict.fromkeys(findings.doubts), *_doubts_on_the_medium(outcome, level)]
    outcome = replace(outcome, estimates=findings.errors)
    limit = THREE_DIGITS if review.mesh_by is Chooser.EIGENLADDER else _LARGE
    largest = _largest_error(outcome, findings.errors)

    why_kept = review.why_no_remedy
    if remedy and (doubts or largest > limit):
        try:
            adapted = _as_remedy(remedy())
        except (SolverError, StudyError) as error:
            why_kept = f"adapting the mesh has failed ({error})"
        else:
            if doubts or _largest_error(adapted, _adaptive_errors(adapted)) < largest:
                return adapted
            why_kept = "an adapted mesh of affordable size was no better"
            outcome = replace(outcome, memory=adapted.memory)

    mend = "Raise `refinements` or `degree`" + ", or ask for `accuracy`" * (not why_kept)
    if why_kept:
        mend = f"We could not mend that, since {why_kept}. {mend}"
    notes = [f"A value may be missing or wrong, since {doubt}. {mend}." for doubt in doubts]
    notes += [f"{note} {mend}." for note in _large_errors(outcome, limit)]
    if findings.unchecked:
        notes.append(
            f"Values with no error estimate are unchecked, since {findings.unchecked}. Solve on "
            "more levels, whose orders may give one."
        )
    return replace(outcome, notes=[*outcome.notes, *notes])


def _doubts_on_the_medium(outcome: Outcome, level: int) -> list[str]:
    """Return a doubt if the cells are too large for the coefficients, or for the waves in them."""
    hierarchy = outcome.hierarchy
    rough = features_of(hierarchy.mesh(0), hierarchy.discretisation.probes).rough
    if width := narrowest_unseen(hierarchy, level, rough):
        return [f"a coefficient has features as narrow as {width:.1g}, which no cell resolves"]
    if may_hide_short_waves(hierarchy, level, _top_of_request(outcome, level), rough):
        return ["a part of the medium may hold a mode whose waves are too short for its cells"]
    return []


def _top_of_request(outcome: Outcome, level: int) -> float:
    """Return the highest value with which a missed mode would belong among the listed ones."""
    study = outcome.hierarchy.study
    if study.between:
        return study.between[1]
    steps = [step for step in outcome.reported if step.level == level]
    values = np.concatenate([outcome.results[step].values for step in steps])
    if study.near is None:
        return float(values.real.max())
    return float(study.near.real + np.abs(values - study.near).max())


def _as_remedy(adapted: Outcome) -> Outcome:
    """Say why the mesh was adapted, as the warnings speak of a key that the user has not given."""
    preamble = "The default mesh fell short, so it was adapted. "
    return replace(adapted, notes=[preamble + note for note in adapted.notes])


def _adaptive_errors(outcome: Outcome) -> dict[Step, Array]:
    level = max(step.level for step in outcome.reported)
    estimates = {s: outcome.results[s].estimate for s in outcome.reported if s.level == level}
    return {step: estimate.errors for step, estimate in estimates.items() if estimate}


def _relative(outcome: Outcome, step: Step, errors: Array) -> Array:
    """Return a step's relative errors, with 0 for a value outside the study's interval."""
    result = outcome.results[step]
    low, high = outcome.hierarchy.study.between or (-np.inf, np.inf)
    is_listed = (result.values.real >= low - errors) & (result.values.real <= high + errors)
    return np.where(is_listed, errors / sizes_of(outcome.hierarchy, result), 0)


def _largest_error(outcome: Outcome, errors: dict[Step, Array]) -> float:
    return max((_relative(outcome, *each).max() for each in errors.items()), default=0.0)


def _large_errors(outcome: Outcome, limit: float) -> list[str]:
    notes = []
    for step, errors in outcome.estimates.items():
        relative = _relative(outcome, step, errors)
        indices = np.array(outcome.results[step].indices)[relative > limit]
        if len(indices):
            named = ", ".join(map(str, indices[:_NAMED])) + " and more" * (len(indices) > _NAMED)
            share = f"{100 * relative.max():.2g}" if relative.max() < 1 else "over 100"
            notes.append(f"{step}: Eigenvalue {named} may be off by {share} %.")
    return notes
