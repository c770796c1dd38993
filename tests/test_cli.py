import io
import re
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
from helpers import CUBE, DISK, SQUARE, run
from matplotlib.image import imread

import eigenladder
from eigenladder.cli import main

ROOT = Path(__file__).parents[1]
STUDY = "problem: laplace\ndomain: {shape: rectangle}\nrefinements: 2\neigenvalues: 2\n"


@pytest.fixture
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.yaml").write_text(STUDY)
    return "a.yaml"


@pytest.mark.slow
def test_solve_prints_and_writes_what_python_returns(study, capsys):
    assert (
        main(["solve", study, "--csv", "new folder/a.csv", "--picture", "a.png", "--threads", "1"])
        == 0
    )
    assert "19.74" in capsys.readouterr().out
    written = pd.read_csv("new folder/a.csv")
    promised = "scheme coarse_level level h unknowns index value value_imag residual seconds"
    assert list(written.columns[:10]) == promised.split()
    assert list(written["value"]) == pytest.approx(
        list(eigenladder.solve(study).table["value"]), rel=1e-13
    )
    assert imread("a.png").std() > 0.05


@pytest.mark.parametrize(
    "arguments", [["--csv", "a.yaml"], ["--csv", "."], ["--picture", "a.txt"], ["--threads", "0"]]
)
def test_bad_options_are_refused_and_nothing_is_lost(study, arguments):
    assert main(["solve", study, *arguments]) == 2
    assert Path(study).read_text() == STUDY


def test_warnings_reach_the_user(study, capsys):
    Path(study).write_text(STUDY.replace("laplace", "biharmonic") + "degree: 1")
    with pytest.warns(eigenladder.StudyWarning, match="unsafe"):
        eigenladder.solve(study)
    assert main(["solve", study]) == 0
    assert capsys.readouterr().err.startswith("warning: The clamped")


@pytest.mark.slow
def test_mesh_lists_and_draws_names_as_text(study, capsys):
    Path(study).write_text(
        "{problem: laplace, domain: {polygon: [[0, 0], [1, 0], [0, 1]], "
        r"sides: ['$\bad$', _b, _b]}}"
    )
    assert main(["mesh", study]) == 0
    assert r"$\bad$" in capsys.readouterr().out
    assert imread("a.yaml.png").std() > 0.02


@pytest.mark.slow
@pytest.mark.parametrize(
    ("domain", "degree", "kind"),
    [(SQUARE, 1, "triangle"), (SQUARE, 3, "triangle6"), (CUBE, 2, "tetra10")],
)
def test_vtu_holds_the_mode_on_well_formed_cells(tmp_path, domain, degree, kind):
    run(problem="laplace", domain=domain, degree=degree, refinements=2, eigenvalues=1).write_vtu(
        tmp_path / "a.vtu"
    )
    grid, dim = meshio.read(tmp_path / "a.vtu"), 2 + (domain is CUBE)
    exact = np.prod(np.sqrt(2) * np.sin(np.pi * grid.points[:, :dim]), axis=1)
    assert grid.point_data["mode_1"] == pytest.approx(exact, abs=0.06)
    nodes = grid.points[grid.cells_dict[kind]][..., :dim]
    assert (np.linalg.det(nodes[:, 1 : dim + 1] - nodes[:, :1]) > 0).all()
    for middle, (a, b) in zip(
        range(dim + 1, nodes.shape[1]),
        [(0, 1), (1, 2), (2, 0), (0, 3), (1, 3), (2, 3)],
        strict=False,
    ):
        assert np.allclose(nodes[:, middle], (nodes[:, a] + nodes[:, b]) / 2)


@pytest.mark.parametrize(
    ("settings", "field", "shape"),
    [
        ({"problem": "maxwell", "domain": DISK}, "mode_1", (3,)),
        ({"problem": "transmission", "index": 4, "domain": SQUARE}, "mode_1_imag", ()),
    ],
)
def test_vtu_of_vector_and_complex_modes(tmp_path, settings, field, shape):
    run(**settings, refinements=1, eigenvalues=1).write_vtu(tmp_path / "a.vtu")
    data = meshio.read(tmp_path / "a.vtu").point_data[field]
    assert data.shape[1:] == shape
    assert np.abs(data).max() > 0.01


def test_init_overwrites_nothing(tmp_path):
    (tmp_path / "config").mkdir()
    (tmp_path / "config" / "config.yaml").write_text("mine")
    assert main(["init", str(tmp_path)]) == 0
    assert (tmp_path / "config" / "config.yaml").read_text() == "mine"
    assert (tmp_path / "config" / "papers" / "steklov.csv").exists()


def code_blocks(language):
    pages = [
        ROOT / "README.md",
        *sorted(ROOT.glob("docs/*.md"), reverse=True),
        ROOT / "config" / "README.md",
    ]
    return [
        block
        for page in pages
        for block in re.findall(rf"```{language}\n(.*?)```", page.read_text(), re.DOTALL)
    ]


@pytest.mark.slow
def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    studies = [
        block
        for block in code_blocks("yaml")
        if "problem:" in block and not re.search("file:|forms:|studies:", block)
    ]
    assert len(studies) >= 3
    for text in reversed(studies):
        Path("plate.yaml").write_text(text)
        assert main(["solve", "plate.yaml"]) == 0
    for program in code_blocks("python"):
        exec(program, {})


def test_a_terminal_that_knows_only_ascii(tmp_path, monkeypatch):
    (tmp_path / "a.yaml").write_text("{problem: laplace, domain: rectangle, refinements: 1}")
    terminal = io.TextIOWrapper(io.BytesIO(), "ascii", write_through=True)
    monkeypatch.setattr("sys.stdout", terminal)
    assert main(["solve", str(tmp_path / "a.yaml")]) == 0
    assert rb"\u03bb" in terminal.buffer.getvalue()


def test_solve_says_what_it_solved(study, capsys):
    Path(study).write_text(STUDY.replace("laplace", "steklov") + "dirichlet: [left, top]")
    assert main(["solve", study]) == 0
    assert capsys.readouterr().out.splitlines()[:3] == [
        "−∇·(a∇u) + Vu = 0, with a = 1, V = 1, ρ = 1",
        "a ∂u/∂n = λρu on right, bottom",
        "u = 0 on left, top",
    ]


def test_the_help_of_run_is_short(capsys):
    with pytest.raises(SystemExit):
        main(["run", "--help"])
    assert 5 < len(capsys.readouterr().out.splitlines()) < 25


@pytest.mark.slow
def test_a_closed_pipe_gives_no_traceback_and_loses_no_file(study):
    command = [sys.executable, "-m", "eigenladder", "solve", study, "--csv", "a.csv"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert process.stderr.read() == b""
    assert Path("a.csv").exists()
