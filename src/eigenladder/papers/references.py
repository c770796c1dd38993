"""Check, before any solve, that what a paper names is among its studies."""

from collections.abc import Collection
from pathlib import Path

from eigenladder import schemes
from eigenladder.errors import StudyError, located, suggestion
from eigenladder.papers.paper import Paper, Theorem
from eigenladder.papers.printed import Printed
from eigenladder.store.manifest import Member
from eigenladder.study.ladder_kinds import Measure


def check_names(paper: Paper) -> None:
    """Raise StudyError if a table or a claim names a study or a case that there is not."""
    studies = [name for name, *_ in paper.members()]
    named_studies = [
        *paper.coarse_sweep,
        *(claim.study for claim in paper.eigenfunctions),
        *(theorem.study for theorem in paper.theorems),
        *(claim.study for claim in paper.work),
        *(paper.gallery.studies if paper.gallery else []),
    ]
    named_cases = [
        *(layout.case for layout in paper.tables),
        *(case for claim in paper.orders for case in claim.cases),
        *(case for claim in paper.speedups for case in claim.cases),
    ]
    for kind, names, known in (
        ("study", named_studies, studies),
        ("case", named_cases, list(paper.all_cases)),
    ):
        for name in names:
            if name not in known:
                raise StudyError(f"there is no {kind} '{name}'. {suggestion(name, known)}")


def resolved(paper: Paper, members: list[Member], source: Path) -> Paper:
    """Return the paper with the study and the scheme of each printed cell written out."""
    by_name = {member.name: member for member in members}
    for theorem in [] if paper.cases else paper.theorems:  # with cases it is just not reached
        with located(source), located(f"theorems: {theorem.number}"):
            _require_measurable(theorem, by_name[theorem.study], paper)
    cells = []
    for cell in paper.printed:
        with located(source.with_suffix(".csv")), located(f"line {cell.line}"):
            is_on_grid = cell.case and cell.scheme and cell.cells and not cell.study
            cells.append(cell if is_on_grid else _placed(cell, members))
    return paper.model_copy(update={"printed": cells})


def _placed(cell: Printed, members: list[Member]) -> Printed:
    """Return the cell with its study, case and scheme filled in, and by default the last level."""
    names = {
        m.name: m for m in members if cell.case in (None, m.case) and (cell.study or not m.aside)
    }
    if not names:
        raise StudyError(f"case: there is no '{cell.case}'. Name one of the paper's.")
    member = names[_one_of("study", cell.study, names)]
    scheme = _one_of("scheme", cell.scheme, member.settings["schemes"])
    has_starts = (
        isinstance(member.settings.get("coarse"), list) and len(member.settings["coarse"]) > 1
    )
    is_open = cell.coarse_level is None and cell.coarse_cells is None
    if has_starts and is_open and schemes.load(scheme).above_coarse is not None:
        raise StudyError(f"{member.name} has several coarse levels. Add the column `coarse_level`.")
    place = {"study": member.name, "case": member.case, "scheme": scheme, "level": cell.level}
    if cell.level is None and cell.cells is None:  # with `accuracy`, only the run tells the last
        place["level"] = max(member.settings.get("levels") or [member.settings.get("refinements")])
    return cell.model_copy(update=place)


def _one_of(key: str, given: str | None, names: Collection[str]) -> str:
    """Return the only name that fits, in any letter case, and with or without its case's."""
    if given is not None and given in names:
        return given
    fitting = [
        name
        for name in names
        if given is None or given.lower() in (name.lower(), name.lower().partition("/")[2])
    ]
    if len(fitting) == 1:
        return fitting[0]
    fault = f"it may be {' or '.join(fitting)}" if fitting else f"there is no '{given}'"
    raise StudyError(f"{key}: {fault}. {suggestion(given or '', names)}")


def _require_measurable(theorem: Theorem, member: Member, paper: Paper) -> None:
    """Raise StudyError unless the theorem's study computes the error that it bounds."""
    settings, is_of_value = member.settings, theorem.error == "eigenvalue"
    if theorem.scheme not in settings["schemes"]:
        known = suggestion(theorem.scheme, settings["schemes"])
        raise StudyError(f"{member.name} has no scheme '{theorem.scheme}'. {known}")
    if theorem.against == "H":
        if not isinstance(settings.get("coarse"), list):
            raise StudyError(f"an order in H needs a list of `coarse` levels in {member.name}.")
    elif theorem.against == "h" and member.refinement.measure is not Measure.MESH_SIZE:
        raise StudyError("h says little on a graded mesh. Write `against: N`.")
    elif (
        is_of_value and paper.limits is None and len(settings.get("reference", [])) < theorem.index
    ):
        raise StudyError(
            f"the true value is not known. Give {member.name} a `reference`, or add `limits`."
        )
    elif not is_of_value and not settings.get("eigenfunction_errors"):
        raise StudyError(f"this error needs `eigenfunction_errors: true` in {member.name}.")
