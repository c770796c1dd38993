"""Group the points of a sweep into jobs, which are called batches.

Snakemake's groups would not do: when one job of a group fails, the others lose their outputs.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import singledispatch
from pathlib import Path

import numpy as np

from eigenladder.mesh.geometry import components
from eigenladder.pipeline.planning import study_specs
from eigenladder.pipeline.planning.jobs import Jobs
from eigenladder.pipeline.planning.studies import Files
from eigenladder.pipeline.running.ladders import BatchSettings, PointSettings
from eigenladder.pipeline.spec import Needs, Spec
from eigenladder.schemes import Step
from eigenladder.solving.plan import Plan
from eigenladder.solving.schedule import OpenSchedule, Schedule
from eigenladder.solving.uniform_ladder import UniformSchedule

# A batch is closed before it exceeds this many points, or this many unknowns over all steps. Both
# are judgements: smaller batches wait longer for a scheduler than they run, and larger ones leave
# other cores without work.
_POINTS, _UNKNOWNS = 16, 500_000
# The size of an adaptive point is not known beforehand, so by a guess four of them fill a batch.
_ADAPTIVE_UNKNOWNS = _UNKNOWNS / 4
# A batch gets a minute more for this many pieces of work, since each one's time is in whole
# minutes. It is a margin: too little has the job killed, and too much keeps it longer in a queue.
_PIECES_A_MINUTE = 4
_SCRIPT = "solve_points.py"


@dataclass(frozen=True)
class _Point:
    settings: PointSettings
    files: Files
    shared_meshes: list[str]
    work: list[Spec]  # as if each mesh and step that it makes were a job

    @property
    def unknowns(self) -> float:
        return sum(step.unknowns for step in self.files.steps) or _ADAPTIVE_UNKNOWNS


def add_sweep(jobs: Jobs, plans: dict[str, Plan]) -> tuple[list[Files], list[str]]:
    """Add a sweep's jobs, and return the files of each point and the listing of each batch.

    `plans` holds the plan of each point by its name. A mesh that several points share gets a
    separate job. All else goes into one folder of steps.
    """
    folder = jobs.steps_folder(jobs.spec("steps", _SCRIPT, {}).digest)
    meshes = {name: list(study_specs.mesh_specs(jobs, plan)) for name, plan in plans.items()}
    users = Counter(spec.digest for specs in meshes.values() for spec in specs)
    points = []
    for name, plan in plans.items():
        # A point shares the coarser levels of any mesh that it shares, so these come first.
        shared = [jobs.add(s, "meshes", "npz") for s in meshes[name] if users[s.digest] > 1]
        points.append(_point(jobs, name, plan, folder, shared, meshes[name][len(shared) :]))

    listings: list[str] = []
    for batch in _grouped(points):
        work = [spec for point in batch for spec in point.work]
        inputs = {
            "meshes": sorted({path for point in batch for path in point.shared_meshes}),
            "steps": [folder],
        }
        spec = jobs.spec(
            "batch",
            _SCRIPT,
            BatchSettings([point.settings for point in batch]),
            inputs,
            modules=[module for each in work for module in each.modules],
            files=sorted({Path(file) for each in work for file in each.files}),
            needs=_in_turn([each.needs for each in work]),
        )
        listings.append(jobs.add(spec, "solves/large", "json"))
    return [point.files for point in points], listings


def _point(
    jobs: Jobs, name: str, plan: Plan, folder: str, shared: list[str], unshared_meshes: list[Spec]
) -> _Point:
    """Describe a point's work, given the paths of its `shared` meshes and the others' specs."""
    meshes = [*shared, *(f"{folder}/{spec.stem}.npz" for spec in unshared_meshes)]
    point = _solves(plan.schedule, jobs, name, plan, folder, meshes)
    written = [*(f"{spec.stem}.npz" for spec in unshared_meshes), *point.settings.files]
    settings = replace(point.settings, files=written)
    return _Point(settings, point.files, shared, unshared_meshes + point.work)


@singledispatch
def _solves(
    schedule: Schedule, jobs: Jobs, name: str, plan: Plan, folder: str, meshes: list[str]
) -> _Point:
    """Describe a point's work, but for its meshes."""
    raise NotImplementedError


@_solves.register
def _whole_ladder(
    schedule: OpenSchedule, jobs: Jobs, name: str, plan: Plan, folder: str, meshes: list[str]
) -> _Point:
    spec, ladder = study_specs.adaptive_spec(jobs, plan, schedule, meshes, _SCRIPT)
    listing = f"{spec.stem}.json"
    files = Files([], [], [], spec.needs, ladder=f"{folder}/{listing}")
    return _Point(PointSettings(name, ladder, [listing], listing, None), files, [], [spec])


@_solves.register
def _each_step(
    schedule: UniformSchedule, jobs: Jobs, name: str, plan: Plan, folder: str, meshes: list[str]
) -> _Point:
    solves, bounds, runner = [], [], UniformSchedule.__module__
    paths: dict[Step, str] = {}
    for planned in schedule.steps:
        solves.append(study_specs.step_spec(jobs, plan, planned, meshes, paths, _SCRIPT, runner))
        paths[planned.step] = f"{folder}/{solves[-1].stem}.npz"
    for level in schedule.bounded_levels:
        solves.append(study_specs.bounds_spec(jobs, plan, level, meshes, _SCRIPT, runner))
        bounds.append(f"{folder}/{solves[-1].stem}.npz")

    digests, study = {spec.name: spec.digest for spec in solves}, study_specs.ladder_study(plan)
    ladder = study_specs.ladder_settings(plan, study, schedule, meshes, digests)
    files = Files(meshes, study_specs.stored_steps(plan, schedule, paths), bounds, solves[-1].needs)
    written = [f"{spec.stem}.npz" for spec in solves]
    if plan.review is None:
        return _Point(PointSettings(name, ladder, written, None, None), files, [], solves)

    spec, review = study_specs.review_spec(jobs, plan, ladder, _SCRIPT)
    listing = f"{spec.stem}.json"
    settings = PointSettings(name, ladder, [*written, listing], listing, review)
    return _Point(settings, replace(files, review=f"{folder}/{listing}"), [], [*solves, spec])


def _grouped(points: list[_Point]) -> Iterator[list[_Point]]:
    """Yield the batches, each filled up to the limits, without splitting a family of points."""
    batch: list[_Point] = []
    for family in _with_common_steps(points):
        joined = batch + family
        if batch and (len(joined) > _POINTS or sum(p.unknowns for p in joined) > _UNKNOWNS):
            yield batch
            joined = family
        batch = joined
    yield batch


def _with_common_steps(points: list[_Point]) -> list[list[_Point]]:
    """Group the points into families that have steps in common, like the ends of a closed path.

    A family must stay in one job, since two jobs must not write one file.
    """
    first_user: dict[str, int] = {}
    links = [
        (number, first_user.setdefault(digest, number))
        for number, point in enumerate(points)
        for digest in point.settings.ladder.digests.values()
    ]
    families = defaultdict(list)
    for point, family in zip(points, components(np.array(links), len(points)), strict=True):
        families[family].append(point)
    return list(families.values())


def _in_turn(needs: list[Needs]) -> Needs:
    """Return the needs of one job that does these pieces of work one after another."""
    least = min(each.minutes for each in needs)  # which every job has as a margin
    return Needs(
        megabytes=max(each.megabytes for each in needs),
        minutes=least
        + sum(each.minutes - least for each in needs)
        + len(needs) // _PIECES_A_MINUTE,
        threads=max(each.threads for each in needs),
        factorises=any(each.factorises for each in needs),
        ranks=max(each.ranks for each in needs),
        most_megabytes=max(each.most_megabytes or 0 for each in needs) or None,
    )
