"""Sweeps in one process."""

from pathlib import Path

import numpy as np
import pytest
import yaml
from helpers import SQUARE, run, warned
from hypothesis import given
from hypothesis import strategies as st

from eigenladder import StudyError
from eigenladder.analysis.sweeps import band_gaps
from eigenladder.cli import main
from eigenladder.study.parameters import layout_of, points_of

SHIPPED = Path(__file__).parents[2] / "config/studies"
STRETCHED = {
    "problem": "laplace",
    "domain": SQUARE | {"box": [[0, 0], ["a", 1]], "cells": 2},
    "diffusion": "c",
    "eigenvalues": 1,
    "degree": 4,
    "levels": [1],
}


def test_each_combination_has_its_rows():
    solution = run(**STRETCHED, parameters={"a": [1, 2], "c": {"from": 1, "to": 2, "count": 3}})
    table = solution.table
    assert list(table.columns[:2]) == ["a", "c"]
    assert list(table["c"]) == [1, 1.5, 2] * 2
    assert list(table["value"]) == pytest.approx(
        list(table["c"] * np.pi**2 * (1 + table["a"] ** -2.0))
    )
    u = solution.eigenfunction(1, at={"a": 1, "c": 1.5})
    assert u(u.space.mesh(0.5, 0.5)) == pytest.approx(2, rel=1e-3)
    with pytest.raises(StudyError, match="at: 3 solved points fit"):
        solution.eigenfunction(1, at={"a": 1})


@given(st.integers(-20, 20), st.integers(2, 60), st.integers(1, 9))
def test_a_longer_range_has_the_points_of_a_shorter_one(first, count, more):
    def points(count):
        last = (first + count - 1) / 10
        return points_of({"parameters": {"t": {"from": first / 10, "to": last, "count": count}}})

    assert points(count + more)[:count] == points(count)


def test_a_point_that_fails_is_named_and_holds_up_no_other(tmp_path, capsys):
    study = STRETCHED | {"parameters": {"a": 1, "c": [1, -1, 2]}}
    solution = run(**study)
    assert list(solution.table["c"]) == [1, 2]
    assert warned(solution, "a = 1, c = -1 failed: diffusion")
    (path := tmp_path / "sweep.yaml").write_text(yaml.safe_dump(study))
    outputs = ["--csv", str(tmp_path / "out.csv"), "--picture", str(tmp_path / "out.png")]
    assert main(["solve", str(path), *outputs]) == 1
    assert "39.478" in capsys.readouterr().out
    assert len(list(tmp_path.glob("out.*"))) == 2


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"a": 1}, "diffusion: .*'c'"),
        ({"a": 1, "c": 1, "x": 2}, "x: this name has a meaning"),
        ({"a": 1, "c": 1, "level": 2}, "level: this name has a meaning"),
        ({"a": [], "c": 1}, "parameters: a: "),
        ({"a": {"from": 1, "to": 2}, "c": 1}, "from, to and count"),
        ({k: {"from": 1, "to": 2, "count": 101} for k in "ac"}, "10,201 points"),
        ({"a": 1, "c": [-1, -2]}, "diffusion: "),
    ],
)
def test_bad_parameters_are_refused(parameters, message):
    with pytest.raises(StudyError, match=message):
        run(**STRETCHED, parameters=parameters)


def gaps_of(study):
    return band_gaps(run(**study).table, layout_of(study, points_of(study)))


@pytest.mark.slow
def test_the_photonic_gap():
    """MPB's tutorial gives the frequencies to about 1 %."""
    study = yaml.safe_load((SHIPPED / "crystal.yaml").read_text()) | {
        "parameters": {"path": [0, 1, 2]}
    }
    first = gaps_of(study).iloc[0]
    assert first["index"] == 1
    assert list(first[["lower", "upper"]] ** 0.5 / (2 * np.pi)) == pytest.approx(
        [0.283, 0.419], rel=0.01
    )


def test_the_mesh_opens_no_gap_in_an_empty_lattice():
    cell = {
        "problem": "laplace",
        "domain": SQUARE,
        "periodic": [["left", "right"]],
        "dirichlet": [],
    }
    sweep = {"wavevector": ["t * pi", 0], "parameters": {"t": [0, 0.5, 1]}}
    assert gaps_of(cell | sweep | {"degree": 1, "refinements": 2, "eigenvalues": 2}).empty


def test_points_with_different_default_schemes_are_all_shown():
    solution = run(**STRETCHED | {"degree": 2}, parameters={"a": [1, 64], "c": 1})
    assert set(solution.table["scheme"]) == {"direct", "full_multigrid"}
    assert [line.split()[0] for line in str(solution).splitlines()[-2:]] == ["1", "64"]


def test_the_limit_is_checked_before_any_range_is_expanded():
    ranges = {f"p{k}": {"from": 0, "to": 1, "count": 10_000} for k in range(2000)}
    with pytest.raises(StudyError, match=r"over 10\^15 points"):
        run(problem="laplace", domain=SQUARE, parameters=ranges)


def test_a_parameter_may_have_the_title_of_a_column():
    study = {"parameters": {"k1": [4, 9]}, "index": "k1", "eigenvalues": 1, "levels": [2]}
    printed = repr(run(problem="transmission", domain=SQUARE, **study)).splitlines()
    assert printed[-3].split()[:3] == ["parameter", "k1", "k1"]
    assert [line.split()[0] for line in printed[-2:]] == ["4", "9"]


def test_no_parameter_may_have_the_name_of_a_column():
    study = {"problem": "laplace", "domain": "rectangle", "degree": 1, "eigenvalues": 1}
    study |= {"coarse": [0, 1], "levels": [3], "schemes": "two_grid", "eigenfunction_errors": True}
    for column in run(**study).table:
        with pytest.raises(StudyError, match=f"{column}: this name has a meaning already"):
            run(**study, parameters={column: [1, 2]})
