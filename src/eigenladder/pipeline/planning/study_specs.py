"""Make the specs of a study's meshes and solves.

Each holds only the settings that its job reads. So a change to another setting reruns nothing, and
the studies of a paper share their files.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from eigenladder import problems, schemes
from eigenladder.pipeline.planning.jobs import Jobs, as_data
from eigenladder.pipeline.running.ladders import AIMED, LadderSettings, ReviewSettings
from eigenladder.pipeline.running.mesh_jobs import MeshSettings
from eigenladder.pipeline.running.steps import BoundsSettings, StepSettings
from eigenladder.pipeline.spec import Needs, Spec
from eigenladder.schemes import Step
from eigenladder.solving import cost
from eigenladder.solving.plan import Plan, cost_of_review
from eigenladder.solving.schedule import BOUNDING, REVIEW, OpenSchedule, Schedule
from eigenladder.solving.slices import SINGLE_LEVEL
from eigenladder.solving.uniform_ladder import PlannedStep, UniformSchedule
from eigenladder.store.manifest import StoredStep

# These keys choose which steps there are. What a step reads of them is in its task.
_PLANNING_KEYS = {
    "refinements",
    "levels",
    "coarse",
    "schemes",
    "scheme_files",
    "tolerance",
    "ranks",
    "bounds",
    "reference",
    "memory_gb",
    "estimate",
}


def mesh_specs(jobs: Jobs, plan: Plan) -> Iterator[Spec]:
    """Yield the spec of each uniform level from 0 up. An adaptive ladder has only level 0."""
    domain = plan.study.domain
    spec = jobs.spec(
        "level-0",
        "make_mesh.py",
        MeshSettings(plan.settings["domain"], plan.recipe),
        modules=domain.readers(),
        files=domain.files(),
        needs=_needs(cost.of_mesh(domain, 0)),
    )
    yield spec
    for level in range(1, plan.schedule.finest_uniform_level + 1):
        inputs = {"coarser": [f"{jobs.folder}/meshes/{spec.stem}.npz"]}
        needs = _needs(cost.of_mesh(domain, level))
        settings = MeshSettings(subdivision=plan.study.subdivision)
        spec = jobs.spec(f"level-{level}", "make_mesh.py", settings, inputs, needs=needs)
        yield spec


def step_spec(
    jobs: Jobs,
    plan: Plan,
    planned: PlannedStep,
    meshes: list[str],
    earlier: dict[Step, str],
    script: str,
    *modules: str,
) -> Spec:
    """Return the spec of one scheme on one level.

    `meshes` are the paths of all levels, and `earlier` those of the steps that it may start from.
    `modules` are any further ones that the script loads by name.
    """
    scheme, level, _ = planned.step
    needs = _needs(cost_of_step(plan, planned.step), schemes.load(scheme).factorises)
    ranks = planned.task.ranks or 1
    coarse_setting = {"coarse": [planned.task.coarse]} if planned.task.is_measured else {}
    return jobs.spec(
        f"{planned.step.kind}-{level}",
        script,
        StepSettings(solver_settings(plan) | coarse_setting, scheme, planned.task),
        {"meshes": meshes[: level + 1], "start": [earlier[planned.start]] if planned.start else []},
        modules=[*modules, *_modules(plan, scheme), *[SINGLE_LEVEL] * planned.task.estimates],
        files=plan.study.inputs_of_code(scheme),
        needs=needs if ranks == 1 else replace(needs, threads=1, ranks=ranks),
    )


def bounds_spec(
    jobs: Jobs, plan: Plan, level: int, meshes: list[str], script: str, *modules: str
) -> Spec:
    """Return the spec of the bounds on one level. The parameters are those of `step_spec`."""
    return jobs.spec(
        f"bounds-{level}",
        script,
        BoundsSettings(solver_settings(plan), level),
        {"meshes": meshes[: level + 1]},
        modules=[*modules, BOUNDING, *_modules(plan)],
        needs=_needs(cost.of_bounds(plan.study, plan.method, level), factorises=True),
    )


def adaptive_spec(
    jobs: Jobs,
    plan: Plan,
    schedule: OpenSchedule,
    meshes: list[str],
    script: str,
) -> tuple[Spec, LadderSettings]:
    """Return the spec and the settings of the job that takes all steps of an adaptive ladder.

    The digests in the steps' names leave out `accuracy`, so a smaller one reuses the stored steps.
    Only those that were aimed at it have it.
    """
    study, loop = plan.study, type(schedule).__module__
    shared = {key: value for key, value in solver_settings(plan).items() if key != "accuracy"}
    shared["steering"] = schedule.steering(plan.hierarchy)
    bounding = [BOUNDING] if study.bounds else []

    def steps_digest(settings: dict[str, Any], *used: str, scheme: str = "direct") -> str:
        return jobs.spec(
            "steps",
            script,
            settings,
            {"meshes": meshes},
            modules=[loop, *used, *_modules(plan, "direct", scheme)],
            files=study.inputs_of_code(scheme),
        ).digest

    # Direct solves steer the ladder, so its meshes have their digest.
    following = shared | {key: getattr(study, key) for key in ("coarse", "tolerance", "ranks")}
    files = plan.settings.get("scheme_files", {})
    digests = {
        name: steps_digest(following | files.get(name, {}), scheme=name)
        for name in plan.method.schemes
    }
    digests |= {"direct": steps_digest(shared), "bounds": steps_digest(shared, *bounding)}
    digests[AIMED] = steps_digest(shared | {"accuracy": study.accuracy})
    read_settings = {
        key: value for key, value in plan.settings.items() if key not in ("reference", "estimate")
    }
    ladder = ladder_settings(
        plan,
        read_settings,
        schedule.without_memory_limit(),  # which is among its needs, and not in its digest
        meshes,
        digests,
    )
    needs = _needs(cost.of_adaptive_ladder(study, plan.method), factorises=True)
    spec = jobs.spec(
        "ladder",
        script,
        ladder,
        {"meshes": meshes},
        modules=[loop, *bounding, *_modules(plan, "direct", *plan.method.schemes)],
        files=study.inputs_of_code(*plan.method.schemes),
        needs=replace(needs, most_megabytes=schedule.megabytes, ranks=study.ranks or 1),
    )
    return spec, ladder


def ladder_settings(
    plan: Plan,
    study: dict[str, Any],
    schedule: Schedule,
    meshes: list[str],
    digests: dict[str, str],
) -> LadderSettings:
    """Return what a job needs to run a whole schedule, with the `digests` that name its steps."""
    kind = type(schedule)
    return LadderSettings(
        study=study,
        degree=plan.method.degree,
        coarsest=MeshSettings(plan.settings["domain"], plan.recipe, plan.study.subdivision),
        meshes=[path.rpartition("/")[2] for path in meshes],
        schedule_class=f"{kind.__module__}.{kind.__name__}",
        schedule=as_data(schedule),
        digests=digests,
    )


def review_spec(
    jobs: Jobs, plan: Plan, ladder: LadderSettings, script: str
) -> tuple[Spec, ReviewSettings]:
    """Return the spec and the settings of the job that estimates a uniform ladder's errors.

    The settings name all the steps that it reads. Its needs cover the adaptive remedy, if any.
    """
    assert plan.review is not None
    need = cost_of_review(plan, level=len(ladder.meshes) - 1)
    needs, remedy = _needs(need, factorises=True), None
    modules = [
        REVIEW,
        ladder.schedule_class.rpartition(".")[0],
        *_modules(plan, "direct", *plan.method.schemes),
    ]
    if plan.remedy:
        adaptive = plan.remedy.schedule
        assert isinstance(adaptive, OpenSchedule)
        spec, remedy = adaptive_spec(jobs, plan.remedy, adaptive, ladder.meshes[:1], script)
        modules += spec.modules
        megabytes = max(needs.megabytes, spec.needs.megabytes)
        minutes = needs.minutes + spec.needs.minutes
        needs = replace(
            needs, megabytes=megabytes, minutes=minutes, most_megabytes=adaptive.megabytes
        )
    settings = ReviewSettings(ladder, plan.review, remedy)
    files = plan.study.inputs_of_code(*plan.method.schemes)
    spec = jobs.spec("estimate", script, settings, modules=modules, files=files, needs=needs)
    return spec, settings


def ladder_study(plan: Plan) -> dict[str, Any]:
    """Return the settings with which one job runs or reads all steps of a uniform ladder."""
    settings = solver_settings(plan)
    if plan.study.coarse is not None:
        settings["coarse"] = plan.study.coarse
    return settings


def solver_settings(plan: Plan) -> dict[str, Any]:
    """Return the study's settings without those that only choose which steps there are."""
    return {key: value for key, value in plan.settings.items() if key not in _PLANNING_KEYS}


def stored_steps(plan: Plan, schedule: UniformSchedule, paths: dict[Step, str]) -> list[StoredStep]:
    """Return the manifest's entry for each step in `paths`."""
    return [
        StoredStep(
            path=path,
            **step._asdict(),
            unknowns=cost_of_step(plan, step).unknowns,
            reported=step in schedule.reported,
        )
        for step, path in paths.items()
    ]


def _modules(plan: Plan, *used_schemes: str) -> list[str]:
    """Return the modules that a solve loads by name: those of its problem and its schemes."""
    scheme_modules = [schemes.module_of(name) for name in used_schemes]
    return [problems.module_of(plan.study.problem), *scheme_modules]


def cost_of_step(plan: Plan, step: Step) -> cost.Cost:
    return cost.estimate(plan.study, plan.method, step.scheme, step.level)


def _needs(need: cost.Cost, factorises: bool = False) -> Needs:
    return Needs(need.megabytes, need.minutes, need.threads, factorises)
