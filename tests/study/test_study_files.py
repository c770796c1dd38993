import json
from pathlib import Path

import numpy as np
import pytest
from helpers import SQUARE, finest, run
from hypothesis import example, given
from hypothesis import strategies as st

from eigenladder import StudyError, api
from eigenladder.cli import main
from eigenladder.solving.schema import study_schema
from eigenladder.solving.study_input import load_study, read_study
from eigenladder.study.domains.planar import Disk
from eigenladder.study.formula import parse
from eigenladder.study.intervals import enclosure

CLEAN = """\
problem: laplace  # für alle
element: sipg
domain:
  shape: lshape
  removed: upper_left
tolerance: 0.00000001
schemes: [direct, full_multigrid]
"""


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("0.00000001", "1e-8").encode(),
        CLEAN.replace("sipg", "SIPG")
        .replace("lshape", "LShape")
        .replace("direct", "Direct")
        .replace("laplace", "Laplace")
        .encode(),
        CLEAN.replace(": ", ":\t").encode(),
        CLEAN.replace(" ", "\u00a0").encode(),
    ],
    ids=[
        "BOM",
        "UTF-16",
        "UTF-16 unmarked",
        "code page",
        "CRLF",
        "exponent",
        "case",
        "tabs",
        "no-break spaces",
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    (tmp_path / "clean.yaml").write_text(CLEAN, encoding="utf-8")
    (tmp_path / "saved.yaml").write_bytes(content)
    assert read_study(tmp_path / "saved.yaml") == read_study(tmp_path / "clean.yaml")


BASE = "problem: laplace\ndomain: {shape: rectangle}\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (BASE + "eigenvalue: 3", ["eigenvalue: unknown key", "Did you mean 'eigenvalues'"]),
        (BASE.replace("}", ", cels: 2}"), ["domain: cels", "'cells'"]),
        (BASE + "degree: 1\ndegree: 2", ["line 4: degree: duplicate key"]),
        (BASE + "dirichlet: [rigth]", ["dirichlet", "'rigth'", "Did you mean 'right'"]),
        (BASE + "element: sipg\npenalty: 0.5", ["penalty: 0.5 is too small", "Use about"]),
        (BASE + "element: sipg\ndegree: 3\npenalty: 8", ["penalty: 8 is too small"]),
        (BASE + "element: sipg\npenalty: 8,5", ["penalty", "decimal comma"]),
        (BASE + "penalty: 8", ["penalty: only the element sipg"]),
        (BASE + "density: 1,5", ["density", "decimal comma"]),
        (BASE + "reference: [19,7, 49,3]", ["reference", "decimal comma"]),
        ("problem: laplace\ndomain: {shape: disk, radius: 0,5}", ["radius", "decimal comma"]),
        (
            "problem: laplace\ndomain: {polygon: [[0, 0], [1,5, 0], [0, 1]]}",
            ["polygon.2", "decimal comma"],
        ),
        (BASE + "degree: 1\ncoarse: 1\neigenvalues: 10", ["eigenvalues: 10", "only 9", "`coarse`"]),
        (
            BASE.replace("laplace", "steklov") + "degree: 1\nrefinements: 0\neigenvalues: 9",
            ["only 8"],
        ),
        (BASE + "coarse: 3\nrefinements: 2", ["coarse: level 3 lies above"]),
        (
            BASE + "coarse: 2\nrefinements: 2\nschemes: two_grid",
            ["two_grid has its first result on level 3"],
        ),
        (BASE + "diffusion: x - 0.5", ["diffusion: must be positive"]),
        (BASE + "density: (x - 0.3)^2", ["density: must be positive"]),
        (BASE + "density: 0", ["density: must be positive"]),
        (BASE + "density: -1", ["density: must be positive"]),
        (BASE + "potential: 1/x", ["potential: is not a finite"]),
        (BASE + "potential: z", ["potential", "no z"]),
        (BASE + "potential: __import__('os').getpid()", ["potential: a formula may hold only"]),
        (BASE + "potential: 9^9^9^9", ["potential: is not a finite"]),
        (BASE + "potential: " + "1+" * 300 + "x", ["operations deep"]),
        (BASE + "degree: 13", ["degree", "less than or equal to 12"]),
        (BASE + "degree: 2\nschemes: postprocess", ["postprocess needs degree 1"]),
        (BASE + "schemes: [twogrid]", ["Did you mean 'two_grid'"]),
        (BASE + "element: bfs", ["element: laplace has no 'bfs'", "lagrange"]),
        (BASE + "refinements: 16", ["GB of memory", "memory_gb"]),
        (BASE + "eigenvalues:", ["eigenvalues: has no value"]),
        ("problem: laplace\ndomain: {file: absent.msh}", ["absent.msh: cannot be read"]),
        ("problem: laplace\ndomain: [", ["not valid YAML"]),
        ("problem: laplace", ["domain: this is required"]),
        ("", ["holds no settings"]),
        ("a: &a [*a]", ["nested too deeply"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_bad_input_is_explained_before_any_solve(tmp_path, capsys, monkeypatch, text, expected):
    monkeypatch.setattr(api, "Run", None)
    (tmp_path / "bad.yaml").write_text(text)
    assert main(["solve", str(tmp_path / "bad.yaml")]) == 2
    message = capsys.readouterr().err
    for part in ["bad.yaml", *expected]:
        assert part in message


def test_a_study_too_large_is_refused_before_meshing(monkeypatch):
    monkeypatch.setattr(Disk, "mesh", None)
    with pytest.raises(StudyError, match=r"needs about .* GB"):
        run(problem="laplace", domain={"shape": "disk", "maxh": 1e-5})


def test_the_memory_at_hand_can_be_overridden(monkeypatch):
    monkeypatch.setattr("eigenladder.machine.limits.megabytes", lambda: 1)
    with pytest.raises(StudyError, match="memory_gb"):
        run(problem="laplace", domain=SQUARE, refinements=1)
    assert len(finest(run(problem="laplace", domain=SQUARE, refinements=1, memory_gb=1))) == 6


@pytest.mark.slow
def test_three_keys_give_a_sound_study():
    rows = finest(
        run(problem="laplace", domain={"polygon": [[0, 0], [1, 0], [0, 1]]}, eigenvalues=3)
    )
    errors = np.abs(rows["value"] - np.pi**2 * np.array([5, 10, 13]))
    assert (errors < 1e-5).all()
    assert (rows["error_estimate"] / errors).between(1 / 3, 3).all()


@pytest.mark.parametrize("problem", ["laplace", "steklov", "maxwell", "biharmonic", "transmission"])
@given(
    key=st.sampled_from(
        ["domain", "degree", "schemes", "element", "levels", "reference", "problem", "density"]
    ),
    value=st.recursive(
        st.none() | st.text(max_size=4) | st.floats() | st.integers(),
        lambda inner: (
            st.lists(inner, max_size=3)
            | st.dictionaries(st.sampled_from(["shape", "polygon", "box", "a"]), inner)
        ),
        max_leaves=6,
    ),
)
@example("eigenvalues", 3)
@example("eigenvalues", "many")
def test_any_value_is_accepted_or_explained(problem, key, value):
    try:
        assert load_study({"problem": problem, "domain": SQUARE, key: value}).problem == problem
    except StudyError as error:
        assert key in str(error)


@pytest.mark.parametrize(
    "text",
    [
        "-x^2 + 2^-y",
        "SIN(pi*X) / (2 + cos(y))",
        "abs(x - 0.5)^3 * tanh(900*y)",
        "(x - 2)^2 * sqrt(2) + atan(y)*log(e + x)",
    ],
)
def test_formulas_agree_in_numpy_and_ngsolve_and_have_their_gradients(text):
    from helpers import hierarchy_of

    from eigenladder.fem.assembly.cellwise import ngsolve_mesh
    from eigenladder.fem.coefficients.coefficient import Coefficient

    formula, points = parse(text), np.random.default_rng(0).uniform(0.1, 0.9, (20, 2))
    mesh = ngsolve_mesh(hierarchy_of(problem="laplace", domain=SQUARE).mesh(0))
    assert Coefficient((formula,)).function()(mesh(*points.T))[:, 0] == pytest.approx(
        formula(points)
    )
    differences = [
        (formula(points + step) - formula(points - step)) / 2e-6 for step in 1e-6 * np.eye(2)
    ]
    assert formula.gradient(points, 1) == pytest.approx(np.transpose(differences), abs=1e-7)


def test_powers_bind_as_on_paper():
    assert parse("-2^2 + 3*x^2")(np.array([[2.0, 0]])) == [8]


def test_the_published_schema_is_the_models():
    published = Path(__file__).parents[2] / "workflow" / "schemas" / "study.schema.json"
    assert json.loads(published.read_text()) == study_schema(), "run `make schema`"


@pytest.mark.parametrize(
    "text",
    [
        "x^2 - x*y + 3/(2 + sin(9*y))",
        "2^-x * cos(7*x) - tan(y/2)",
        "abs(x - 0.4)^1.5 + cosh(y - 0.5)^-3",
    ],
)
@given(st.integers(0, 99))
def test_intervals_enclose_a_formula(text, seed):
    points = np.random.default_rng(seed).random((8, 3, 2))
    bounds, found = (
        enclosure(parse(text), points.min(axis=1), points.max(axis=1)),
        parse(text)(points),
    )
    assert (bounds.low - 1e-12 <= found.T).all()
    assert (bounds.high + 1e-12 >= found.T).all()
