"""Equations from a user's file of forms."""

from pathlib import Path

import meshio
import numpy as np
import pytest
from helpers import CUBE, DISK, LSHAPE, SQUARE, box_spectrum, finest, run, slope, values

from eigenladder import StudyError

STOKES = Path(__file__).parents[2] / "config/studies/stokes.py"
SCHEMES = ["direct", "two_grid", "multigrid", "multilevel_correction"]

FIXED = 'u, v = H1(mesh, order=degree, dirichlet=".*").TnT()'
LAPLACE = "return grad(u) * grad(v) * dx, u * v * dx"
NONCONFORMING = 'u, v = FESpace("nonconforming", mesh, dirichlet=".*").TnT()'
EDGES = [FIXED.replace("H1", "HCurl"), "return curl(u) * curl(v) * dx, u * v * dx"]
MIXED = [
    "flux = HDiv(mesh, order=degree - 1, RT=True)",
    "(s, u), (t, v) = (flux * L2(mesh, order=degree - 1)).TnT()",
    "return (s * t + div(s) * v + div(t) * u) * dx, -u * v * dx",
]
PENALTY = [
    "u, v = L2(mesh, order=degree, dgjumps=True).TnT()",
    "n, k = specialcf.normal(2), 10 * degree**2 / specialcf.mesh_size",
    "ju, jv = u - u.Other(), v - v.Other()",
    "mu, mv = (n * (grad(w) + grad(w.Other())) / 2 for w in (u, v))",
    "a = grad(u) * grad(v) * dx + (k * ju * jv - mu * jv - mv * ju) * dx(skeleton=True)",
    "a += (k * u * v - n * grad(u) * v - n * grad(v) * u) * ds(skeleton=True)",
    "return a, u * v * dx",
]
MAGNETIC = [
    FIXED.replace("order", "complex=True, order"),
    "k = CF((1j, 0))",
    "return (grad(u) + k * u) * (grad(v) - k * v) * dx, u * v * dx",
]


@pytest.fixture
def solve(tmp_path):
    def solve(lines, arguments="", **settings):
        head = f"from ngsolve import *\ndef forms(mesh, degree{arguments}):"
        (tmp_path / "own.py").write_text("\n    ".join([head, *lines]))
        common = {"forms": str(tmp_path / "own.py"), "domain": SQUARE, "eigenvalues": 1}
        return run(problem="custom", **common | settings)

    return solve


@pytest.mark.parametrize("domain", [LSHAPE, DISK, CUBE], ids=lambda domain: domain["shape"])
def test_a_laplace_form_gives_the_built_in_values(solve, domain):
    common = {
        "domain": domain,
        "eigenvalues": 1,
        "coarse": 0,
        "levels": [1],
        "schemes": SCHEMES[:2],
    }
    own, built_in = solve([FIXED, LAPLACE], **common), run(problem="laplace", **common)
    for scheme in SCHEMES[:2]:  # on curved cells the rules of quadrature differ
        assert values(own, scheme) == pytest.approx(
            values(built_in, scheme), rel=1e-4 if domain is DISK else 1e-12
        )


@pytest.mark.slow
def test_stokes_has_order_four_by_every_scheme(tmp_path):
    study = {"domain": SQUARE, "eigenvalues": 1, "refinements": 4, "coarse": 1, "schemes": SCHEMES}
    solution = run(problem="custom", forms=str(STOKES), **study)
    for scheme in SCHEMES:
        assert slope(solution, 52.344691168, scheme=scheme) == pytest.approx(4, abs=0.1)
    assert finest(solution)["extrapolated"].item() == pytest.approx(52.344691168, rel=1e-6)
    assert len(solution.eigenfunction(1).components) == 3
    solution.write_vtu(tmp_path / "flow.vtu", level=2)
    assert meshio.read(tmp_path / "flow.vtu").point_data["mode_1"].shape[1] == 3


@pytest.mark.slow
def test_inertia_counts_past_a_saddle_point():
    study = {"domain": SQUARE, "eigenvalues": 3, "levels": [3], "verify": True}
    found = values(run(problem="custom", forms=str(STOKES), **study))
    assert found == pytest.approx([52.344691168, 92.124393972, 92.124393972], rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{"levels": [3, 4], "schemes": SCHEMES}, {"accuracy": 1e-8}])
def test_convection_diffusion(solve, settings):
    lines = [FIXED, "return (grad(u) * grad(v) + b * grad(u)[0] * v) * dx, u * v * dx"]
    solution = solve(lines, ", b", parameters={"b": 5, "unused": 1}, **settings)
    for scheme in settings.get("schemes", ["direct"]):
        exact = [2 * np.pi**2 + 25 / 4]
        assert values(solution, scheme) == pytest.approx(exact, rel=settings.get("accuracy", 1e-5))


def test_crouzeix_raviart_converges_from_below(solve):
    solution = solve([NONCONFORMING, LAPLACE], refinements=4, schemes=SCHEMES[:2])
    assert (solution.table["value"] < 2 * np.pi**2).all()
    assert finest(solution)["order"].item() == pytest.approx(2, abs=0.05)
    assert finest(solution)["extrapolated"].item() == pytest.approx(2 * np.pi**2, rel=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("lines", [MIXED, PENALTY, MAGNETIC], ids=["mixed", "facets", "complex"])
def test_other_forms_of_the_laplacian(solve, lines):
    solution = solve(lines, eigenvalues=3, coarse=2, levels=[3], schemes=SCHEMES)
    for scheme in SCHEMES:
        assert values(solution, scheme) == pytest.approx(box_spectrum([1, 1], 3), rel=2e-4)
    assert values(solve(lines, accuracy=1e-6, verify=True)) == pytest.approx(
        [2 * np.pi**2], rel=1e-6
    )


def test_multilevel_correction_is_refused_for_the_lowest_dual_mixed_form(solve):
    with pytest.raises(StudyError, match="does not converge for a saddle point"):
        solve(MIXED, degree=1, schemes="multilevel_correction")


@pytest.mark.slow
def test_the_index_leaves_out_the_gradients_of_edge_elements(solve):
    solution = solve(EDGES, near=14, eigenvalues=3, refinements=3, verify=True)
    assert values(solution) == pytest.approx(box_spectrum([1, 1], 4, first=0)[1:], rel=1e-4)
    assert set(solution.table["index"]) == {1, 2, 3}


def test_a_right_side_on_the_boundary_and_its_outward_normal(solve):
    weight = "(CF((x - 0.5, y - 0.5)) * specialcf.normal(2))"  # which is 1/2
    lines = [
        "u, v = H1(mesh, order=degree).TnT()",
        f"return (grad(u) * grad(v) + u * v) * dx, 2 * {weight} * u * v * ds",
    ]
    built_in = run(problem="steklov", domain=SQUARE, eigenvalues=3, levels=[2], schemes="direct")
    assert values(solve(lines, eigenvalues=3, levels=[2])) == pytest.approx(
        values(built_in), rel=1e-11
    )


def test_values_far_below_zero_need_no_shift(solve):
    lines = [FIXED, "return (grad(u) * grad(v) - 500 * u * v) * dx, u * v * dx"]
    assert values(solve(lines, levels=[3])) == pytest.approx([2 * np.pi**2 - 500], abs=1e-3)


def test_a_side_answers_to_the_name_in_the_file(solve):
    square = {"polygon": [[0, 0], [1, 0], [1, 1], [0, 1]]}
    solution = solve([FIXED.replace(".*", "left"), LAPLACE], domain=square, levels=[1])
    assert values(solution) == pytest.approx([np.pi**2 / 4], rel=1e-4)


FREE_PRESSURE = [
    'velocity = VectorH1(mesh, order=2, dirichlet=".*")',
    "(u, p), (v, q) = (velocity * H1(mesh)).TnT()",
    "return (InnerProduct(grad(u), grad(v)) - div(v) * p - div(u) * q) * dx, u * v * dx",
]


@pytest.mark.parametrize(
    ("lines", "settings", "message"),
    [
        ([FIXED, LAPLACE.replace("grad(v)", "gard(v)")], {}, r"own.py, line 4: .*\n.*'gard'"),
        ([FIXED + ")", LAPLACE], {}, r"own.py, line 3: .*\n.*SyntaxError"),
        (["raise SystemExit"], {}, "own.py, line 3"),
        ([FIXED, "return u * v, u * v"], {}, "two sums of integrals"),
        ([FIXED.replace(".*", "lefft"), LAPLACE], {}, "Did you mean 'left'"),
        ([PENALTY[0].replace(", dgjumps=True", ""), *PENALTY[1:]], {}, "dgjumps=True"),
        ([FIXED, *MAGNETIC[1:]], {}, "complex=True"),
        (FREE_PRESSURE, {}, "singular.*field 2.*pressure"),
        (EDGES, {}, "near: the lowest value, 0, has very many copies"),
        ([NONCONFORMING, LAPLACE], {"accuracy": 1e-3}, "accuracy: .* grows with `degree`"),
        (
            [FIXED, LAPLACE.replace("grad(v)", "(grad(v) + CF((v, 0)))")],
            {"verify": True},
            "verify: ",
        ),
        ([], {"forms": "absent.py"}, "absent.py cannot be read"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_mistakes_are_explained_without_our_frames(solve, lines, settings, message):
    with pytest.raises(StudyError, match=message) as caught:
        solve(lines, **settings)
    assert "src/eigenladder" not in str(caught.value)
