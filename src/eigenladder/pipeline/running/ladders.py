"""Run all the steps of a study in one job: an adaptive ladder, or a point of a sweep.

Each step is stored in a folder as soon as it is done, so a killed job resumes. Its name does not
depend on the other points, nor on the accuracy unless the step was aimed at that. So more digits or
points reuse what is there.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from math import inf
from pathlib import Path
from typing import Any, TypeVar

from pydantic import TypeAdapter

from eigenladder.mesh.simplices import Mesh
from eigenladder.pipeline.running.mesh_jobs import MeshSettings
from eigenladder.pipeline.running.script import Job
from eigenladder.schemes import Step
from eigenladder.solving.result import Bounds, Result
from eigenladder.solving.schedule import Outcome, Review, Run, Schedule, Store, reviewed
from eigenladder.solving.study_input import hierarchy_on
from eigenladder.store.archives import FORMAT_VERSION
from eigenladder.store.listings import is_outdated, listed_files
from eigenladder.store.meshes import load_mesh, save_mesh
from eigenladder.store.results import load_bounds, load_result, save_bounds, save_result

T = TypeVar("T")

# This is the key in `LadderSettings.digests` of the steps that were aimed at the accuracy.
AIMED = "aimed"
# A step outlives a change of these keys, so its record leaves them out.
_OF_LADDER = {
    "accuracy",
    "bounds",
    "coarse",
    "memory_gb",
    "refinements",
    "schemes",
    "scheme_files",
    "tolerance",
}


@dataclass(frozen=True)
class LadderSettings:
    study: dict[str, Any]
    degree: int  # of level 0
    coarsest: MeshSettings
    meshes: list[str]  # the file names of the uniform levels
    # The schedule's class is loaded by name, so a uniform study does not rest on the adaptive loop.
    schedule_class: str
    schedule: dict[str, Any]
    # These go into the files' names. A key is one step, such as two_grid-3, or a whole scheme.
    digests: dict[str, str]


@dataclass(frozen=True)
class ReviewSettings:
    ladder: LadderSettings  # whose last level is reviewed
    review: Review
    remedy: LadderSettings | None


@dataclass(frozen=True)
class PointSettings:
    name: str
    ladder: LadderSettings
    files: list[str]  # the names of those that it writes, as far as they are known beforehand
    listing: str | None  # the one among them that lists its adaptive steps, or its estimates
    review: ReviewSettings | None


@dataclass(frozen=True)
class BatchSettings:
    points: list[PointSettings]


class StepFolder(Store):
    """This store keeps the steps of one ladder as files in the job's folder `--steps`."""

    def __init__(self, ladder: LadderSettings, job: Job[Any]) -> None:
        self._ladder, self._job, self._folder = ladder, job, Path(job.args.steps)
        given = [*job.args.meshes, *getattr(job.args, "results", [])]
        self._given = {_digest_in(path.name): path for path in given}
        self.settings, self._first_aimed = ladder.study, inf
        read = {key: value for key, value in ladder.study.items() if key not in _OF_LADDER}
        self._record = {"settings": read, **job.provenance}

    def run(self) -> Outcome:
        """Run the ladder's schedule, computing only the steps that are not yet stored."""
        module, _, name = self._ladder.schedule_class.rpartition(".")
        kind = getattr(importlib.import_module(module), name)
        limit = {"megabytes": self._job.spec.needs.most_megabytes}  # which only some schedules take
        schedule: Schedule = TypeAdapter(kind).validate_python(self._ladder.schedule | limit)
        hierarchy = hierarchy_on(
            cache(self._uniform_mesh), self._ladder.study, [self._ladder.degree]
        )
        return schedule.run(hierarchy, Run(self, self._job.args.threads))

    def adapted_mesh(self, level: int, mesh: Mesh) -> Mesh:
        return _kept(self._adapted_path(level), lambda: mesh, load_mesh, save_mesh)

    def depend_on_request(self, level: int) -> None:
        self._first_aimed = min(self._first_aimed, level)

    def result(self, step: Step, solve: Callable[[], Result]) -> Result:
        path = self._path(step.kind, step.level)
        return _kept(
            path, lambda: replace(solve(), provenance=self._record), load_result, save_result
        )

    def bounds(self, level: int, enclose: Callable[[], Bounds]) -> Bounds:
        path = self._path("bounds", level)
        return _kept(
            path, lambda: replace(enclose(), provenance=self._record), load_bounds, save_bounds
        )

    def listing(self, outcome: Outcome) -> dict[str, Any]:
        """Return the meshes, degrees and steps that an adaptive ladder has taken, as JSON data."""
        steps = [
            {
                "path": str(self._path(step.kind, step.level)),
                **step._asdict(),
                "unknowns": result.unknowns,
                "reported": step in outcome.reported,
            }
            for step, result in outcome.results.items()
        ]
        degrees = list(outcome.hierarchy.degrees)
        meshes = [str(self._adapted_path(level)) for level in range(len(degrees))]
        bounds = [str(self._path("bounds", level)) for level in outcome.bounds]
        taken = {"meshes": meshes, "degrees": degrees, "steps": steps, "bounds": bounds}
        return _with_ending(taken | _estimates_of(outcome), outcome)

    def _path(self, kind: str, level: int) -> Path:
        name = f"{kind}-{level}.{self._digest(kind, level)}.npz"
        return self._given.get(_digest_in(name), self._folder / name)

    def _adapted_path(self, level: int) -> Path:
        """Return the path of an adapted mesh, which has the digest of the solves that steer."""
        return self._folder / f"adaptive-{level}.{self._digest('direct', level)}.npz"

    def _digest(self, kind: str, level: int) -> str:
        """Return the digest of a step. `kind` is the name of a scheme, or `bounds`."""
        digests = self._ladder.digests
        if level >= self._first_aimed:
            return digests[AIMED]
        return digests.get(f"{kind}-{level}") or digests[kind]

    def _uniform_mesh(self, level: int) -> Mesh:
        name = self._ladder.meshes[level]
        if _digest_in(name) in self._given:
            return load_mesh(self._given[_digest_in(name)])

        def make() -> Mesh:
            return self._ladder.coarsest.mesh(self._uniform_mesh(level - 1) if level else None)

        return _kept(self._folder / name, make, load_mesh, save_mesh)


def review_listing(settings: ReviewSettings, outcome: Outcome, job: Job[Any]) -> dict[str, Any]:
    """Review a uniform ladder's outcome, and return its estimates, or the steps of its remedy."""
    remedy = StepFolder(settings.remedy, job) if settings.remedy else None
    outcome = reviewed(outcome, settings.review, remedy.run if remedy else None, job.args.threads)
    if remedy and outcome.hierarchy.study.accuracy:
        return remedy.listing(outcome) | {"settings": remedy.settings}
    return _with_ending(_estimates_of(outcome), outcome)


def _estimates_of(outcome: Outcome) -> dict[str, Any]:
    return {"estimates": {str(step): errors.tolist() for step, errors in outcome.estimates.items()}}


def _with_ending(entries: dict[str, Any], outcome: Outcome) -> dict[str, Any]:
    ending = {"notes": outcome.notes, "megabytes": outcome.memory}
    return {"version": FORMAT_VERSION, **entries, **ending}


def _digest_in(name: str) -> str:
    return name.split(".")[1]


def discard_steps_if_forced(job: Job[Any]) -> None:
    """Delete a forced job's stored steps, so that it starts afresh.

    A job was forced if it is run although its listing is up to date.
    """
    listing, folder = job.args.out, job.args.steps
    if not is_outdated(listing, job.spec.needs.most_megabytes):
        for path in listed_files(listing):
            if path.parent.resolve() == folder.resolve():
                path.unlink(missing_ok=True)


def _kept(
    path: Path, make: Callable[[], T], load: Callable[[Path], T], save: Callable[[Path, T], None]
) -> T:
    """Load the file if it exists, or else make its content and save it."""
    if path.exists():
        return load(path)
    save(path, made := make())
    return made
