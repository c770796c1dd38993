"""Running all the steps of a study in one job: an adaptive ladder, or a point of a sweep.

Each step is stored in a folder as soon as it is done, under a name that depends neither on the
accuracy nor on the other points. So a killed job resumes, and more digits or points add only steps.
"""

import importlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

from pydantic import TypeAdapter

from eigenladder.mesh.simplices import Mesh
from eigenladder.pipeline.running.meshes import MeshSettings
from eigenladder.pipeline.running.script import Job
from eigenladder.schemes import Step
from eigenladder.solving.loading import problem_on
from eigenladder.solving.result import Outcome, Result
from eigenladder.solving.schedule import Run, Schedule, Store
from eigenladder.store.archives import FORMAT_VERSION
from eigenladder.store.listings import is_incomplete, listed_files
from eigenladder.store.meshes import load_mesh, save_mesh
from eigenladder.store.records import write_json
from eigenladder.store.results import load_result, save_result


@dataclass(frozen=True)
class LadderSettings:
    study: dict[str, Any]
    degree: int  # of level 0
    coarsest: MeshSettings
    meshes: list[str]  # the file names of the uniform levels
    # The schedule's class is loaded by name, so a uniform study does not rest on the adaptive loop.
    schedule_class: str
    schedule: dict[str, Any]
    # In the names of the steps: for each step, as two_grid-3, or else for all of a scheme.
    digests: dict[str, str]

    def file_name(self, step: Step) -> str:
        name = f"{step.scheme}-{step.level}"
        return f"{name}.{self.digests.get(name) or self.digests[step.scheme]}.npz"


@dataclass(frozen=True)
class PointSettings:
    name: str
    ladder: LadderSettings
    files: list[str]  # the names of those that it writes, as far as they are known beforehand
    listing: str | None  # if it is adaptive: the one among them that lists its steps


@dataclass(frozen=True)
class BatchSettings:
    points: list[PointSettings]


class StepFolder(Store):
    """The steps of one ladder, as files in the job's folder `--steps`."""

    def __init__(self, ladder: LadderSettings, job: Job[Any]) -> None:
        self._ladder, self._job, self._folder = ladder, job, Path(job.args.steps)
        self._given = {path.name: path for path in job.args.meshes}

    def run(self) -> Outcome:
        module, _, name = self._ladder.schedule_class.rpartition(".")
        kind = getattr(importlib.import_module(module), name)
        limit = {"megabytes": self._job.spec.needs.most_megabytes}  # which only some schedules take
        schedule: Schedule = TypeAdapter(kind).validate_python(self._ladder.schedule | limit)
        problem = problem_on(cache(self._uniform_mesh), self._ladder.study, [self._ladder.degree])
        return schedule.run(problem, Run(self, self._job.args.threads))

    def adapted_mesh(self, level: int, mesh: Mesh) -> Mesh:
        return _kept_mesh(self._adapted_path(level), lambda: mesh)

    def result(self, step: Step, solve: Callable[[], Result]) -> Result:
        if (path := self._folder / self._ladder.file_name(step)).exists():
            return load_result(path)
        record = {"settings": self._ladder.study, **self._job.provenance}
        save_result(path, result := replace(solve(), provenance=record))
        return result

    def write_listing(self, path: Path, outcome: Outcome) -> None:
        """Of an adaptive ladder: the meshes, degrees and steps that it has taken."""
        steps = [
            {
                "path": str(self._folder / self._ladder.file_name(step)),
                **step._asdict(),
                "unknowns": result.unknowns,
                "reported": step in outcome.reported,
            }
            for step, result in outcome.results.items()
        ]
        degrees = list(outcome.problem.degrees)
        meshes = [str(self._adapted_path(level)) for level in range(len(degrees))]
        taken = {"meshes": meshes, "degrees": degrees, "steps": steps, "notes": outcome.notes}
        write_json(path, {"version": FORMAT_VERSION, **taken})

    def _adapted_path(self, level: int) -> Path:
        return self._folder / f"adaptive-{level}.{self._ladder.digests['direct']}.npz"

    def _uniform_mesh(self, level: int) -> Mesh:
        name = self._ladder.meshes[level]
        if name in self._given:
            return load_mesh(self._given[name])
        return _kept_mesh(
            self._folder / name,
            lambda: self._ladder.coarsest.mesh(self._uniform_mesh(level - 1) if level else None),
        )


def discard_steps_if_forced(listing: Path, folder: Path) -> None:
    """A job that is run although all that it lists is there was forced, so it starts afresh."""
    if not is_incomplete(listing):
        for path in listed_files(listing):
            if path.parent.resolve() == folder.resolve():
                path.unlink(missing_ok=True)


def _kept_mesh(path: Path, make: Callable[[], Mesh]) -> Mesh:
    if path.exists():
        return load_mesh(path)
    save_mesh(path, mesh := make())
    return mesh
