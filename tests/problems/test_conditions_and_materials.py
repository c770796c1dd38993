"""Robin and magnetic walls, signed and singular coefficients, and values inside the spectrum."""

import numpy as np
import pytest
from helpers import DISK, SQUARE, box_spectrum, finest, run, values
from scipy.optimize import brentq
from scipy.special import iv, jn_zeros

from eigenladder import StudyError

SIDES = ["left", "right", "bottom", "top"]
SCHEMES = ["direct", "two_grid", "multilevel_correction", "full_multigrid"]


def test_the_robin_square():
    half = brentq(lambda k: k * np.tan(k / 2) - 2.5, 0, 3) ** 2
    robin = dict.fromkeys(SIDES, 2.5)
    solution = run(problem="laplace", domain=SQUARE, robin=robin, eigenvalues=1, accuracy=1e-10)
    assert values(solution) == pytest.approx([2 * half], rel=1e-10)


def test_a_negative_robin_coefficient_needs_no_shift():
    exact = -(brentq(lambda k: k * iv(1, k) - 3 * iv(0, k), 1, 9) ** 2)
    solution = run(
        problem="laplace",
        domain=DISK,
        robin={"circle": -3},
        eigenvalues=1,
        levels=[3],
        schemes=SCHEMES,
    )
    for scheme in SCHEMES:
        assert values(solution, scheme) == pytest.approx([exact], rel=1e-4)


@pytest.mark.slow
def test_the_planar_hydrogen_atom():
    potential = "-2/sqrt((x - 1/3)^2 + y^2)"
    domain = DISK | {"radius": 20}
    solution = run(
        problem="laplace", domain=domain, potential=potential, eigenvalues=1, accuracy=1e-5
    )
    assert values(solution) == pytest.approx([-4], rel=1e-5)


def test_a_pole_that_is_not_integrable_is_refused():
    with pytest.raises(StudyError, match="potential: "):
        run(problem="laplace", domain=DISK, potential="-1/(x^2 + y^2)")


def test_weights_may_vanish_on_an_axis():
    study = {"diffusion": "x", "density": "x", "dirichlet": SIDES[1:], "eigenvalues": 1}
    solution = run(problem="laplace", domain=SQUARE, **study, accuracy=1e-9)
    assert values(solution) == pytest.approx(jn_zeros(0, 1) ** 2 + np.pi**2, rel=1e-9)


def test_the_maxwell_checkerboard():
    """The values are from hp elements at two resolutions."""
    quarter = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    regions = {"a": quarter.tolist(), "b": (-quarter).tolist()}
    solution = run(
        problem="maxwell",
        domain=SQUARE | {"box": [[-1, -1], [1, 1]], "regions": regions},
        permittivity={"a": 0.5, "b": 0.5, "background": 1},
        eigenvalues=3,
        accuracy=1e-6,
    )
    assert values(solution) == pytest.approx([3.3175487634, 3.3663241573, 6.1863895625], rel=1e-6)


def test_a_magnetic_wall_is_a_plane_of_symmetry():
    study = {"magnetic": ["top"], "permeability": 2, "eigenvalues": 3, "verify": True}
    solution = run(problem="maxwell", domain=SQUARE, **study, degree=4, levels=[2])
    assert values(solution) == pytest.approx(np.pi**2 * np.array([0.25, 1.25, 2.25]) / 2, rel=1e-6)


def test_an_index_by_region_may_be_one_value():
    domain = SQUARE | {"regions": {"core": [[0.3, 0.3], [0.7, 0.3], [0.5, 0.7]]}}
    study = {
        "problem": "transmission",
        "domain": domain,
        "eigenvalues": 1,
        "levels": [1],
        "degree": 3,
    }
    whole, parts, denser = (
        values(run(**study, index=index))
        for index in (16, {"core": 16, "background": 16}, {"core": 20, "background": 16})
    )
    assert parts == pytest.approx(whole)
    assert denser < whole


@pytest.mark.slow
@pytest.mark.parametrize(
    ("place", "settings"),
    [
        (20, {"levels": [5], "schemes": SCHEMES[:3], "verify": True}),
        (500, {"accuracy": 1e-6}),
    ],
)
def test_values_near_a_target_have_their_true_index(place, settings):
    exact = box_spectrum([1, 2**0.3], place + 5)
    target = exact[place - 1] + 0.5
    nearest = np.sort(np.argsort(np.abs(exact - target))[:3])
    domain = SQUARE | {"box": [[0, 0], [1, 2**0.3]]}
    solution = run(problem="laplace", domain=domain, near=target, eigenvalues=3, **settings)
    assert list(finest(solution)["index"]) == list(nearest + 1)
    for scheme in settings.get("schemes", ["direct"]):  # a correction follows the coarse choice
        own = exact[finest(solution, scheme)["index"] - 1]
        assert values(solution, scheme) == pytest.approx(own, rel=settings.get("accuracy", 1e-4))
    assert solution.eigenfunction(place).space.ndof
    with pytest.raises(StudyError, match=f"counted from {nearest[0] + 1}"):
        solution.eigenfunction(1)


def test_a_robin_constant_of_zero_beside_a_formula_is_a_free_side():
    study = {"problem": "laplace", "domain": SQUARE, "density": "1 + x", "refinements": 1}
    free = run(**study, dirichlet=["right", "top", "bottom"])
    assert values(run(**study, robin={"left": 0})) == pytest.approx(values(free), rel=1e-12)
