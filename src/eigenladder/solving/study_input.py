"""Read a study, with the keys of the problem that it names."""

from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from eigenladder import problems
from eigenladder.errors import StudyError, suggestion
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.solving.flat_cells import resolution_for
from eigenladder.study.formula import with_parameters
from eigenladder.study.keys import lower, validate
from eigenladder.study.model import Study
from eigenladder.study.parameters import Point, at_point, points_of
from eigenladder.study.yaml_text import read_yaml


def read_study(path: Path) -> Study:
    return load_study(read_yaml(path), path.parent)


def load_study(data: Mapping[str, Any], folder: Path = Path(), point: Point | None = None) -> Study:
    """Return the study of this data at a point of its parameters, by default the first.

    The files that it names lie in `folder`.
    """
    if "scheme_files" in data:  # so that no other key than those of the manual can run code
        raise StudyError("scheme_files: unknown key. Name the files under `schemes`.")
    point = points_of(data)[0] if point is None else point
    with with_parameters(point):
        study = parse_study(at_point(data, point)).located_in(folder)
    return study.model_copy(update={"domain": study.domain.resolved_to(resolution_for(study))})


def parse_study(data: Mapping[str, Any]) -> Study:
    """Validate the data against the keys of its problem, or raise StudyError."""
    name = lower(data.get("problem"))
    if name is None:
        found = ", ".join(map(str, data)) or "none"
        raise StudyError(
            f"problem: this is required; the keys found are: {found}. "
            f"{suggestion('', problems.names())}"
        )
    if name not in problems.names():
        raise StudyError(
            f"problem: '{name}' is not known. {suggestion(str(name), problems.names())}"
        )
    return validate(problems.load(name).settings, data)


def hierarchy_on(
    meshes: Callable[[int], Mesh], settings: Mapping[str, Any], degrees: Sequence[int]
) -> Hierarchy:
    """Return a hierarchy on these meshes, from `Plan.settings` and the degrees of the levels."""
    study = parse_study(settings)
    return problems.hierarchy_of(study, settings["element"], degrees, meshes)
