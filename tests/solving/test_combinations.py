"""The table in docs/problems.md is complete, and every entry of it runs."""

import re
from itertools import combinations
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
    present = {(name, element) for name in problems.names() for element in problems.elements(name)}
    assert {row[:2] for row in documented()} == present


@pytest.mark.slow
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
    others = set(schemes.names()) - set(listed)
    listed = [scheme for scheme in listed if scheme != "slepc"]  # optional; it has tests of its own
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
                values(solution, "direct"),
                rel=0.08 if scheme in ("postprocess", "two_space") else 0.005,
            )
    for scheme in others:
        with pytest.raises(StudyError, match=f"schemes: {scheme} does not work.*Use direct"):
            run(**common, domain=SQUARE, schemes=scheme)


FEATURES = {
    "accuracy": {"accuracy": 1e-3, "refinements": None},
    "estimator": {"estimator": "default", "marking": 0.9, "refinements": 5},
    "refine": {"refine": "bisection"},
    "file": {"schemes": [str(MANUAL.parents[1] / "config/methods/lin_xie.py")]},
    "bounds": {"bounds": True},
    "verify": {"verify": True},
    "estimate": {"estimate": False},
    "near": {"near": 12},
    "between": {"between": [0, 25]},
    "eigenfunction_errors": {"eigenfunction_errors": True},
    "periodic": {"periodic": [["left", "right"]], "wavevector": [1, 0]},
    "robin": {"robin": {"top": 2}},
    "parameters": {"parameters": {"c": [1, 1.01]}, "diffusion": "c"},
    **{name: {"schemes": [name]} for name in schemes.names()},
    "postprocess": {"schemes": ["postprocess"], "degree": 1, "coarse": 2},
}


def refused_pairs():
    rows = re.findall(
        r"^\| `(\w+)` \| ([^|]+) \| [^|]+ \|$", MANUAL.read_text().split("\n## ")[1], re.MULTILINE
    )
    return {
        frozenset([first, other])
        for first, others in rows
        for other in re.findall(r"`(\w+)`", others)
    }


def pairs():
    for pair in combinations(FEATURES, 2):
        if not set(pair) <= {*schemes.names(), "file"}:
            yield pair


@pytest.mark.slow
@pytest.mark.parametrize(("first", "second"), list(pairs()))
def test_two_features_combine_unless_the_manual_refuses_them(first, second):
    common = {"problem": "laplace", "domain": SQUARE | {"cells": 4}, "eigenvalues": 1}
    study = common | {"refinements": 3} | FEATURES[second] | FEATURES[first]
    if "between" in study:
        del study["eigenvalues"]
    if {first, second} in refused_pairs():
        with pytest.raises(StudyError, match=f"{first}|{second}"):
            run(**study)
        return
    equation = {k: v for k, v in study.items() if k in ("periodic", "wavevector", "robin", "near")}
    expected = values(run(**common, **equation, degree=5, levels=[0], schemes="direct"))
    assert values(run(**study))[:1] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("walls", [{"magnetic": ["top"]}, {"periodic": [["left", "right"]]}])
def test_multigrid_is_refused_on_walls_with_static_fields(walls):
    with pytest.raises(StudyError, match=r"full_multigrid does not work.*on such walls"):
        run(problem="maxwell", domain=SQUARE, schemes="full_multigrid", **walls)


def test_interior_penalties_are_refused_on_periodic_sides():
    with pytest.raises(StudyError, match="periodic: sipg has no flux"):
        run(problem="laplace", domain=SQUARE, element="sipg", **FEATURES["periodic"])
