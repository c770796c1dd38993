import ngsolve as ng
import numpy as np
import pytest
from helpers import (
    CUBE,
    DISK,
    LSHAPE,
    SQUARE,
    STEKLOV_SQUARE,
    box_spectrum,
    finest,
    run,
    slope,
    values,
)
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import iv, ivp, jn_zeros, jnp_zeros

ELEMENTS = ["lagrange", "sipg"]
SCHEMES = ["direct", "two_grid", "multigrid", "multilevel_correction", "full_multigrid"]


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize(
    ("degree", "refinements"),
    [(3, 3), *(pytest.param(*pair, marks=pytest.mark.slow) for pair in [(1, 5), (2, 4), (4, 2)])],
)
def test_laplace_order_for_every_scheme(element, degree, refinements):
    solution = run(
        problem="laplace",
        element=element,
        degree=degree,
        domain=SQUARE,
        dirichlet=["right"],
        refinements=refinements,
        coarse=refinements - 2,
        eigenvalues=3,
        schemes=SCHEMES,
    )
    exact = np.pi**2 / 4 * np.array([1, 5, 9])
    for scheme in SCHEMES:
        assert values(solution, scheme) == pytest.approx(exact, rel=2e-3)
        if scheme != "multilevel_correction" or degree == 1:  # a step gains only the factor H^2
            assert slope(solution, exact[2], 3, scheme) == pytest.approx(2 * degree, abs=0.3)


@pytest.mark.slow
@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize(("degree", "refinements"), [(1, 5), (2, 3)])
def test_steklov_order_for_every_scheme(element, degree, refinements):
    solution = run(
        problem="steklov",
        element=element,
        degree=degree,
        domain=SQUARE,
        refinements=refinements,
        coarse=refinements - 2,
        eigenvalues=4,
        schemes=SCHEMES,
    )
    for scheme in SCHEMES:
        assert values(solution, scheme)[[0, 3]] == pytest.approx(
            list(STEKLOV_SQUARE.values()), rel=1e-3
        )
        assert slope(solution, STEKLOV_SQUARE[4], 4, scheme) == pytest.approx(2 * degree, abs=0.2)


@pytest.mark.parametrize(
    ("problem", "exact"), [("laplace", 2 * np.pi**2), ("steklov", STEKLOV_SQUARE[1])]
)
def test_postprocessing_doubles_the_order(problem, exact):
    solution = run(
        problem=problem, domain=SQUARE, refinements=5, eigenvalues=1, schemes="postprocess"
    )
    assert slope(solution, exact) > 3.6


@pytest.mark.slow
@pytest.mark.parametrize("element", ELEMENTS)
def test_every_scheme_finds_the_zero_mode_and_the_double_eigenvalue(element):
    solution = run(
        problem="laplace",
        element=element,
        domain=SQUARE,
        dirichlet=[],
        refinements=4,
        eigenvalues=4,
        schemes=SCHEMES,
        verify=True,
    )
    for scheme in SCHEMES:
        assert values(solution, scheme) == pytest.approx(
            box_spectrum([1, 1], 4, 0), rel=1e-5, abs=1e-12
        )


@pytest.mark.slow
@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize("degree", [1, 2, 3])
def test_disk(element, degree):
    common = {
        "element": element,
        "degree": degree,
        "domain": DISK,
        "refinements": 3 if degree == 1 else 2,
        "coarse": 0,
        "eigenvalues": 4,
    }
    for settings, exact in [
        ({"problem": "laplace"}, jn_zeros(2, 1)[0] ** 2),
        ({"problem": "laplace", "dirichlet": []}, jnp_zeros(2, 1)[0] ** 2),
        ({"problem": "steklov"}, ivp(2, 1) / iv(2, 1)),
    ]:
        assert slope(run(**common, **settings), exact, 4) > 2 * degree - 0.4


@pytest.mark.slow
@pytest.mark.parametrize(("element", "refinements"), [("lagrange", 3), ("sipg", 2)])
def test_box(element, refinements):
    lengths = [1, 1.1, 1.2]
    solution = run(
        problem="laplace",
        element=element,
        domain=CUBE | {"box": [[0, 0, 0], lengths]},
        refinements=refinements,
        eigenvalues=4,
    )
    assert values(solution) == pytest.approx(box_spectrum(lengths, 4), rel=3e-3)
    assert slope(solution, box_spectrum(lengths, 1)[0]) == pytest.approx(4, abs=0.3)


def test_lshape_has_a_singular_and_a_smooth_mode():
    exact = [
        9.639723844022,
        15.197251926454,
        19.739208802179,
        29.521481114145,
        31.912635957138,
        41.474509890215,
        44.948487781351,
        49.348022005447,
        49.348022005447,
    ]
    solution = run(problem="laplace", domain=LSHAPE, refinements=6, eigenvalues=9, reference=exact)
    assert values(solution) == pytest.approx(exact, rel=2e-4)
    assert slope(solution, exact[0], 1) == pytest.approx(4 / 3, abs=0.02)
    assert slope(solution, exact[2], 3) == pytest.approx(4, abs=0.02)
    estimated = solution.table.dropna(subset="error_estimate")
    assert {1, 3} <= set(finest(solution).dropna(subset="error_estimate")["index"])
    assert (estimated["error_estimate"] / estimated["error"]).between(1 / 3, 3).all()


@pytest.mark.parametrize("element", ELEMENTS)
@pytest.mark.parametrize(("domain", "lengths"), [(SQUARE, [2, 0.5]), (CUBE, [2, 0.5, 0.5])])
def test_sloshing(element, domain, lengths):
    box = [[0] * len(lengths), lengths]
    solution = run(
        problem="steklov",
        element=element,
        domain=domain | {"box": box},
        steklov="top",
        potential=0,
        refinements=1,
        eigenvalues=3,
    )
    k = np.arange(3) * np.pi / 2
    assert values(solution) == pytest.approx(k * np.tanh(k / 2), rel=1e-3, abs=1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("element", ELEMENTS)
def test_variable_coefficients(element):
    common = {
        "problem": "laplace",
        "element": element,
        "degree": 4,
        "refinements": 3,
        "eigenvalues": 3,
    }
    oscillator = run(
        **common, domain=SQUARE | {"box": [[-6, -6], [6, 6]], "cells": 3}, potential="x^2 + y^2"
    )
    assert values(oscillator) == pytest.approx([2, 4, 4], rel=1e-5)
    # -(x u')' = lambda u / x on (1, e) is a string in log x.
    string = run(
        **common,
        domain=SQUARE | {"box": [[1, 0], [np.e, 0.4]]},
        diffusion="x",
        density="1/x",
        dirichlet=["left", "right"],
    )
    assert values(string)[:2] == pytest.approx(np.pi**2 * np.array([1, 4]), rel=1e-7)


@pytest.mark.slow
@given(
    st.integers(-9, 4),
    st.sampled_from(
        [
            ({"problem": "laplace", "element": "sipg", "dirichlet": []}, 2),
            ({"problem": "steklov", "potential": 0}, 1),
            ({"problem": "maxwell"}, 2),
            ({"problem": "maxwell", "element": "lagrange"}, 2),
            ({"problem": "biharmonic"}, 4),
            ({"problem": "transmission"}, 1),
        ]
    ),
)
def test_results_do_not_depend_on_the_units(exponent, case):
    settings, power = case

    def spectrum(size):
        domain = {"shape": "lshape", "box": [[0, 0], [size, size]]}
        return values(run(**settings, domain=domain, refinements=2, eigenvalues=3)) * size**power

    assert spectrum(10.0**exponent) == pytest.approx(spectrum(1), rel=1e-8, abs=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize("element", ELEMENTS)
def test_eigenfunctions_are_normalised_grid_functions(element):
    solution = run(
        problem="laplace",
        element=element,
        domain=SQUARE,
        refinements=3,
        eigenvalues=1,
        schemes=SCHEMES,
    )
    for scheme in SCHEMES:
        u = solution.eigenfunction(1, scheme)
        exact = 2 * ng.sin(np.pi * ng.x) * ng.sin(np.pi * ng.y)
        assert isinstance(u, ng.GridFunction)
        assert ng.Integrate((u - exact) ** 2, u.space.mesh) < 1e-6
