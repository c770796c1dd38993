"""The stored files of one paper or study, and the job that makes each.

A file's name holds a digest of the settings, code and inputs behind it. So a stale file is
never asked for, an unchanged one is never made twice, and the studies of a paper share theirs.
"""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from eigenladder import schemes
from eigenladder.errors import StudyError, located, suggestion
from eigenladder.papers.paper import Paper, read_paper
from eigenladder.pipeline.fingerprint import code_digest, digest, file_digest
from eigenladder.schemes import Step
from eigenladder.solving import cost
from eigenladder.solving.defaults import load_study
from eigenladder.solving.plan import Plan, make_plan
from eigenladder.solving.provenance import library_versions
from eigenladder.store.manifest import Manifest, Member, StoredStep
from eigenladder.study.domains import File, Grid
from eigenladder.study.reading import read_yaml

# These keys choose which jobs there are. What a job reads of them is in its task.
_PLANNING_KEYS = {
    "refinements",
    "levels",
    "coarse",
    "schemes",
    "tolerance",
    "reference",
    "memory_gb",
}


@dataclass(frozen=True)
class Limits:
    max_unknowns: float | None  # finer levels are dropped
    small_unknowns: float  # up to this size, a solve is not submitted to a cluster
    megabytes: float | None  # for one job; None for this machine's


@dataclass(frozen=True)
class StoredJob:
    inputs: list[str]
    settings: dict[str, Any]  # all that the script is told
    cost: cost.Cost
    factorises: bool = False


@dataclass
class Target:
    folder: str
    limits: Limits
    jobs: dict[str, StoredJob] = field(default_factory=dict)
    members: list[Member] = field(default_factory=list)

    def add(self, name: str, case: str, label: str, aside: bool, plan: Plan) -> None:
        study, problem = plan.study, plan.problem
        meshes = self._add_meshes(plan)
        paths: dict[Step, str] = {}
        shared = {k: v for k, v in plan.settings.items() if k not in _PLANNING_KEYS}
        for step, job in plan.jobs.items():
            inputs = meshes[: step.level + 1] + ([] if job.start is None else [paths[job.start]])
            settings = {"study": shared, "scheme": step.scheme, "task": asdict(job.task)}
            code = code_digest(
                "pipeline.jobs.solving", f"problems.{study.problem}", f"schemes.{step.scheme}"
            )
            need = cost.estimate(study, plan.method, step.scheme, step.level)
            size = "small" if need.unknowns <= self.limits.small_unknowns else "large"
            factorises = schemes.load(step.scheme).factorises
            paths[step] = self._store(
                f"solves/{size}/{step.scheme}-{step.level}",
                code,
                StoredJob(inputs, settings, need, factorises),
            )

        steps = [
            StoredStep(
                path=path,
                **step._asdict(),
                unknowns=self.jobs[path].cost.unknowns,
                reported=step in plan.reported,
            )
            for step, path in paths.items()
        ]
        degree = problem.degree if len(problem.elements[problem.element].degrees) > 1 else ""
        self.members.append(
            Member(
                name=name,
                case=case,
                label=label,
                aside=aside,
                settings=plan.settings,
                element=f"{problem.element}{degree}",
                cells=study.domain.counts[0] if isinstance(study.domain, Grid) else None,
                order=problem.order,
                symbol=problem.symbol,
                equation=problem.equation(),
                conditions=problem.statement()[1:],
                notes=plan.notes,
                meshes=meshes,
                steps=steps,
            )
        )

    def _add_meshes(self, plan: Plan) -> list[str]:
        domain = plan.study.domain
        settings: dict[str, Any] = {"domain": domain.model_dump(mode="json", exclude_none=True)}
        if isinstance(domain, File):
            settings["content"] = file_digest(domain.file)
        paths: list[str] = []
        for level in range(max((step.level for step in plan.jobs), default=0) + 1):
            job = StoredJob(paths[-1:], {} if level else settings, cost.of_mesh(domain, level))
            paths.append(
                self._store(f"meshes/level-{level}", code_digest("pipeline.jobs.meshing"), job)
            )
        return paths

    def _store(self, stem: str, code: str, job: StoredJob) -> str:
        sources = [Path(path).name for path in job.inputs]
        fingerprint = digest([job.settings, sources, code, library_versions()])
        path = f"{self.folder}/{stem}.{fingerprint}.npz"
        self.jobs[path] = job
        return path


def plan_target(
    source: Path, is_paper: bool, folder: str, limits: Limits
) -> tuple[Manifest, dict[str, StoredJob]]:
    target, paper = Target(folder, limits), read_paper(source) if is_paper else None

    def plan(settings: dict[str, Any]) -> Plan:
        return make_plan(load_study(settings, source.parent), limits.megabytes, limits.max_unknowns)

    with located(source):
        if paper is None:
            target.add(source.stem, source.stem, source.stem, False, plan(read_yaml(source)))
        else:
            _check_references(paper)
            for name, case, aside, settings in paper.members():
                with located(name):
                    target.add(name, case, paper.cases[case].label, aside, plan(settings))
    complete = limits.max_unknowns is None
    manifest = Manifest(name=source.stem, complete=complete, members=target.members, paper=paper)
    return manifest, target.jobs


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
