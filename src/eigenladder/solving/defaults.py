"""From a file or a mapping to a validated study, and which choices go together."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from eigenladder import problems, schemes
from eigenladder.errors import StudyError, located, suggestion
from eigenladder.linalg.pencil import Trait
from eigenladder.problems._base import Element
from eigenladder.study.domains import File, PlanarGrid
from eigenladder.study.keys import lower, validate
from eigenladder.study.model import Study
from eigenladder.study.reading import read_yaml


def read_study(path: Path) -> Study:
    return load_study(read_yaml(path), path.parent)


def load_study(data: Mapping[str, Any], folder: Path = Path()) -> Study:
    """Validate, and fill in the element, the degree and the schemes. Files lie in `folder`."""
    study = parse_study(data)
    if isinstance(study.domain, File):
        study.domain.file = folder / study.domain.file.expanduser()
    with located("domain"):
        dim = study.domain.size()[0]
    study.element = _choose_element(study, dim)
    element = element_of(study)
    for name in study.schemes or []:
        if name not in schemes.names():
            raise StudyError(f"schemes: '{name}' is not known. {suggestion(name, schemes.names())}")
    if study.degree is None:
        wanted = 1 if any(schemes.load(name).interpolates for name in study.schemes or []) else 2
        study.degree = wanted if wanted in element.degrees else element.degrees[0]
    if study.degree not in element.degrees:
        raise StudyError(
            f"degree: {study.element} has degree {element.degrees[0]}. Remove the key."
        )
    study.schemes = _choose_schemes(study, element)
    if study.verify and Trait.SYMMETRIC not in element.traits:
        raise StudyError(
            f"verify: inertia needs a symmetric problem, and {study.problem} is not. Remove it."
        )
    return study


def parse_study(data: Mapping[str, Any]) -> Study:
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


def element_of(study: Study) -> Element:
    return problems.load(study.problem).elements[str(study.element)]


def schemes_for(element: Element, degree: int) -> list[str]:
    loaded = {name: schemes.load(name) for name in schemes.names()}
    return [
        name
        for name, scheme in loaded.items()
        if scheme.needs in element.traits and (degree == 1 or not scheme.interpolates)
    ]


def _choose_element(study: Study, dim: int) -> str:
    elements, shape = problems.load(study.problem).elements, study.domain.shape
    gridded = isinstance(study.domain, PlanarGrid)
    fitting = [n for n, e in elements.items() if dim in e.dims and (gridded or not e.on_rectangles)]
    if not fitting:
        raise StudyError(
            f"domain: {study.problem} works in the plane only. Use a rectangle, lshape, disk, "
            "polygon or planar mesh file."
        )
    if study.element is None or study.element in fitting:
        return study.element or fitting[0]
    if study.element in elements:
        raise StudyError(
            f"element: {study.element} does not work on this {dim}D {shape}. Use {fitting[0]}."
        )
    raise StudyError(
        f"element: {study.problem} has no '{study.element}'. {suggestion(study.element, fitting)}"
    )


def _choose_schemes(study: Study, element: Element) -> list[str]:
    assert study.degree is not None
    usable = schemes_for(element, study.degree)
    if study.schemes is None:
        return [next((name for name in usable if schemes.load(name).iterates), "direct")]
    for name in study.schemes:
        if name in usable:
            continue
        if name in schemes_for(element, 1) and 1 in element.degrees:
            raise StudyError(f"schemes: {name} needs degree 1. Set that, or use direct.")
        raise StudyError(
            f"schemes: {name} does not work for {study.problem} with {study.element}. "
            f"Use {' or '.join(usable)}."
        )
    return study.schemes
