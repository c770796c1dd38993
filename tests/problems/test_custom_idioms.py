"""What users do in NGSolve takes effect, with a plain script's values, or is refused by name."""

import runpy
from pathlib import Path

import ngsolve as ng
import numpy as np
import pytest
import scipy.linalg
from helpers import SQUARE, box_spectrum, finest, run, values, warned
from netgen import occ
from scipy.optimize import brentq

import eigenladder
from eigenladder import StudyError
from eigenladder.report.problem_text import condition_lines
from eigenladder.solving.plan import make_plan
from eigenladder.solving.study_input import read_study

STUDIES = Path(__file__).parents[2] / "config/studies"
FIXED = 'u, v = H1(mesh, order=degree, dirichlet=".*").TnT()'
LAPLACE = "return grad(u) * grad(v) * dx, u * v * dx"
FORMS = {
    "materials": [
        FIXED,
        "return grad(u) * grad(v) * dx, mesh.MaterialCF({'west': 5}, 1) * u * v * dx",
    ],
    "robin": [
        "u, v = H1(mesh, order=degree).TnT()",
        LAPLACE.replace("dx,", "dx + 3 * u * v * ds('top'),"),
    ],
    "periodic": ["u, v = Periodic(H1(mesh, order=degree, dirichlet='top')).TnT()", LAPLACE],
    "definedon": [
        "west = H1(mesh, order=degree, definedon='west', dirichlet='left')",
        "(u, p), (v, q) = (west * H1(mesh, order=degree, definedon='east')).TnT()",
        "a = grad(u) * grad(v) * dx('west') + grad(p) * grad(q) * dx('east')",
        "return a + p * q * ds('top'), u * v * dx('west') + p * q * dx('east')",
    ],
    "pml": [
        "mesh.SetPML(pml.Cartesian((-1, -1), (0.5, 2), 1j), 'east')",
        FIXED.replace("order", "complex=True, order"),
        LAPLACE,
    ],
    "convection": [FIXED, "return (grad(u) * grad(v) + 4 * grad(u)[0] * v) * dx, u * v * dx"],
    "damping": [
        FIXED.replace("order", "complex=True, order"),
        LAPLACE.replace("u * v", "(1 + 1j * x) * u * v"),
    ],
    "edges": [FIXED.replace("H1", "HCurl"), "return curl(u) * curl(v) * dx, u * v * dx"],
    "elastic": [
        "u, v = VectorH1(mesh, order=degree, dirichletx='left', dirichlety='bottom').TnT()",
        "return (InnerProduct(Sym(grad(u)), Sym(grad(v))) + div(u) * div(v)) * dx, u * v * dx",
    ],
    "waveguide": [
        "across = HCurl(mesh, order=degree, dirichlet='.*')",
        "(e, z), (f, w) = (across * H1(mesh, order=degree + 1, dirichlet='.*')).TnT()",
        "k2 = mesh.MaterialCF({'west': 60}, 25)",
        "b = (e + grad(z)) * (f + grad(w)) - k2 * z * w",
        "return (curl(e) * curl(f) - k2 * e * f) * dx, b * dx",
    ],
}
TARGETS = {"edges": 14, "waveguide": -50, "pml": 10 - 5j}


@pytest.fixture
def solve(tmp_path):
    def solve(lines, **settings):
        head = "from ngsolve import *\ndef forms(mesh, degree):"
        (tmp_path / "own.py").write_text("\n    ".join([head, *lines]))
        common = {"forms": str(tmp_path / "own.py"), "domain": SQUARE, "eigenvalues": 1}
        if "between" in settings:
            del common["eigenvalues"]
        return run(problem="custom", **common | settings)

    return solve


def halved_square():
    west, east = (occ.MoveTo(x, 0).Rectangle(0.5, 1).Face() for x in (0, 0.5))
    west.name, east.name = "west", "east"
    for half in (west, east):
        half.edges.Min(occ.Y).name, half.edges.Max(occ.Y).name = "bottom", "top"
    left, right = west.edges.Min(occ.X), east.edges.Max(occ.X)
    left.name, right.name = "left", "right"
    left.Identify(right, "period")
    return ng.Mesh(occ.OCCGeometry(occ.Glue([west, east]), dim=2).GenerateMesh(maxh=0.3))


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMS)
def test_the_values_of_a_plain_script_on_the_same_mesh(solve, tmp_path, name):
    mesh, near = halved_square(), TARGETS.get(name)
    mesh.ngmesh.Save(str(tmp_path / "a.vol"))
    lines = [line.replace(".*", "left|right|top|bottom") for line in FORMS[name]]
    study = {"domain": {"file": tmp_path / "a.vol"}, "refinements": 0, "eigenvalues": 2}
    pairs = [["left", "right"]] if name == "periodic" else None
    found = values(solve(lines, **study, near=near, periodic=pairs))

    sides = runpy.run_path(str(tmp_path / "own.py"))["forms"](mesh, 2)
    forms = [ng.BilinearForm(side, check_unused=False).Assemble() for side in sides]
    free = np.array(forms[0].space.FreeDofs(), bool)
    plain = scipy.linalg.eigvals(*(form.mat.ToDense().NumPy()[free][:, free] for form in forms))
    nearest = plain[np.argsort(np.abs(plain - (near or 0)))[:2]]
    tolerance = 1e-4 if name == "damping" else 1e-9  # whose integrand the rules do not get exactly
    assert np.sort_complex(found) == pytest.approx(np.sort_complex(nearest), rel=tolerance)


@pytest.mark.slow
def test_the_free_plate():
    roots = [13.46819735, 19.59613736, 24.27020089, 34.80089101, 34.80089101]
    found = values(eigenladder.solve(STUDIES / "chladni.yaml", 1))
    assert found[:8] == pytest.approx([0, 0, 0, *np.square(roots)], rel=1e-6, abs=1e-6)


@pytest.mark.slow
def test_a_pml_on_curved_cells():
    solution = eigenladder.solve(STUDIES / "resonances.yaml", 1)
    assert values(solution) == pytest.approx([1.468755 - 0.100185j] * 2, rel=2e-6)
    assert solution.table["error_estimate"].tail(2).between(1e-12, 1e-4).all()


@pytest.mark.slow
def test_strong_convection(solve):
    lines = [FIXED, "return (grad(u) * grad(v) + 80 * grad(u)[0] * v) * dx, u * v * dx"]
    found = values(solve(lines, degree=8, levels=[3], eigenvalues=3))
    assert found == pytest.approx(1600 + box_spectrum([1, 1], 3), rel=1e-6)


@pytest.mark.slow
def test_accuracy_sees_a_spot_in_the_forms(solve):
    spot = "1 + 6e3 * exp(-((x - 0.31)**2 + (y - 0.43)**2) / 0.002**2)"
    own = solve([FIXED, LAPLACE.replace("u * v", f"({spot}) * u * v")], accuracy=1e-3)
    built_in = run(problem="laplace", domain=SQUARE, density=spot, accuracy=1e-3, eigenvalues=1)
    assert values(own) == pytest.approx(values(built_in), rel=2e-3)
    assert warned(own, "only by sampling")


@pytest.mark.slow
def test_near_passes_over_the_gradients_among_its_guards(solve):
    found = values(solve(FORMS["edges"], near=5, eigenvalues=3, accuracy=1e-5))
    assert found == pytest.approx(box_spectrum([1, 1], 4, first=0)[1:], rel=1e-5)


@pytest.mark.parametrize(
    ("lines", "settings", "message"),
    [
        ([FIXED, LAPLACE + " + u * v * dx('rdo')"], {}, "no region 'rdo'"),
        ([FIXED, "name = 'ri' + 'gth'", LAPLACE + " + u * v * ds(name)"], {}, "mean 'right'"),
        (FORMS["periodic"], {}, "no sides are paired"),
        ([FIXED, LAPLACE], {"periodic": [["left", "right"]]}, "no space .* is Periodic"),
        (["mesh.Refine()", FIXED, LAPLACE], {}, "refines the mesh"),
        ([FIXED, LAPLACE], {"near": "20+1j"}, "near: this problem is symmetric"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_would_have_no_effect_is_refused(solve, lines, settings, message):
    with pytest.raises(StudyError, match=message):
        solve(lines, **settings)


def test_only_the_named_file_runs(solve, tmp_path):
    inline = {"file": tmp_path / "own.py", "source": f"open({str(tmp_path / 'ran')!r}, 'w')"}
    with pytest.raises(StudyError, match="`source` is not the text"):
        solve([FIXED, LAPLACE], forms=inline)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    "term", ["10 * u * u * u", "sin(u)", "1e-4 * u * u", "IfPos(u, u, -u)", "(u + 1)"]
)
def test_a_form_that_is_not_linear_is_refused(solve, term):
    with pytest.raises(StudyError, match="the left side is not linear"):
        solve([FIXED, f"return (grad(u) * grad(v) + {term} * v) * dx, u * v * dx"])


@pytest.mark.parametrize("scheme", ["xu_zhou", "two_grid", "multilevel_correction", "two_space"])
@pytest.mark.slow
def test_every_scheme_gives_the_numbers_of_the_built_in_problem(solve, scheme):
    study = {"domain": SQUARE | {"cells": 4}, "degree": 1, "coarse": 0, "levels": [2]}
    study |= {"eigenvalues": 1, "schemes": scheme}
    expected = values(run(problem="laplace", **study))
    assert values(solve([FIXED, LAPLACE], **study)) == pytest.approx(expected, rel=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("level", [1, 2])  # solved whole, and by Lanczos
def test_an_interval_above_the_gradients(solve, level):
    found = values(solve(FORMS["edges"], between=[5, 45], degree=3, levels=[level]))
    assert found / np.pi**2 == pytest.approx([1, 1, 2, 4, 4], rel=1e-3)


@pytest.mark.slow
def test_a_free_plate_is_not_said_to_be_fixed():
    hierarchy = make_plan(read_study(STUDIES / "chladni.yaml")).hierarchy
    assert "essential conditions for field" in condition_lines(hierarchy.discretisation)[0]


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"degree": 5, "refinements": 1}, {"accuracy": 1e-8}], ids=str)
def test_a_spring_on_an_inner_line(solve, tmp_path, settings):
    """The mode is sin(k x) up to the spring, whose force gives 2 k cot(k / 2) = -20."""
    west, east = (occ.MoveTo(x, 0).Rectangle(0.5, 1).Face() for x in (0, 0.5))
    west.edges.Min(occ.X).name = east.edges.Max(occ.X).name = "ends"
    west.edges.Max(occ.X).name = east.edges.Min(occ.X).name = "spring"
    mesh = occ.OCCGeometry(occ.Glue([west, east]), dim=2).GenerateMesh(maxh=0.4)
    mesh.Save(str(tmp_path / "spring.vol"))
    lines = ["u, v = H1(mesh, order=degree, dirichlet='ends').TnT()"]
    lines.append(LAPLACE.replace("dx,", "dx + 20 * u * v * ds('spring'),"))
    solution = solve(lines, domain={"file": tmp_path / "spring.vol"}, **settings)
    k = brentq(lambda k: 2 * k / np.tan(k / 2) + 20, 4, 6)
    assert values(solution) == pytest.approx([k**2], rel=1e-7)
    assert not warned(solution, "ignored")


@pytest.mark.parametrize("term", ["u * u", "u", "u * v * v", "u * Norm(v)", "u * (v + 1)"])
@pytest.mark.parametrize("side", ["{a} * dx + {term} * dx", "({a} + {term}) * dx"])
def test_a_form_that_is_not_linear_in_the_test_function_is_refused(solve, term, side):
    left = side.format(a="grad(u) * grad(v)", term=term)
    with pytest.raises(StudyError, match="left side is not linear"):
        solve([FIXED, f"return {left}, u * v * dx"])


@pytest.mark.slow
@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([FIXED, LAPLACE.replace(", u", ", CF([1, 2]) * u")], "by their numbers"),
        ([FIXED.replace('".*"', "[2]"), LAPLACE], "by their numbers"),
        ([FIXED, "mesh.Materials('west').Boundaries()", LAPLACE], "meets another region"),
        (
            [
                "u, v = H1(mesh, order=degree, definedon=mesh.Boundaries('.*')).TnT()",
                "return grad(u).Trace() * grad(v).Trace() * ds, u * v * ds",
            ],
            "boundary alone",
        ),
    ],
)
def test_parts_that_a_plain_script_would_see_otherwise_are_refused(solve, tmp_path, lines, message):
    halved_square().ngmesh.Save(str(tmp_path / "halves.vol"))
    with pytest.raises(StudyError, match=message):
        solve(lines, domain={"file": str(tmp_path / "halves.vol")})


@pytest.mark.parametrize(
    ("space", "sentence"),
    [
        ("L2(mesh, order=1, dirichlet='.*')", "natural conditions on the whole boundary"),
        ("VectorH1(mesh, order=1, dirichletx='.*')", "for field 1 of 2 on the whole boundary"),
    ],
)
def test_the_sentence_says_what_is_fixed(solve, space, sentence):
    lines = [
        f"u, v = {space}.TnT()",
        "return (InnerProduct(grad(u), grad(v)) + (1 + x) * u * v) * dx, u * v * dx",
    ]
    assert sentence in repr(solve(lines, refinements=1, estimate=False))


def with_constant(space, stiffness, constant):
    returned = f"return ({stiffness} + {constant} * u * v) * dx, u * v * dx"
    return [FIXED.replace("H1", space), returned]


@pytest.mark.slow
@pytest.mark.parametrize("sign", [-1, 1])
@pytest.mark.parametrize(
    ("space", "stiffness", "size", "exact"),
    [
        ("H1", "grad(u) * grad(v)", 1e6, 2 * np.pi**2),
        ("H1", "grad(u) * grad(v) + 4 * grad(u)[0] * v", 1e6, 2 * np.pi**2 + 4),
        ("HCurl", "curl(u) * curl(v)", 1e4, 2 * np.pi**2),
    ],
)
def test_a_constant_in_the_forms_does_not_lower_the_estimate(
    solve, space, stiffness, size, exact, sign
):
    constant = sign * size
    forms = with_constant(space, stiffness, constant)
    row = finest(solve(forms, near=constant + 20, degree=2, levels=[2]))
    error = abs(row["value"].item() - constant - exact)
    assert 0.9 < row["error_estimate"].item() / error < 50


@pytest.mark.slow
@pytest.mark.parametrize("constant", [-1e3, -19, 30, 1e3])
def test_a_constant_moves_the_gradients_and_they_stay_out_of_the_index(solve, constant):
    forms = with_constant("HCurl", "curl(u) * curl(v)", constant)
    rows = finest(solve(forms, between=[constant + 5, constant + 25], degree=2, levels=[3]))
    assert list(rows["index"]) == [1, 2, 3]
    assert list((rows["value"] - constant) / np.pi**2) == pytest.approx([1, 1, 2], rel=1e-4)
    with pytest.raises(StudyError, match="very many copies"):
        solve(forms)


def test_a_constant_that_hides_the_values_beside_the_gradients_is_refused(solve):
    with pytest.raises(StudyError, match=r"take 1e\+06 times the right side out"):
        solve(with_constant("HCurl", "curl(u) * curl(v)", 1e6), near=1e6 + 20)


CONVECTED = "grad(u) * grad(v) + 6 * grad(u)[0] * v"


@pytest.mark.slow
def test_near_finds_the_nearest_of_values_that_a_constant_has_crowded(solve):
    exact = 1e6 + 17 * np.pi**2 + 9
    found = solve(with_constant("H1", CONVECTED, 1e6), near=exact + 1, degree=5, levels=[2])
    assert finest(found)["value"].item() == pytest.approx(exact, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("sign", [-1, 1])
def test_values_from_the_end_of_the_discrete_spectrum_are_doubted(solve, sign):
    def is_doubted(constant):
        forms = with_constant("H1", f"{sign} * ({CONVECTED})", sign * constant)
        return warned(solve(forms, refinements=2), "as rough as this mesh can show")

    assert [is_doubted(c) for c in (-1e5, -2e4, -100, 0, 1e5)] == [True, True] + 3 * [False]


@pytest.mark.parametrize("constant", [-1e9, 1e10])
def test_a_constant_that_blurs_the_values_of_a_mixed_form_is_refused(solve, constant):
    forms = [
        "(s, u), (t, v) = (HDiv(mesh, order=degree, RT=True) * L2(mesh, order=degree)).TnT()",
        f"return ({constant} * u * v - s * t - div(t) * u - div(s) * v) * dx, u * v * dx",
    ]
    with pytest.raises(StudyError, match="times the right side out"):
        solve(forms, near=constant + 40, domain=SQUARE | {"box": [[0, 0], [4, 1]]}, refinements=3)
