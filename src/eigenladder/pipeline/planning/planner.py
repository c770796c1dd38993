"""Plan a paper or a study: read its files, and make the spec of each job that builds it."""

from collections import defaultdict
from dataclasses import replace
from pathlib import Path

from eigenladder import problems, schemes
from eigenladder.errors import StudyError, located
from eigenladder.papers.paper import LIMIT, Paper, read_paper
from eigenladder.papers.references import check_names, resolved
from eigenladder.pipeline.planning.batches import add_sweep
from eigenladder.pipeline.planning.jobs import Jobs
from eigenladder.pipeline.planning.studies import Files, add_study
from eigenladder.pipeline.planning.target import Target
from eigenladder.pipeline.receipts import Report
from eigenladder.pipeline.running.reports import ReportSettings, TargetSettings
from eigenladder.pipeline.spec import Needs, Spec
from eigenladder.report.problem_text import condition_lines
from eigenladder.solving.plan import Plan, make_plan
from eigenladder.solving.study_input import load_study
from eigenladder.solving.sweep import Sweep
from eigenladder.store.archives import FORMAT_VERSION
from eigenladder.store.manifest import Manifest, Member
from eigenladder.study.ladder_kinds import Chooser
from eigenladder.study.parameters import Point, describe, points_of
from eigenladder.study.yaml_text import read_yaml

# The jobs of reports ask for these megabytes. They are margins above what their libraries and data
# take: with less a cluster may kill the job, and with more, fewer jobs run side by side.
_TABLES_MB, _PAGE_MB, _CERTIFICATES_MB, _AUDIT_MB, _FIGURES_MB = 350, 350, 600, 700, 700


def plan_paper(source: Path, jobs: Jobs) -> Target:
    """Add the jobs of all studies of the paper in the file `source`, and return its target."""
    jobs.note_sources([source, source.with_suffix(".csv")])
    paper, limits, members, needs = read_paper(source), jobs.limits, [], []
    with located(source):
        check_names(paper)
        for name, case, aside, settings in paper.members():
            with located(name):
                if len(points_of(settings)) > 1:
                    raise StudyError(
                        "parameters: a paper's study is one point. Give each a study of its own."
                    )
                study = load_study(settings, source.parent)
                plan = make_plan(study, limits.megabytes, limits.max_unknowns)
                if plan.review:  # its cells are those of uniform levels, whoever has chosen them
                    review = replace(plan.review, mesh_by=Chooser.USER, why_no_remedy=None)
                    plan = replace(plan, review=review, remedy=None)
                jobs.note_sources(study.files())
                files = add_study(jobs, plan)
            place = {"case": case, "label": paper.all_cases[case].label, "aside": aside}
            members.append(_member(name, plan, files).model_copy(update=place))
            needs.append(files.needs)
    members = _with_distinct_elements(members)
    paper = resolved(paper, members, source)
    return _target(jobs, _manifest(source, jobs, members), paper, needs[0])


def plan_study(source: Path, jobs: Jobs) -> Target:
    """Add the jobs of the study or sweep in the file `source`, and return its target."""
    jobs.note_sources([source])
    limits, failures = jobs.limits, list[str]()
    with located(source):
        sweep = Sweep(read_yaml(source), source.parent, limits.megabytes, limits.max_unknowns)
        planned = list(sweep.plans(failures))
        for _, plan in planned:
            jobs.note_sources(plan.study.files())
        names = [describe(point) if sweep.layout else source.stem for point, _ in planned]
        plans = {name: plan for name, (_, plan) in zip(names, planned, strict=True)}
        if sweep.layout:
            files, batches = add_sweep(jobs, plans)
        else:
            files, batches = [add_study(jobs, plans[source.stem])], []
    members = [
        _member(name, plan, point_files, point)
        for name, (point, plan), point_files in zip(names, planned, files, strict=True)
    ]
    of_sweep = {"layout": sweep.layout, "batches": batches, "failures": failures}
    texts = planned[0][1].study.model_dump(include={"title", "description"})
    manifest = _manifest(source, jobs, members).model_copy(update=of_sweep | texts)
    return _target(jobs, manifest, None, files[0].needs)


def _member(name: str, plan: Plan, files: Files, point: Point | None = None) -> Member:
    hierarchy, grid = plan.hierarchy, plan.study.domain.grid
    has_choice = len(hierarchy.discretisation.degrees) > 1
    return Member(
        name=name,
        case=name,
        label=name,
        aside=False,
        point=point or None,
        settings=plan.settings,
        element=f"{plan.method.element}{plan.settings.get('degree', '') if has_choice else ''}",
        cells=grid[0] if grid and not files.ladder else None,
        order=hierarchy.order,
        symbol=hierarchy.problem.symbol,
        equation=hierarchy.discretisation.equation(),
        conditions=condition_lines(hierarchy.discretisation),
        notes=plan.notes,
        meshes=files.meshes,
        steps=files.steps,
        bounds=files.bounds,
        ladder=files.ladder,
        review=files.review,
        mesh_by=plan.mesh_by,
    )


def _manifest(source: Path, jobs: Jobs, members: list[Member]) -> Manifest:
    complete = jobs.limits.max_unknowns is None
    return Manifest(version=FORMAT_VERSION, name=source.stem, complete=complete, members=members)


def _target(jobs: Jobs, manifest: Manifest, paper: Paper | None, first_solve: Needs) -> Target:
    """Add the specs of the reports to those of the solves, and return the whole target."""
    folders = {path for spec in jobs.stored.values() for path in spec.inputs.get("steps", [])}
    stored = {"results": [*jobs.stored, *sorted(folders)]}
    used = [member.settings for member in manifest.members]
    modules = {problems.module_of(settings["problem"]) for settings in used}
    modules |= {schemes.module_of(name) for settings in used for name in settings["schemes"]}
    reports: dict[Report, Spec] = {}

    def spec(name: str, script: str, settings: object, needs: Needs) -> Spec:
        return jobs.spec(name, script, settings, stored, modules=modules, needs=needs)

    def add(report: Report, script: str, settings: object, needs: Needs) -> None:
        reports[report] = spec(report, script, settings, needs)

    def after(*earlier: Report) -> ReportSettings:
        return ReportSettings(paper, [reports[each].digest for each in earlier if each in reports])

    results = TargetSettings(manifest, paper)
    add(Report.TABLES, "write_tables.py", results, Needs(megabytes=_TABLES_MB))
    if paper:
        add(Report.AUDIT, "audit.py", after(Report.TABLES), Needs(megabytes=_AUDIT_MB))
    add(Report.FIGURES, "draw_figures.py", after(Report.TABLES), Needs(megabytes=_FIGURES_MB))
    if manifest.has_certificates:
        add(
            Report.CERTIFICATES, "write_certificates.py", results, Needs(megabytes=_CERTIFICATES_MB)
        )
    add(
        Report.PAGE, "write_page.py", after(Report.FIGURES, Report.AUDIT), Needs(megabytes=_PAGE_MB)
    )
    add(Report.VERDICT, "judge.py", after(Report.PAGE), Needs())
    export = spec("export", "export_eigenfunctions.py", results, replace(first_solve, ranks=1))
    naming = ReportSettings(None, [export.digest])
    add(Report.EIGENFUNCTIONS, "name_eigenfunctions.py", naming, Needs())
    return Target(
        jobs.folder, manifest, paper is not None, jobs.stored, reports, export, jobs.sources
    )


def _with_distinct_elements(members: list[Member]) -> list[Member]:
    """Name each element after its file of forms, where a case has several such files."""
    files: dict[str, set[str]] = defaultdict(set)
    for member in members:
        if "forms" in member.settings and not member.name.endswith(f"/{LIMIT}"):
            files[member.case].add(member.settings["forms"]["file"])

    def renamed(member: Member) -> Member:
        if len(case_files := files[member.case]) < 2 or "forms" not in member.settings:
            return member
        file = Path(member.settings["forms"]["file"])
        is_unique = len({Path(each).stem for each in case_files}) == len(case_files)
        name = file.stem if is_unique else f"{file.parent.name}_{file.stem}"
        return member.model_copy(update={"element": member.element.replace("forms", name)})

    return list(map(renamed, members))
