"""A mode in a narrow well or in one chamber is not passed over for one that converges sooner."""

from math import cos, sin, sqrt

import pytest
from helpers import SQUARE, finest, hierarchy_of, run, values, warned
from netgen import occ
from scipy.optimize import brentq

from eigenladder.solving import mode_count

SLOW = pytest.mark.slow


def well(centre, width, decay):
    """Poeschl and Teller's well, whose lowest value is minus the square of the mode's decay."""
    return f"- {decay * (decay + 1 / width)} / cosh((x - {centre}) / {width})^2"


@pytest.mark.parametrize(
    ("width", "cells", "degree", "level", "scheme"),
    [
        (0.006, [48, 2], 2, 0, "direct"),
        (0.006, [32, 2], 3, 0, "direct"),
        pytest.param(0.003, [13, 13], 2, 3, "full_multigrid", marks=SLOW),
    ],
)
def test_the_estimate_covers_a_narrow_well_that_is_truly_lowest(
    width, cells, degree, level, scheme
):
    domain = SQUARE | {"box": [[0, 0], [1, cells[1] / cells[0]]], "cells": cells}
    study = {"problem": "laplace", "domain": domain, "dirichlet": [], "eigenvalues": 1}
    study |= {"potential": well(0.3, 0.05, 60) + well(0.77, width, 60.5), "degree": degree}
    row = finest(run(**study, levels=[level], schemes=scheme)).iloc[0]
    assert row["value"] == pytest.approx(-(60**2), rel=1e-3)  # that of the wide well
    assert row["value"] - row["error_estimate"] < -(60.5**2)


@SLOW
def test_a_well_that_only_the_last_level_shows_is_counted_there():
    wide = "3000 * exp(-((x - 0.3)^2 + (y - 0.3)^2) / 0.08^2)"
    narrow = "30000 * exp(-((x - 0.75)^2 + (y - 0.75)^2) / 0.007^2)"
    study = {"problem": "laplace", "domain": SQUARE | {"cells": 17}, "degree": 3, "levels": [2]}
    study |= {"potential": f"-{wide} - {narrow}", "eigenvalues": 1}
    lowest = values(run(**study, schemes="direct", estimate=False))
    assert values(run(**study, schemes="xu_zhou", estimate=False)) == pytest.approx(lowest)
    assert warned(run(**study, schemes="xu_zhou", coarse=0), "the inertia does not confirm")


@pytest.mark.parametrize(
    ("problem", "key"),
    [("laplace", "density"), ("elasticity", "density"), ("maxwell", "permittivity")],
)
def test_only_a_varying_medium_hides_a_mode_and_only_on_a_coarse_level(problem, key):
    def hides(coefficient, level):
        study = {"problem": problem, "domain": SQUARE, "degree": 2, key: coefficient}
        return mode_count.may_hide_mode(hierarchy_of(**study), level, 10)

    assert not hides(100, 0)
    assert hides("1 + 99 * x", 0)
    assert not hides("1 + 99 * x", 6)


@SLOW
def test_two_chambers_change_places_on_the_level_after_the_coarse_one():
    side = 1.4307  # of a square whose lowest value lies just above the L-shaped chamber's
    square = [[3, 0.48], [3, 0], [3 + side, 0], [3 + side, side], [3, side], [3, 0.52]]
    polygon = [[0, 0], [2, 0], [2, 0.48], *square, [2, 0.52], [2, 1], [1, 1], [1, 2], [0, 2]]
    study = {"problem": "laplace", "domain": {"polygon": polygon, "maxh": 0.04}}
    solution = run(**study, eigenvalues=1, levels=[1], schemes=["two_grid", "direct"])
    assert values(solution, "two_grid") == pytest.approx(values(solution, "direct"), rel=1e-6)


@SLOW
def test_an_adapted_ladder_waits_for_a_cores_mode_that_may_pass_the_last_value(tmp_path):
    radius, diffusion = 0.1, 0.0208

    def jump_of_flux(value):
        """A radial mode is sin(k r) / r in the core, and sin(k (1 - r)) / r around it."""
        inner, outer = sqrt(value / diffusion) * radius, sqrt(value)
        phase = outer * (1 - radius)
        from_inside = diffusion * (inner * cos(inner) - sin(inner)) * sin(phase)
        return from_inside + (outer * radius * cos(phase) + sin(phase)) * sin(inner)

    core = occ.Sphere((0, 0, 0), radius)
    shell = occ.Sphere((0, 0, 0), 1) - core
    core.solids.name, shell.solids.name = "core", "shell"
    occ.Glue([shell, core]).WriteStep(file := str(tmp_path / "ball.step"))
    study = {"problem": "laplace", "domain": {"file": file}, "eigenvalues": 2, "accuracy": 1e-3}
    found = values(run(**study, diffusion={"core": diffusion, "shell": 1}))
    assert found[1] == pytest.approx(brentq(jump_of_flux, 15, 25), rel=1e-3)
