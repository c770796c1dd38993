"""A mode in a soft or heavy inclusion is listed or warned of, however coarse its cells are."""

from math import pi

import pytest
from helpers import SQUARE, finest, hierarchy_of, run, values, warned

from eigenladder.solving.estimation.short_waves import may_hide_short_waves

SLOW = pytest.mark.slow
DOUBT = "waves are too short for its cells"
SHEET = SQUARE | {"box": [[0, 0], [1, 0.8]]}
TRIANGLE = {"regions": {"spot": [[0.3, 0.4], [0.34, 0.4], [0.32, 0.435]]}}


def spot(width, power=1):
    return f"exp(-(((x - 0.31)^2 + (y - 0.43)^2) / {width}^2)^{power})"


@pytest.mark.parametrize(
    "study",
    [
        {"problem": "laplace", "diffusion": f"1 - 0.998 * {spot(0.04, 4)}", "refinements": 3},
        {"problem": "elasticity", "young": f"1 - 0.9995 * {spot(0.03, 4)}", "refinements": 3},
        {"problem": "maxwell", "permittivity": f"1 + 1150 * {spot(0.01)}", "refinements": 3},
        {"problem": "laplace", "diffusion": {"spot": 0.0025, "background": 1}, "refinements": 1}
        | {"domain": SHEET | TRIANGLE},
    ],
    ids=["soft spot", "soft solid", "dielectric", "region"],
)
def test_a_level_that_cannot_show_a_mode_of_an_inclusion_says_so(study):
    assert warned(run(**{"domain": SHEET} | study), DOUBT)


@pytest.mark.parametrize(("degree", "refinements"), [(2, 1), (1, 3)])
def test_a_soft_patch_on_a_steklov_boundary_is_within_the_estimate(degree, refinements):
    """The reference is from a plain NGSolve script at degrees 4 and 6, on a graded mesh."""
    patch = [[0.3, 0.798], [0.302, 0.798], [0.302, 0.8], [0.3, 0.8]]
    study = {"problem": "steklov", "domain": SHEET | {"regions": {"patch": patch}}, "potential": 0}
    study |= {"steklov": ["top"], "diffusion": {"patch": 0.0036, "background": 1}}
    solution = run(**study, degree=degree, refinements=refinements)
    last = finest(solution).iloc[-1]
    assert last["value"] - last["error_estimate"] < 11.26 < last["value"]
    assert warned(solution, DOUBT) == (degree == 2)


def test_a_mode_above_the_listed_ones_counts_if_it_would_be_nearer():
    """The listed values are 24 and 35, and the inclusion has one at 37.8."""
    study = {"problem": "maxwell", "domain": SHEET, "permittivity": f"1 + 200 * {spot(0.03)}"}
    assert warned(run(**study, refinements=1, near=38.16, eigenvalues=2), DOUBT)


@SLOW
@pytest.mark.parametrize(
    ("study", "last_three"),
    [
        (
            {"problem": "maxwell", "permittivity": f"1 + 13000 * {spot(0.003)}"},
            [39.43215, 54.89248, 57.26590],
        ),
        (
            {"problem": "elasticity", "young": f"1 - 0.99997 * {spot(0.008, 4)}"},
            [29.10, 29.11, 36.25],
        ),
    ],
    ids=["dielectric", "soft solid"],
)
def test_our_own_mesh_lists_the_modes_of_an_inclusion(study, last_three):
    """The references are from a plain NGSolve script at degrees 5 and 7, on a graded mesh."""
    assert values(run(**study, domain=SHEET))[3:] == pytest.approx(last_three, rel=1e-3)


@pytest.mark.parametrize("dim", [2, 3])
def test_the_doubt_needs_room_for_a_mode_and_cells_too_large_for_it(dim):
    """The medium is all but uniform, so the unit cube's lowest value is dim pi^2."""
    domain = {"shape": {2: "rectangle", 3: "box"}[dim], "cells": 1}
    hierarchy = hierarchy_of(problem="laplace", domain=domain, degree=1, density="1 + x / 1000")
    lowest = dim * pi**2
    assert may_hide_short_waves(hierarchy, 0, lowest, [])
    assert not may_hide_short_waves(hierarchy, 3, lowest, [])
    assert not may_hide_short_waves(hierarchy, 0, lowest / 8, [])


def test_a_speck_too_small_for_a_mode_raises_no_doubt():
    study = {"problem": "laplace", "domain": SHEET | TRIANGLE, "refinements": 2}
    assert not run(**study, diffusion={"spot": 0.1, "background": 1}).warnings
