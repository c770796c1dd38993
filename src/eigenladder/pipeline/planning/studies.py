"""Add the jobs of one study to those of its target, and name the files that they will write."""

from dataclasses import dataclass, replace
from functools import singledispatch
from math import ceil, inf

from eigenladder.linalg.eigen.slicing import Counter
from eigenladder.machine.source_digests import digest
from eigenladder.pipeline.planning.jobs import Jobs
from eigenladder.pipeline.planning.study_specs import (
    adaptive_spec,
    bounds_spec,
    cost_of_step,
    ladder_settings,
    ladder_study,
    mesh_specs,
    review_spec,
    solver_settings,
    step_spec,
    stored_steps,
)
from eigenladder.pipeline.running.steps import StepSettings
from eigenladder.pipeline.spec import Needs, Spec
from eigenladder.schemes import Step
from eigenladder.solving import cost
from eigenladder.solving.plan import Plan
from eigenladder.solving.schedule import OpenSchedule, Schedule
from eigenladder.solving.uniform_ladder import PlannedStep, UniformSchedule
from eigenladder.store.manifest import StoredStep

# A sliced solve gets a job for about this many eigenvalues, as long as each job's eigenvectors have
# at least this many entries. Both are judgements: smaller jobs spend their time in a scheduler's
# queue and on assembly, and larger ones leave other cores without work.
_VALUES_IN_A_JOB, _LEAST_ENTRIES = 240, 1_000_000
# The planner factorises up to this size to count the eigenvalues in an interval. It is a judgement:
# a larger size slows planning, and a smaller one gives a rougher count.
_COUNTED_UNKNOWNS = 100_000


@dataclass(frozen=True)
class Files:
    """These are the paths at which the results of a study will be."""

    meshes: list[str]
    steps: list[StoredStep]
    bounds: list[str]
    needs: Needs  # of the step that takes most memory, or of the whole adaptive ladder
    ladder: str | None = None  # if it is adaptive: the file that will list its meshes and steps
    review: str | None = None  # or else the file that will hold its estimates


def add_study(jobs: Jobs, plan: Plan) -> Files:
    """Add the jobs of one study, and return the files that they will write.

    Each mesh and each step gets a job, or several if it is large and sliced. So do bounds and the
    review. One job takes all steps of an adaptive ladder.
    """
    meshes = [jobs.add(spec, "meshes", "npz") for spec in mesh_specs(jobs, plan)]
    return _add_solves(plan.schedule, jobs, plan, meshes)


@singledispatch
def _add_solves(schedule: Schedule, jobs: Jobs, plan: Plan, meshes: list[str]) -> Files:
    raise NotImplementedError


@_add_solves.register
def _add_one_job(schedule: OpenSchedule, jobs: Jobs, plan: Plan, meshes: list[str]) -> Files:
    spec, ladder = adaptive_spec(jobs, plan, schedule, meshes, "adapt.py")
    spec = replace(
        spec, inputs=spec.inputs | {"steps": [jobs.steps_folder(ladder.digests["direct"])]}
    )
    guess = cost.of_adaptive_ladder(plan.study, plan.method).unknowns
    subfolder = jobs.solves_subfolder(min(guess, schedule.max_unknowns or inf))
    return Files([], [], [], spec.needs, ladder=jobs.add(spec, subfolder, "json"))


@_add_solves.register
def _add_each_step(schedule: UniformSchedule, jobs: Jobs, plan: Plan, meshes: list[str]) -> Files:
    paths: dict[Step, str] = {}
    for planned in schedule.steps:
        script = "solve.py" if planned.step.scheme == "direct" else "correct.py"
        spec = _joining_spec(jobs, plan, planned, meshes) or step_spec(
            jobs, plan, planned, meshes, paths, script
        )
        subfolder = jobs.solves_subfolder(
            cost_of_step(plan, planned.step).unknowns, spec.needs.ranks
        )
        paths[planned.step] = jobs.add(spec, subfolder, "npz")
    bounds = []
    for level in schedule.bounded_levels:
        spec = bounds_spec(jobs, plan, level, meshes, "bound.py")
        unknowns = cost.of_bounds(plan.study, plan.method, level).unknowns
        bounds.append(jobs.add(spec, jobs.solves_subfolder(unknowns), "npz"))
    largest = max((jobs.stored[path].needs for path in paths.values()), key=lambda n: n.megabytes)
    files = Files(meshes, stored_steps(plan, schedule, paths), bounds, largest)
    if plan.review is None:
        return files
    return replace(files, review=_add_review(jobs, plan, schedule, paths, files))


def _add_review(
    jobs: Jobs, plan: Plan, schedule: UniformSchedule, paths: dict[Step, str], files: Files
) -> str:
    """Add the job that estimates a uniform ladder's errors, and return the path of its output."""
    meshes = files.meshes
    digests = {
        f"{step.kind}-{step.level}": jobs.stored[path].digest for step, path in paths.items()
    }
    solves = replace(schedule, bounded_levels=[])  # so that adding bounds repeats no review
    ladder = ladder_settings(plan, ladder_study(plan), solves, meshes, digests)
    spec, _ = review_spec(jobs, plan, ladder, "estimate.py")
    # The steps of a remedy go here. Most reviews run none, so all share one folder.
    folder = jobs.steps_folder(digest("estimate"))
    inputs = {"meshes": meshes, "results": list(paths.values()), "steps": [folder]}
    subfolder = jobs.solves_subfolder(max(step.unknowns for step in files.steps))
    return jobs.add(replace(spec, inputs=inputs), subfolder, "json")


def _joining_spec(jobs: Jobs, plan: Plan, planned: PlannedStep, meshes: list[str]) -> Spec | None:
    """Add a job for each share of a large sliced solve, and return the spec that joins them.

    Return None if the step is no sliced direct solve, or is too small to be shared out.
    """
    (scheme, level, _), study = planned.step, plan.study
    if not planned.task.is_sliced or scheme != "direct":
        return None
    count = _about_between(plan, level) if study.between else study.eigenvalues
    parts = min(
        ceil(count / _VALUES_IN_A_JOB),
        int(count * cost_of_step(plan, planned.step).unknowns / _LEAST_ENTRIES),
    )
    if parts < 2:
        return None
    shares = []
    for part in range(parts):
        one_share = replace(planned, task=replace(planned.task, share=(part, parts)))
        spec = replace(
            step_spec(jobs, plan, one_share, meshes, {}, "solve.py"), name=f"slice-{level}"
        )
        shares.append(jobs.add(spec, "solves/large", "npz"))
    settings = StepSettings(solver_settings(plan), scheme, planned.task)
    return jobs.spec(
        f"joined-{level}",
        "join_slices.py",
        settings,
        {"slices": shares},
        needs=replace(spec.needs, threads=1),
    )


def _about_between(plan: Plan, level: int) -> int:
    """Count the eigenvalues in `between`, on the last quickly factorised level, or on level 0."""
    while level > 0 and cost_of_step(plan, Step("direct", level)).unknowns > _COUNTED_UNKNOWNS:
        level -= 1
    pencil, (low, high) = plan.hierarchy.pencil(level), plan.study.between or (0, 0)
    counter = Counter(pencil)
    return counter.below(high) - counter.below(low)
