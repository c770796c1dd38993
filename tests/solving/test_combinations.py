"""The table in docs/problems.md is complete, and every entry of it runs."""

import re
from pathlib import Path

import pytest
from helpers import CUBE, DISK, SQUARE, run, values

from eigenladder import StudyError, problems, schemes

MANUAL = Path(__file__).parents[2] / "docs" / "problems.md"
OWN_KEYS = {"custom": {"forms": str(Path(__file__).parents[1] / "data/laplace.py")}}


def documented():
    rows = re.findall(
        r"^\| `(\w+)` \| `(\w+)` \| ([^|]+) \|(.*)\|$", MANUAL.read_text(), re.MULTILINE
    )
    header = re.search(
        r"^\| problem \| element \| domains \|(.*)\|$", MANUAL.read_text(), re.MULTILINE
    )
    names = re.findall(r"\w+", header[1])
    return [
        (
            problem,
            element,
            domains,
            [name for name, mark in zip(names, marks.split("|"), strict=True) if mark.strip()],
        )
        for problem, element, domains, marks in rows
    ]


def test_the_table_lists_every_element():
    present = {
        (name, element) for name in problems.names() for element in problems.load(name).elements
    }
    assert {row[:2] for row in documented()} == present


@pytest.mark.parametrize(
    ("problem", "element", "domains", "listed"),
    documented(),
    ids=lambda v: v if isinstance(v, str) else "",
)
def test_entries_run_and_gaps_are_refused(problem, element, domains, listed):
    common = {
        "problem": problem,
        "element": element,
        "eigenvalues": 1,
        "degree": None if element == "bfs" else 1,
    }
    common |= OWN_KEYS.get(problem, {})
    cases = [(SQUARE, 3, True), (DISK, 2, "2D" in domains), (CUBE, 1, "3D" in domains)]
    for domain, coarse, works in cases:
        study = common | {
            "domain": domain,
            "coarse": coarse,
            "levels": [coarse + 1],
            "schemes": listed,
        }
        if not works:
            with pytest.raises(StudyError, match="Use "):
                run(**study)
            continue
        solution = run(**study)
        for scheme in listed:
            assert values(solution, scheme) == pytest.approx(
                values(solution, "direct"), rel=0.08 if scheme == "postprocess" else 0.005
            )
    for scheme in set(schemes.names()) - set(listed):
        with pytest.raises(StudyError, match=f"schemes: {scheme} does not work.*Use direct"):
            run(**common, domain=SQUARE, schemes=scheme)
