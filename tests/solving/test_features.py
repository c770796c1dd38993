"""`accuracy` finds the narrow features of every coefficient, however they are spelt."""

import pytest
from helpers import SQUARE, finest, run, values, warned
from scipy.special import ai_zeros

from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.coefficients.roughness import FormulaProbe
from eigenladder.mesh.generation.grids import planar_grid

WELL = "4e4 * exp(-((x - 0.31)^2 + (y - 0.43)^2) / 0.004^2)"


def lowest(**settings):
    return run(**{"problem": "laplace", "domain": SQUARE, "eigenvalues": 1} | settings)


@pytest.mark.slow
def test_a_well_beside_a_weak_pole():
    pole = "-0.001 / sqrt((x - 0.75)^2 + (y - 0.75)^2)"
    alone, beside = (lowest(potential=f"{text} - {WELL}", accuracy=1e-3) for text in ("0", pole))
    assert values(alone) < -100
    assert values(beside) == pytest.approx(values(alone), rel=2e-3)


@pytest.mark.slow
def test_a_patch_on_a_robin_side():
    """The value is from a mesh with vertices at the patch."""
    robin = {"top": "1e3 * exp(-((x - 0.37) / 0.002)^2)"}
    solution = lowest(dirichlet=["bottom"], robin=robin, accuracy=1e-5)
    assert values(solution) == pytest.approx([3.4145388], rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("abs(x - 0.37)", True),
        ("sqrt((x - 0.37)^2)", True),
        ("((x - y - 0.1)^4)^0.25", True),
        ("abs(x + 2)", False),
        ("exp(x) * sin(3 * y)", False),
    ],
)
def test_kinks_are_found_from_values(formula, expected):
    mesh = planar_grid([[0, 0], [1, 1]], [2, 2], "up", None)
    assert FormulaProbe(Coefficient.of(formula, mesh), mesh).has_kinks == expected


@pytest.mark.slow
def test_the_estimate_holds_in_airys_well():
    strip = {"domain": SQUARE | {"box": [[-14, 0], [14, 1]]}, "dirichlet": ["left", "right"]}
    solution = lowest(**strip, potential="sqrt((x - 0.37)^2)", accuracy=1e-6)
    assert abs(values(solution) + ai_zeros(1)[1]) <= finest(solution)["error_estimate"].item()


@pytest.mark.slow
def test_hydrogen_in_a_wide_disk_ends_once_it_is_accurate():
    disk, potential = {"shape": "disk", "radius": 120}, "-2 / sqrt(x^2 + y^2)"
    solution = lowest(domain=disk, potential=potential, accuracy=1e-6, eigenvalues=4)
    assert values(solution) == pytest.approx([-4, *[-4 / 9] * 3], rel=1e-6)
    assert solution.table["unknowns"].max() < 30_000 and not warned(solution, "not reached")
