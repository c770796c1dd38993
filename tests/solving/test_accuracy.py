"""`accuracy`, against published values, closed forms and a separate hp solve."""

import ngsolve as ng
import numpy as np
import pytest
import scipy.sparse as sp
from helpers import DISK, LSHAPE, SQUARE, box_spectrum, finest, run, values, warned
from hypothesis import given
from hypothesis import strategies as st
from netgen.geom2d import SplineGeometry
from scipy.optimize import brentq
from scipy.sparse.linalg import eigsh
from scipy.special import jn_zeros, jv

from eigenladder import StudyError

L_LAPLACE = [9.639723844022, 15.197251926454, 2 * np.pi**2, 29.521481114145, 31.912635957138]
SLIT = SQUARE | {"box": [[-1, -1], [1, 1]], "slits": {"cut": [[0, 0], [1, 0]]}}
CASES = {
    "L-shape": ({"problem": "laplace", "domain": LSHAPE}, 1e-10, L_LAPLACE),
    "sipg": ({"problem": "laplace", "element": "sipg", "domain": LSHAPE}, 1e-6, L_LAPLACE[:2]),
    "slit": ({"problem": "laplace", "domain": SLIT}, 1e-10, [8.3713297112]),
    "ellipse": (
        {"problem": "laplace", "domain": "ellipse"},
        1e-10,
        [3.5667266029289, 6.2754306201575],
    ),
    "disk": (
        {"problem": "laplace", "domain": DISK},
        1e-12,
        [jn_zeros(m, 1)[0] ** 2 for m in (0, 1, 1)],
    ),
    "Steklov": (
        {"problem": "steklov", "potential": 0, "domain": LSHAPE},
        1e-10,
        [0, 0.387215494211, 0.795948105347, 1.580701757002, 1.589948701902],
    ),
    "Maxwell": (
        {"problem": "maxwell", "domain": LSHAPE},
        1e-8,
        [1.47562182397, 3.53403136679, np.pi**2],
    ),
    "transmission": (
        {"problem": "transmission", "domain": DISK | {"radius": 0.5}},
        1e-8,
        [1.987995123771, 2.612929963903, 2.612929963903],
    ),
    "clamped": ({"problem": "biharmonic", "domain": LSHAPE}, 1e-5, [418.97529285, 690.90651]),
    "periodic": (
        {"problem": "biharmonic", "support": "periodic", "domain": SQUARE},
        1e-9,
        [16 * np.pi**4] * 4,
    ),
    "box": ({"problem": "laplace", "domain": "box"}, 1e-6, box_spectrum([1, 1, 1], 2)),
}
QUICK = {"L-shape", "sipg", "ellipse", "disk", "box"}


def assert_reached(solution, accuracy, exact):
    """The known values have eleven digits at least."""
    rows, sizes = solution.table, np.maximum(np.abs(exact), 0.1)
    assert not warned(solution, "not reached")
    assert (np.abs(values(solution) - exact) <= accuracy * sizes).all()
    assert (finest(solution)["error_estimate"] <= accuracy * sizes.clip(min=0.4)).all()
    known = np.take(exact, rows["index"] - 1)
    assert (np.abs(rows["value"] - known) <= rows["error_estimate"] + 1e-11 * known).all()


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name not in QUICK)) for name in CASES]
)
def test_the_digits_that_are_asked_for(name):
    settings, accuracy, exact = CASES[name]
    solution = run(**settings, accuracy=accuracy, eigenvalues=len(exact))
    assert_reached(solution, accuracy, exact)


def by_hp_elements(corners, fixed, count):
    """NGSolve's own geometric refinement at every corner, with none of our code."""
    geometry = SplineGeometry()
    points = [geometry.AppendPoint(*corner, hpref=1) for corner in corners]
    for k, is_fixed in enumerate(fixed):
        geometry.Append(
            ["line", points[k], points[(k + 1) % len(points)]], bc="u" if is_fixed else "n"
        )
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=0.3))
    mesh.RefineHP(22, 0.25)
    space = ng.H1(mesh, order=9, dirichlet="u")
    (u, v), free = space.TnT(), np.array(space.FreeDofs(), bool)
    forms = [
        ng.BilinearForm(f * ng.dx(bonus_intorder=4)).Assemble()
        for f in (ng.grad(u) * ng.grad(v), u * v)
    ]
    a, b = (sp.csr_array(tuple(map(np.array, form.mat.CSR())))[free][:, free] for form in forms)
    factor = sp.linalg.splu(a.tocsc(), "MMD_AT_PLUS_A", 0.0, options={"SymmetricMode": True})
    inverse = sp.linalg.LinearOperator(a.shape, factor.solve)
    return np.sort(eigsh(a, count + 2, b, sigma=0, OPinv=inverse, tol=1e-9)[0])[:count]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(32))
def test_random_polygons_with_mixed_conditions(seed):
    random = np.random.default_rng(seed)
    count, accuracy = random.integers(4, 9), [1e-4, 1e-6, 1e-8][seed % 3]
    angles = 2 * np.pi * (np.arange(count) + random.uniform(0, 0.7, count)) / count
    corners = random.uniform(0.35, 1, (count, 1)) * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )
    fixed = (random.random(count) < 0.5) | (np.arange(count) == 0)
    domain = {"polygon": corners.tolist(), "sides": ["u" if f else "n" for f in fixed]}
    solution = run(
        problem="laplace", domain=domain, dirichlet="u", accuracy=accuracy, eigenvalues=4
    )
    assert not solution.warnings
    rows, exact = solution.table, by_hp_elements(corners, fixed, 4)
    assert values(solution) == pytest.approx(exact, rel=accuracy)
    known = exact[rows["index"] - 1]
    assert (rows["value"] - known <= rows["error_estimate"] + 1e-10 * known).all()


@pytest.mark.slow
@pytest.mark.parametrize(("degree", "accuracy"), [(1, 2e-3), (2, 3e-6), (3, 1e-8)])
def test_a_fixed_degree_regains_its_order(degree, accuracy):
    solution = run(
        problem="laplace", domain=LSHAPE, degree=degree, accuracy=accuracy, eigenvalues=1
    )
    rows = solution.table.tail(4)
    slope = np.polyfit(np.log(rows["unknowns"]), np.log(rows["value"] - L_LAPLACE[0]), 1)[0]
    assert set(solution.table["degree"]) == {degree}
    assert -2 * slope > 2 * degree - 0.3
    assert rows["order"].mean() == pytest.approx(-2 * slope, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "scheme", ["two_grid", "multigrid", "multilevel_correction", "full_multigrid"]
)
@pytest.mark.parametrize("degree", [2, None])
def test_other_schemes_follow_on_the_adaptive_ladder(scheme, degree):
    study = {"problem": "laplace", "domain": LSHAPE, "degree": degree, "accuracy": 1e-4}
    solution = run(**study, schemes=scheme, coarse=1, eigenvalues=2, verify=True)
    assert set(solution.table["scheme"]) == {scheme}
    assert_reached(solution, 1e-4, L_LAPLACE[:2])


@pytest.mark.slow
def test_a_spot_that_no_mesh_of_level_0_sees():
    """Far narrower than any cell, it acts as a point mass, with a mode below the square's."""
    density = "1 + 3e6 * exp(-((x - 0.31)^2 + (y - 0.567)^2) / 1e-7)"
    solution = run(problem="laplace", domain=SQUARE, density=density, accuracy=1e-4, eigenvalues=1)
    assert 0.8 < values(solution)[0] < 1


@pytest.mark.slow
def test_a_small_heavy_region_hides_no_mode_from_degree_1():
    domain = SQUARE | {"regions": {"lead": [[0.5, 0.5], [0.51, 0.5], [0.5, 0.51]]}}
    study = {"problem": "laplace", "domain": domain, "density": {"lead": 1e7, "background": 1}}
    rough, sharp = (
        values(run(**study, eigenvalues=3, **own))
        for own in ({"degree": 1, "accuracy": 0.02}, {"accuracy": 1e-6})
    )
    assert rough == pytest.approx(sharp, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "exact", "reason"),
    [
        ({"problem": "laplace", "domain": SQUARE, "accuracy": 1e-17}, 2 * np.pi**2, "round-off"),
        ({"problem": "maxwell", "domain": LSHAPE, "accuracy": 1e-14}, 1.47562182397, "round-off"),
        ({"problem": "biharmonic", "domain": LSHAPE, "accuracy": 1e-12}, 418.97529285, "round-off"),
        (
            {
                "problem": "laplace",
                "domain": LSHAPE,
                "accuracy": 1e-9,
                "degree": 1,
                "memory_gb": 0.47,
            },
            L_LAPLACE[0],
            "memory",
        ),
    ],
    ids=["laplace", "maxwell", "plate", "memory"],
)
def test_a_request_that_cannot_be_met_gets_the_best_result_and_a_warning(settings, exact, reason):
    solution = run(**settings, eigenvalues=1)
    assert any("was not reached" in text and reason in text for text in solution.warnings)
    (estimate,) = finest(solution)["error_estimate"]
    assert abs(values(solution)[0] - exact) <= estimate + 1e-11 * exact
    assert estimate == solution.table["error_estimate"].min()


@given(st.integers(-9, 6), st.floats(-100, 100))
@pytest.mark.slow
def test_the_place_and_the_unit_do_not_matter(exponent, shift):
    size = 10.0**exponent
    domain = LSHAPE | {"box": (size * (np.array(LSHAPE["box"]) + shift)).tolist()}
    solution = run(problem="laplace", domain=domain, accuracy=1e-4, eigenvalues=1)
    assert values(solution) * size**2 == pytest.approx(L_LAPLACE[0], rel=1e-4)


def test_more_digits_share_all_levels_but_the_aimed_one():
    few, more = (
        run(problem="laplace", domain=LSHAPE, accuracy=a, eigenvalues=1).table for a in (1e-3, 1e-7)
    )
    last = len(few) - 1
    assert len(more) > len(few) > 2
    assert list(more["value"][:last]) == list(few["value"][:last])
    assert few["unknowns"][last] < more["unknowns"][last]
    assert 0 < few["value"][last] - more["value"].iloc[-1] < few["error_estimate"][last]


@pytest.mark.slow
def test_only_right_digits_are_printed_and_the_mode_is_drawn(tmp_path):
    solution = run(problem="laplace", domain=LSHAPE, accuracy=1e-5, eigenvalues=1)
    printed = repr(solution).splitlines()[-1].split()[1]
    assert abs(float(printed) - L_LAPLACE[0]) <= 10.0 ** (2 - len(printed))
    u = solution.eigenfunction(1)
    assert ng.Integrate(ng.grad(u) ** 2, u.space.mesh, order=20) == pytest.approx(
        values(solution)[0]
    )
    solution.write_picture(tmp_path / "a.png")
    solution.write_vtu(tmp_path / "a.vtu")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"refinements": 3}, "refinements: with `accuracy`"),
        ({"schemes": "postprocess"}, "needs uniform refinement"),
        ({"problem": "transmission", "element": "bfs"}, "bfs cannot adapt"),
        ({"problem": "maxwell", "element": "lagrange"}, "lagrange cannot adapt"),
    ],
)
def test_what_cannot_adapt_is_refused(settings, message):
    with pytest.raises(StudyError, match=message):
        run(**{"problem": "laplace", "domain": SQUARE, "accuracy": 1e-6} | settings)


def holds(solution, exact, index=1):
    row = finest(solution).iloc[index - 1]
    return abs(row["value"] - exact) <= row["error_estimate"]


def test_a_boundary_that_touches_itself_joins_nothing():
    halves = {"shape": "rectangle", "holes": [[[0, 0.5], [0.5, 0.3], [1, 0.5], [0.5, 0.7]]]}
    solution = run(problem="laplace", domain=halves, dirichlet=[], eigenvalues=2, accuracy=0.04)
    assert values(solution) == pytest.approx([0, 0], abs=1e-9)
    assert warned(solution, "touches itself")


@pytest.mark.slow
def test_the_estimate_holds_on_a_checkerboard_of_high_contrast():
    quarter = np.array([[0, 0], [2, 0], [2, 2], [0, 2]])
    domain = {"shape": "disk", "regions": {"a": quarter.tolist(), "b": (-quarter).tolist()}}
    both = {key: {"a": 1e6, "b": 1e6, "background": 1} for key in ("diffusion", "density")}
    solution = run(problem="laplace", domain=domain, **both, eigenvalues=3, accuracy=0.04)
    exponent = 4 / np.pi * np.arctan(1e-3)
    assert holds(solution, brentq(lambda k: jv(exponent, k), 2, 3) ** 2, 2)


@pytest.mark.slow
def test_the_estimate_holds_at_a_kink():
    """The value is from hp elements on the interval, with a node at the kink."""
    study = {"dirichlet": ["left", "right"], "density": "1 + 5 * abs(x - 0.37)", "eigenvalues": 1}
    assert holds(run(problem="laplace", domain="rectangle", **study, accuracy=7e-8), 5.0240152728)


CONE = {"domain": DISK, "potential": "30 * sqrt(x^2 + y^2)"}
ONE_LEVEL = {"refinements": 0, "eigenvalues": 1}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "exact"),
    [
        (CONE | ONE_LEVEL | {"degree": 8}, 17.23936508415),
        ({"domain": DISK, "density": "2 - sqrt(x^2 + y^2)", "between": [0, 5]}, 3.65675089996),
        (ONE_LEVEL | {"domain": SQUARE, "potential": "30 * abs(x - 0.41)", "degree": 7}, 24.447076),
    ],
)
def test_two_rules_that_err_alike_do_not_hide_a_kink(study, exact):
    """The values are from a radial spectral method, and from Airy functions."""
    (row,) = finest(run(problem="laplace", **study)).itertuples()
    assert abs(row.value - exact) < row.error_estimate < 100 * abs(row.value - exact)


def test_the_estimate_includes_the_rounding_of_coordinates():
    far = {"shape": "disk", "centre": [1e6, 1e6]}
    solution = run(problem="laplace", domain=far, eigenvalues=1, accuracy=1e-12)
    assert holds(solution, jn_zeros(0, 1)[0] ** 2)
    assert warned(solution, "was not reached")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "exact"),
    [
        (ONE_LEVEL | {"potential": "100 * abs(x - 0.498)", "degree": 8}, 33.4307346907),
        (ONE_LEVEL | {"density": "1 + 20 * abs(x - 0.498)", "degree": 8}, 4.6547169884),
        ({"potential": "100 * abs(x - 0.4999)", "degree": 4, "levels": [3]}, 33.4304329302),
        ({"potential": "100 * abs(x - 0.4999)", "degree": 5, "refinements": 4}, 33.4304329302),
        ({"potential": "100 * abs(x - 0.4995)", "accuracy": 1e-6}, 33.4304510809),
        (ONE_LEVEL | {"diffusion": "1 + 20 * abs(x - 0.4995)", "degree": 8}, 103.4840690521),
    ],
)
def test_a_kink_between_a_mesh_line_and_all_points_of_quadrature(study, exact):
    """The values are from Airy functions, and from hp elements on the interval."""
    solution = run(problem="laplace", domain=SQUARE, **study | {"eigenvalues": 1})
    (row,) = finest(solution).itertuples()
    assert abs(row.value - exact) < row.error_estimate < 100 * abs(row.value - exact)
    assert not solution.warnings


@pytest.mark.slow
def test_a_poissons_ratio_that_is_zero_up_to_a_hidden_kink():
    ramp = "0.1 * (abs(x - 0.498) + x - 0.498)"
    study = ONE_LEVEL | {"problem": "elasticity", "domain": SQUARE, "degree": 8}
    (row,) = finest(run(**study, poisson=ramp)).itertuples()
    assert row.error_estimate < 1e-4 * row.value
