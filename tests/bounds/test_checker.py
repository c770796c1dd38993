"""Whatever is done to a certificate, the checker accepts no false claim."""

import json
import subprocess
import sys
from copy import deepcopy
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from helpers import SQUARE, run
from hypothesis import given
from hypothesis import strategies as st

from eigenladder import StudyError, checker
from eigenladder.bounds.certificate import MOST_BYTES
from eigenladder.checker import certificate_format, tiling
from eigenladder.checker.balls import Ball
from eigenladder.checker.certificate_format import MAX_BYTES
from eigenladder.cli import main


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    path = tmp_path_factory.mktemp("proof") / "proof.json"
    study = {"domain": SQUARE | {"box": [[0, 0], [1.3, 1]]}, "eigenvalues": 3}
    run(problem="laplace", **study, degree=5, refinements=1, bounds=True).write_certificate(path)
    return json.loads(path.read_text())


def status(data, folder):
    (folder / "a.json").write_text(json.dumps(data))
    return main(["check", str(folder / "a.json")])


def put(*path):
    *keys, last, value = path

    def spoil(data):
        for key in keys:
            data = data[key]
        data[last] = value(data[last]) if callable(value) else value

    return spoil


def without_first_mode(data):
    for key in ("values", "functions", "fluxes"):
        del data["trial"][key][0]
    data["claims"] = [own | {"index": own["index"] - 1} for own in data["claims"][1:]]


def without_a_cell(data):
    for key in ("cells", "materials", "sides"):
        data["meshes"][-1][key].pop()


def scaled(factor):
    return lambda text: str(Fraction(text) * Fraction(factor))


SPOILS = {
    "a lower bound": lambda data: data["claims"][1].update(lower=data["claims"][1]["upper"]),
    "an upper bound": lambda data: data["claims"][1].update(upper=data["claims"][1]["lower"]),
    "an index": put("claims", 0, "index", 2),
    "a vertex": put("meshes", 1, "points", 0, 0, "1/100000000000000000000"),
    "a corner": put("problem", "sides", 0, "corners", 0, 0, "-1/1000"),
    "a side": put("problem", "sides", lambda sides: [*sides, sides[0]]),
    "a cell": put("meshes", 1, "cells", 3, lambda cell: [0, *cell[1:]]),
    "a lost cell": without_a_cell,
    "the diffusion": put("problem", "materials", 0, "diffusion", "1.0001"),
    "the potential": put("problem", "materials", 0, "potential", "-0.001"),
    "a condition": put("problem", "sides", 0, "condition", "natural"),
    "a shared coefficient": put("trial", "functions", 0, 5, 0, lambda x: x + 1e-15),
    "an inner coefficient": put("trial", "functions", 0, 5, 7, lambda x: x + 0.1),
    "a flux": put("trial", "fluxes", 0, 5, 7, 0, lambda x: x + 0.1),
    "the separator": put("separators", 0, "value", scaled(3)),
    "the norm": put("norm", "in_cells", "1000000"),
    "the numbering": put("problem", "skipped", 1),
    "one mode": without_first_mode,
    "code": put("norm", "shift", "__import__('os')"),
    "a huge number": put("norm", "shift", "1e999999999"),
    "an overflow": put("trial", "functions", 0, 5, 7, 1e308),
    "the degree": put("trial", "degree", 10**9),
}


@pytest.mark.slow
def test_a_sound_one_is_proved_by_a_copy_of_the_checker_alone(sound, tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(sound))
    (tmp_path / "copied").symlink_to(Path(checker.__file__).parent)
    command = [sys.executable, "-B", "-m", "copied", "a.json"]
    text = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    assert text.count("proved: ") == 3 and "(0, 0) - (1.3, 0): u = 0" in text


@pytest.mark.parametrize("part", SPOILS)
def test_a_spoiled_one_is_refused(sound, tmp_path, part):
    SPOILS[part](spoiled := deepcopy(sound))
    assert status(spoiled, tmp_path) == 1


@pytest.mark.parametrize(
    "text", ["", "[]", "{", "[" * 10**5, '{"format": 1, "format": 2}'], ids=len
)
def test_damaged_files(tmp_path, capsys, text):
    (tmp_path / "a.json").write_text(text)
    assert main(["check", str(tmp_path / "a.json")]) == 1
    assert "Nothing is proved" in capsys.readouterr().err


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize(("offset", "overlaps"), [("1/8", True), ("2/3", False)])
def test_overlapping_cells(dim, offset, overlaps):
    simplex = np.vstack([np.zeros(dim, int), np.eye(dim, dtype=int)]) * certificate_format.number(
        "1"
    )
    points, cells = (
        np.vstack([simplex, simplex + certificate_format.number(offset)]),
        np.arange(2 * dim + 2),
    )
    mesh = certificate_format.Mesh(
        points, cells.reshape(2, -1), np.zeros(2, int), np.zeros((2, dim + 1), int)
    )
    problem = certificate_format.Problem(*[None] * 5, np.array(["natural"]), None, None, 0)
    if overlaps:
        with pytest.raises(certificate_format.NotProvedError, match="overlap"):
            tiling.require_no_overlap(tiling.Cells.of(problem, mesh))
    else:
        assert tiling.require_no_overlap(tiling.Cells.of(problem, mesh)) is None


@given(st.lists(st.fractions(-1000, 1000), min_size=8, max_size=8))
def test_balls_hold_the_exact_result(numbers):
    def formula(a, b, one):
        return (a @ b - a * b) / (b * b + one)

    a, b = np.array(numbers, object).reshape(2, 2, 2)
    ball = formula(Ball.around(a), Ball.around(b), Ball.exact(1))
    exact = np.vectorize(Fraction, [object])
    assert (abs(exact(ball.middle) - formula(a, b, 1)) <= exact(ball.radius)).all()


def test_no_upper_bound_holds_where_the_min_max_principle_fails(tmp_path):
    """Below -2 pi^2, a potential makes the energy negative on functions that have no mass."""
    study = {"domain": SQUARE, "eigenvalues": 1, "degree": 3, "refinements": 0, "bounds": True}
    run(problem="steklov", **study).write_certificate(tmp_path / "a.json")
    data = json.loads((tmp_path / "a.json").read_text())
    data |= {"norm": None, "separators": [], "claims": [{"index": 1, "lower": None, "upper": "1"}]}
    assert status(data, tmp_path) == 0
    data["problem"]["materials"][0]["potential"] = "-30"
    assert status(data, tmp_path) == 1


def test_a_cube_is_stated_by_its_six_faces(tmp_path, capsys):
    solution = run(problem="laplace", domain="box", eigenvalues=1, refinements=0, bounds=True)
    solution.write_certificate(tmp_path / "cube.json")
    assert main(["check", str(tmp_path / "cube.json")]) == 0
    faces = [line for line in capsys.readouterr().out.splitlines() if line.endswith(": u = 0")]
    assert [face.count("(") for face in faces] == [4] * 6


def test_no_certificate_is_written_that_is_too_large_to_check(tmp_path, monkeypatch):
    assert MOST_BYTES == MAX_BYTES
    solution = run(problem="laplace", domain="rectangle", eigenvalues=1, levels=[1], bounds=True)
    monkeypatch.setattr("eigenladder.bounds.certificate.MOST_BYTES", 1000)
    with pytest.raises(StudyError, match="the checker reads up to"):
        solution.write_certificate(tmp_path / "large.json")
    assert not (tmp_path / "large.json").exists()
