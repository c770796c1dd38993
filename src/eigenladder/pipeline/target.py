"""The stored files of one paper or study, and the order for each of its jobs.

A file's name holds a digest of the settings, code and inputs behind it. So a stale file is
never asked for, an unchanged one is never made twice, and the studies of a paper share theirs.
"""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Any

from eigenladder import schemes
from eigenladder.errors import StudyError, located, suggestion
from eigenladder.papers.paper import Paper, read_paper
from eigenladder.pipeline.batches import batch_orders
from eigenladder.pipeline.fingerprint import code_digest, digest
from eigenladder.pipeline.order import Needs, Order
from eigenladder.report.html import template_files
from eigenladder.schemes import Step
from eigenladder.solving import cost
from eigenladder.solving.loading import load_study
from eigenladder.solving.plan import Plan, make_plan
from eigenladder.solving.result import BOUNDS
from eigenladder.solving.sweep import Sweep
from eigenladder.solving.uniform import UniformSchedule
from eigenladder.store.archives import FORMAT_VERSION
from eigenladder.store.manifest import Manifest, Member, StoredStep
from eigenladder.study.parameters import Layout, Point, describe
from eigenladder.study.reading import read_yaml

# These keys choose which jobs there are. What a job reads of them is in its task.
_PLANNING_KEYS = {
    "refinements",
    "levels",
    "coarse",
    "schemes",
    "tolerance",
    "ranks",
    "bounds",
    "reference",
    "memory_gb",
}
_REPORTS = {
    "eigenvalues.csv": "tabulating",
    "audit.csv": "auditing",
    "figures": "drawing",
    "eigenfunctions.vtu": "exporting",
    "index.html": "publishing",
    "verdict.txt": "judging",
}


@dataclass(frozen=True)
class Limits:
    max_unknowns: float | None  # finer levels are dropped
    small_unknowns: float  # up to this size, a solve is not submitted to a cluster
    megabytes: float  # for one job


@dataclass
class Target:
    name: str
    folder: str
    limits: Limits
    paper: Paper | None
    orders: dict[str, Order] = field(default_factory=dict)  # by the job's first output
    members: list[Member] = field(default_factory=list)
    layout: Layout | None = None  # of a sweep
    batches: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    @cached_property
    def manifest(self) -> Manifest:
        complete = self.limits.max_unknowns is None
        return Manifest(
            version=FORMAT_VERSION,
            name=self.name,
            complete=complete,
            members=self.members,
            layout=self.layout,
            batches=self.batches,
            failures=self.failures,
        )

    def add(
        self,
        name: str,
        case: str,
        label: str,
        aside: bool,
        plan: Plan,
        point: Point | None = None,
    ) -> None:
        problem, grid = plan.problem, plan.study.domain.grid
        files = (
            self._add_steps(plan, plan.schedule)
            if isinstance(plan.schedule, UniformSchedule)
            else self._add_ladder(plan)
        )
        has_choice = len(problem.elements[problem.element].degrees) > 1
        self.members.append(
            Member(
                name=name,
                case=case,
                label=label,
                aside=aside,
                point=point or None,
                settings=plan.settings,
                element=f"{problem.element}{plan.settings.get('degree', '') if has_choice else ''}",
                cells=grid[0] if grid and not plan.study.accuracy else None,
                order=problem.order,
                symbol=problem.symbol,
                equation=problem.equation(),
                conditions=problem.statement()[1:],
                notes=plan.notes,
                **files,
            )
        )

    def _add_ladder(self, plan: Plan) -> dict[str, Any]:
        study, inputs = plan.study, self._add_meshes(plan, 0)
        shared = {k: v for k, v in plan.settings.items() if k not in {*_PLANNING_KEYS, "accuracy"}}
        loads = [f"problems.{study.problem}", "schemes.direct"]
        direct = Order.of("climbing", shared, inputs, loads=loads).digest
        digests = {
            name: digest([direct, code_digest(f"schemes.{name}"), study.coarse, study.tolerance])
            for name in plan.method.schemes
        } | {"direct": direct, BOUNDS: direct}
        settings = {
            "study": {k: v for k, v in plan.settings.items() if k != "reference"},
            "degree": plan.method.degree,
            "digests": digests,
            "max_unknowns": self.limits.max_unknowns,
        }
        need, limit = (
            cost.of_adaptive_ladder(study, plan.method),
            getattr(plan.schedule, "megabytes", None) or inf,
        )
        needs = replace(_needs(need, True), most_megabytes=limit if limit < inf else None)
        order = Order.of(
            "climbing",
            settings,
            inputs,
            loads=[*loads, *(f"schemes.{name}" for name in digests)],
            needs=needs,
        )
        size = (
            "small"
            if min(need.unknowns, self.limits.max_unknowns or inf) <= self.limits.small_unknowns
            else "large"
        )
        return {
            "meshes": [],
            "steps": [],
            "ladder": self._store(f"solves/{size}/ladder", order, "json"),
        }

    def _add_steps(self, plan: Plan, schedule: UniformSchedule) -> dict[str, Any]:
        study, meshes = (
            plan.study,
            self._add_meshes(plan, max(job.step.level for job in schedule.steps)),
        )
        steps: dict[Step, StoredStep] = {}
        shared = {k: v for k, v in plan.settings.items() if k not in _PLANNING_KEYS}
        for job in schedule.steps:
            step = job.step
            need = cost.estimate(study, plan.method, step.scheme, step.level)
            is_scheme, ranks = step.scheme != BOUNDS, job.task.ranks or 1
            needs = _needs(need, not is_scheme or schemes.load(step.scheme).factorises)
            order = Order.of(
                "solving" if is_scheme else "bounding",
                {"study": shared, "scheme": step.scheme, "task": asdict(job.task)},
                meshes[: step.level + 1] + ([] if job.start is None else [steps[job.start].path]),
                loads=[f"problems.{study.problem}", f"schemes.{step.scheme}"],
                needs=needs if ranks == 1 else replace(needs, threads=1, ranks=ranks),
            )
            size = (
                "small" if need.unknowns <= self.limits.small_unknowns and ranks == 1 else "large"
            )
            steps[step] = StoredStep(
                path=self._store(f"solves/{size}/{step.scheme}-{step.level}", order),
                **step._asdict(),
                unknowns=need.unknowns,
                reported=step in schedule.reported,
            )

        return {"meshes": meshes, "steps": list(steps.values())}

    def add_points(self, sweep: Sweep) -> None:
        self.layout = sweep.layout
        for point, plan in sweep.plans(self.failures):
            name = describe(point) if self.layout else self.name
            self.add(name, name, name, False, plan, point)
        for order in list(batch_orders(self.members, self.orders)) if self.layout else []:
            self.batches.append(self._store("solves/large/batch", order, "json"))

    def add_reports(self) -> None:
        """The jobs that work on the whole target. Their files have fixed names."""
        settings = {
            "manifest": self.manifest.model_dump(mode="json"),
            "paper": self.paper and self.paper.model_dump(mode="json"),
        }
        loads = sorted({f"problems.{member.settings['problem']}" for member in self.members})
        finest = self.orders[self.members[0].ladder or self.members[0].finest().path].needs
        for output, job in _REPORTS.items():
            self.orders[f"{self.folder}/{output}"] = Order.of(
                job,
                settings,
                self.manifest.requested_files,
                loads=loads,
                files=template_files() if job == "publishing" else [],
                needs=finest,
            )

    def _add_meshes(self, plan: Plan, finest: int) -> list[str]:
        domain = plan.study.domain
        paths: list[str] = []
        for level in range(finest + 1):
            order = Order.of(
                "meshing",
                {} if level else {"domain": plan.settings["domain"], "recipe": asdict(plan.recipe)},
                paths[-1:],
                files=[] if level else domain.files(),
                needs=_needs(cost.of_mesh(domain, level)),
            )
            paths.append(self._store(f"meshes/level-{level}", order))
        return paths

    def _store(self, stem: str, order: Order, suffix: str = "npz") -> str:
        path = f"{self.folder}/{stem}.{order.digest}.{suffix}"
        self.orders[path] = order
        return path


def plan_target(source: Path, is_paper: bool, folder: str, limits: Limits) -> Target:
    paper = read_paper(source) if is_paper else None
    target = Target(source.stem, folder, limits, paper)

    def plan(settings: dict[str, Any]) -> Plan:
        return make_plan(load_study(settings, source.parent), limits.megabytes, limits.max_unknowns)

    with located(source):
        if paper is None:
            target.add_points(
                Sweep(read_yaml(source), source.parent, limits.megabytes, limits.max_unknowns)
            )
        else:
            _check_references(paper)
            for name, case, aside, settings in paper.members():
                with located(name):
                    target.add(name, case, paper.cases[case].label, aside, plan(settings))
    target.add_reports()
    return target


def _needs(need: cost.Cost, factorises: bool = False) -> Needs:
    return Needs(need.megabytes, need.minutes, need.threads, factorises)


def _check_references(paper: Paper) -> None:
    studies = [name for name, *_ in paper.members()]
    named_studies = [
        *paper.coarse_sweep,
        *(c.study for c in paper.eigenfunctions),
        *(paper.gallery.studies if paper.gallery else []),
    ]
    named_cases = [
        *(layout.case for layout in paper.tables),
        *(case for claim in paper.orders for case in claim.cases),
        *(case for claim in paper.speedups for case in claim.cases),
    ]
    for kind, names, known in (
        ("study", named_studies, studies),
        ("case", named_cases, list(paper.cases)),
    ):
        for name in names:
            if name not in known:
                raise StudyError(f"there is no {kind} '{name}'. {suggestion(name, known)}")
