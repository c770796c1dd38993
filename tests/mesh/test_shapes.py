"""Curved shapes, regions and slits against closed forms."""

import numpy as np
import pytest
from helpers import DISK, SQUARE, box_spectrum, hierarchy_of, run, slope, values
from netgen import occ
from scipy.optimize import brentq
from scipy.special import j0, j1, jn_zeros, jv, y0, y1

from eigenladder import StudyError
from eigenladder.cli import main
from eigenladder.mesh.generation.request import Resolution
from eigenladder.mesh.geometry import true_measures, true_volumes
from eigenladder.mesh.refinement.red import refine
from eigenladder.solving.plan import make_plan
from eigenladder.solving.study_input import load_study
from eigenladder.study.domains import select_domain

J01 = jn_zeros(0, 1)[0]
SLIT_SQUARE = 8.3713297112


def with_core(k, density=10, a=0.5):
    """Zero where J0 inside the core matches the solution outside it that vanishes at r = 1."""
    inner = k * np.sqrt(density)
    outer, derivative = j0(k * a) * y0(k) - y0(k * a) * j0(k), j1(k * a) * y0(k) - y1(k * a) * j0(k)
    return inner * j1(inner * a) * outer - k * j0(inner * a) * derivative


CORE = {"regions": {"core": DISK | {"radius": 0.5}}}
CASES = {
    "ellipse": ({"domain": {"shape": "ellipse", "radii": [1, 2]}}, 3.566726602928861),
    "annulus": (
        {"domain": {"shape": "annulus", "radii": [1, 2]}},
        brentq(lambda k: j0(k) * y0(2 * k) - y0(k) * j0(2 * k), 2, 4, xtol=1e-15) ** 2,
    ),
    "sector": ({"domain": {"shape": "sector", "angle": np.pi / 2}}, jn_zeros(2, 1)[0] ** 2),
    "interface": (
        {"domain": DISK | CORE, "density": {"core": 10, "background": 1}},
        brentq(with_core, 0.5, 1.2, xtol=1e-15) ** 2,
    ),
    "ball": ({"domain": {"shape": "ball", "radius": 2, "centre": [1, 2, 3]}}, np.pi**2 / 4),
}


@pytest.mark.slow
@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("name", CASES)
def test_the_order_is_twice_the_degree(name, degree):
    settings, exact = CASES[name]
    levels = 2 + (degree == 1) - (name == "ball" and degree == 3)
    solution = run(problem="laplace", degree=degree, refinements=levels, eigenvalues=1, **settings)
    assert slope(solution, exact) > 2 * degree - 0.45


@pytest.fixture(scope="module")
def step(tmp_path_factory):
    path = tmp_path_factory.mktemp("cad") / "can.step"
    occ.Cylinder((0, 0, 0), occ.Z, 1, 1, "floor", "lid").mat("air").WriteStep(str(path))
    return path


@pytest.mark.slow
@pytest.mark.parametrize("degree", [1, 2, 3])
@pytest.mark.parametrize("origin", ["built in", "STEP"])
def test_the_maxwell_cylinder(step, origin, degree):
    domain = {"file": step} if origin == "STEP" else {"shape": "cylinder"}
    common = {"refinements": 1 + (degree == 1), "eigenvalues": 1}
    solution = run(problem="maxwell", domain=domain, degree=degree, **common)
    assert slope(solution, J01**2) > 2 * degree - 0.6


@pytest.mark.slow
def test_a_cad_file_has_names_and_numbers(step, tmp_path, capsys):
    assert main(["mesh", str(step), "--picture", str(tmp_path / "a.png")]) == 0
    assert "(or 2)" in capsys.readouterr().out
    for ends in (["floor", "lid"], [2, 3]):
        solution = run(
            problem="laplace",
            domain={"file": step},
            dirichlet=ends,
            degree=4,
            refinements=0,
            density={"air": 1},
        )
        assert values(solution)[0] == pytest.approx(np.pi**2, rel=1e-4)


@pytest.mark.slow
def test_solids_that_touch_in_a_brep_file_are_joined(tmp_path):
    halves = [occ.Box((x, 0, 0), (x + 500, 1000, 1000)) for x in (0, 500)]
    occ.Compound(halves).WriteBrep(str(tmp_path / "a.brep"))
    domain = {"file": tmp_path / "a.brep"}
    solution = run(problem="laplace", domain=domain, degree=4, refinements=1, density={1: 1, 2: 1})
    assert values(solution)[:1] == pytest.approx(box_spectrum([1000] * 3, 1), rel=1e-4)


@pytest.mark.parametrize(
    ("domain", "measure"), [({"shape": "ellipse"}, 2 * np.pi), ({"shape": "ball"}, 4 / 3 * np.pi)]
)
def test_every_level_fills_the_exact_shape(domain, measure):
    shape = select_domain(domain)
    if shape.estimate()[0] == 3:
        shape = shape.resolved_to(Resolution(tolerance=5e-10))
    mesh = refine(shape.mesh())
    assert true_volumes(mesh).sum() == pytest.approx(measure, rel=1e-13 if mesh.dim == 2 else 1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    "domain",
    [
        SQUARE | {"box": [[-1, -1], [1, 1]], "slits": {"cut": [[0, 0], [1, 0]]}},
        {"polygon": [[-1, -1], [1, -1], [1, -1e-5], [0, 0], [1, 1e-5], [1, 1], [-1, 1]]},
        {"polygon": [[-1, -1], [1, -1], [1, -1e-8], [0, 0], [1, 1e-8], [1, 1], [-1, 1]]},
    ],
    ids=["slit", "thin wedge", "thinner wedge"],
)
def test_the_slit_square(domain):
    solution = run(problem="laplace", domain=domain, refinements=3, eigenvalues=1)
    assert slope(solution, SLIT_SQUARE) == pytest.approx(1, abs=0.05)


def test_a_slit_disk_has_a_mode_of_half_order():
    domain = DISK | {"slits": {"cut": [[0, 0], [1, 0]]}}
    exact = brentq(lambda k: jv(1.5, k), 4, 5) ** 2
    assert values(run(problem="laplace", domain=domain, degree=3, refinements=2))[
        2
    ] == pytest.approx(exact, rel=1e-4)


def test_holes_regions_and_slits_together_keep_their_measures():
    domain = {
        "shape": "lshape",
        "box": [[0, 0], [4e-6, 4e-6]],
        "removed": "lower_left",
        "holes": [DISK | {"radius": 3e-7, "centre": [1e-6, 3e-6]}],
        "regions": {
            "rod": DISK | {"radius": 2e-7, "centre": [3e-6, 3e-6]},
            "slab": [[2.5e-6, -1e-6], [3.5e-6, -1e-6], [3.5e-6, 5e-6], [2.5e-6, 5e-6]],
        },
        "slits": {"short": [[3e-6, 1e-6], [3.1e-6, 1e-6]]},
    }
    mesh = hierarchy_of(problem="laplace", domain=domain).mesh(1)
    lengths = {
        name: 1e6 * true_measures(mesh, mesh.boundary([name])).sum() for name in mesh.side_names
    }
    sides = {"left": 2, "bottom": 2, "right": 4, "top": 4, "notch": 4}
    assert lengths == pytest.approx(sides | {"hole1": 0.6 * np.pi, "short": 0.2})
    areas = 1e12 * np.bincount(mesh.regions, true_volumes(mesh))
    assert {name: areas[tags].sum() for name, tags in mesh.region_names.items()} == pytest.approx(
        {"rod": 0.04 * np.pi, "slab": 4 - 0.04 * np.pi, "background": 8 - 0.09 * np.pi}
    )
    assert np.array_equal(np.bincount(mesh.facets.ravel())[mesh.facets] == 1, mesh.boundary())


@pytest.mark.parametrize(
    ("domain", "message"),
    [
        (DISK | {"holes": [DISK | {"radius": 0.5, "centre": [0.8, 0]}]}, "crosses the outline"),
        (DISK | {"holes": [DISK | {"radius": 2}]}, "holes"),
        (DISK | {"holes": [{"shape": "ball"}]}, "no planar shape"),
        (DISK | {"regions": {"far": DISK | {"centre": [5, 0]}}}, "far lies outside"),
        (DISK | {"slits": {"long": [[0, 0], [2, 0]]}}, "the length of 'long' is 2, not 4"),
        ({"shape": "sector", "angle": 270}, "radians"),
        ({"shape": "annulus", "radii": [2, 1]}, "inner radius"),
    ],
)
def test_what_cannot_be_meshed_as_asked_is_refused(domain, message):
    with pytest.raises(StudyError, match=message):
        hierarchy_of(problem="laplace", domain=domain)


@pytest.mark.slow
@pytest.mark.parametrize("corners", [5, 64, 200])
@pytest.mark.parametrize(("scheme", "bound"), [(None, 300_000), ("direct", 70_000)])
def test_the_default_size_keeps_to_its_bound(corners, scheme, bound):
    angles = np.arange(corners) * 2 * np.pi / corners
    domain = {"polygon": np.c_[np.cos(angles), np.sin(angles)].tolist()}
    plan = make_plan(load_study({"problem": "laplace", "domain": domain, "schemes": scheme}))
    assert bound / 8 < plan.hierarchy.capacity(plan.settings["refinements"]) <= bound
