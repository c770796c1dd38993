"""No true eigenvalue may ever lie outside its interval."""

from decimal import Decimal
from functools import partial
from itertools import product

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
    hierarchy_of,
    run,
)
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenladder import StudyError
from eigenladder.bounds.enclosures import enclose
from eigenladder.linalg.eigen.spectrum import first_modes
from eigenladder.report.numbers import outwards
from eigenladder.solving.bounds_step import statement_of

SLIT = SQUARE | {"box": [[-1, -1], [1, 1]], "slits": {"cut": [[0, 0], [1, 0]]}}
SIDES = {
    2: [("left", "right"), ("bottom", "top")],
    3: [("left", "right"), ("front", "back"), ("bottom", "top")],
}


def assert_enclosed(solution, exact, digits=15):
    rows = solution.table.dropna(subset="lower")
    known = np.take(exact, rows["index"] - 1)
    slack = 10.0**-digits * known
    assert len(rows)
    assert (rows["lower"] <= known + slack).all()
    assert (known - slack <= rows["upper"]).all()


def widths(solution):
    rows = finest(solution)
    return ((rows["upper"] - rows["lower"]) / rows["upper"].clip(lower=0.3)).to_numpy()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "accuracy", "exact"),
    [
        (
            {"problem": "laplace", "domain": LSHAPE},
            1e-10,
            [
                9.639723844022,
                15.197251926454,
                2 * np.pi**2,
                29.521481114145,
                31.912635957138,
                41.474509890215,
            ],
        ),
        ({"problem": "laplace", "domain": SLIT}, 1e-8, [8.3713297112]),
        (
            {"problem": "steklov", "domain": LSHAPE, "potential": 0},
            1e-8,
            [0, 0.387215494211, 0.795948105347],
        ),
        ({"problem": "maxwell", "domain": LSHAPE}, 1e-6, [1.47562182397, 3.53403136679, np.pi**2]),
        pytest.param(
            {"problem": "laplace", "domain": CUBE},
            1e-4,
            box_spectrum([1, 1, 1], 2),
            marks=pytest.mark.slow,
        ),
    ],
    ids=["L-shape", "slit", "Steklov", "Maxwell, in a cluster", "cube, in a cluster"],
)
def test_with_accuracy_the_digits_are_proved(study, accuracy, exact):
    solution = run(**study, accuracy=accuracy, bounds=True, eigenvalues=len(exact))
    assert not solution.warnings
    assert widths(solution).max() <= accuracy
    assert_enclosed(solution, exact, digits=12)


@pytest.mark.slow
@given(
    lengths=st.lists(st.floats(0.5, 2), min_size=2, max_size=3),
    walls=st.lists(st.booleans(), min_size=6, max_size=6),
    exponent=st.integers(-6, 4),
    degree=st.integers(1, 4),
    count=st.integers(1, 5),
    materials=st.tuples(st.floats(0.1, 10), st.sampled_from([0, 3, 300]), st.floats(0.1, 10)),
    element=st.sampled_from(["lagrange", "sipg"]),
)
def test_rectangles_and_boxes(lengths, walls, exponent, degree, count, materials, element):
    unit, dim, (a, v, rho) = 10.0**exponent, len(lengths), materials
    fixed = [side for side, is_fixed in zip(np.ravel(SIDES[dim]), walls, strict=False) if is_fixed]
    waves = [
        (np.arange(6) + sum(s in fixed for s in pair) / 2) * np.pi / n
        for pair, n in zip(SIDES[dim], lengths, strict=True)
    ]
    exact = np.sort([(a * np.square(k).sum() + v) / rho / unit**2 for k in product(*waves)])
    domain = {
        "shape": "rectangle" if dim == 2 else "box",
        "box": [[0] * dim, [unit * n for n in lengths]],
        "cells": 1,
    }
    study = {
        "diffusion": a,
        "potential": v / unit**2,
        "density": rho,
        "dirichlet": fixed,
        "element": element,
    }
    levels = 2 if degree == 1 or dim == 2 else 1
    solution = run(
        problem="laplace",
        domain=domain,
        degree=degree,
        refinements=levels,
        eigenvalues=count,
        schemes="direct",
        bounds=True,
        **study,
    )
    assert_enclosed(solution, exact)


@given(st.booleans(), st.booleans(), st.integers(1, 5), st.integers(1, 7), st.integers(-3, 3))
@pytest.mark.slow
def test_triangles(is_equilateral, is_fixed, degree, count, exponent):
    pairs = [(m, n) for m, n in product(range(is_fixed, 9), repeat=2)]
    if is_equilateral:
        corners, exact = (
            [[0, 0], [1, 0], [0.5, np.sqrt(0.75)]],
            [16 / 9 * (m * m + m * n + n * n) for m, n in pairs],
        )
    else:
        corners, exact = (
            [[0, 0], [1, 0], [0, 1]],
            [m * m + n * n for m, n in pairs if m >= n + is_fixed],
        )
    domain = {"polygon": (10.0**exponent * np.array(corners)).tolist()}
    free = {} if is_fixed else {"dirichlet": []}
    solution = run(
        problem="laplace",
        domain=domain,
        degree=degree,
        refinements=1,
        eigenvalues=count,
        bounds=True,
        **free,
    )
    assert_enclosed(solution, np.pi**2 * np.sort(exact) / 100.0**exponent)


@pytest.mark.slow
@given(
    st.floats(0.3, 2),
    st.integers(1, 4),
    st.integers(1, 4),
    st.sampled_from([0, 2]),
    st.floats(0.2, 5),
)
def test_sloshing(depth, degree, count, potential, density):
    domain = SQUARE | {"box": [[0, 0], [1, depth]]}
    study = {"steklov": "top", "potential": potential, "density": density, "eigenvalues": count}
    solution = run(
        problem="steklov",
        domain=domain,
        degree=degree,
        refinements=2,
        schemes="direct",
        bounds=True,
        **study,
    )
    k = np.sqrt((np.arange(5) * np.pi) ** 2 + potential)
    assert_enclosed(solution, k * np.tanh(k * depth) / density)


@pytest.mark.slow
def test_two_materials_and_the_order_of_the_width():
    """Two strips with a rho = 1: a string with matched impedance, of optical length 3/2."""
    domain = SQUARE | {"regions": {"east": [[0.5, 0], [1, 0], [1, 1], [0.5, 1]]}}
    materials = {
        "diffusion": {"east": 0.5, "background": 1},
        "density": {"east": 2, "background": 1},
    }
    solution = run(
        problem="laplace",
        domain=domain,
        dirichlet=["left", "right"],
        **materials,
        eigenvalues=1,
        refinements=3,
        bounds=True,
    )
    assert_enclosed(solution, [(np.pi / 1.5) ** 2])
    last = (solution.table["upper"] - solution.table["lower"]).tail(2).to_numpy()
    assert np.log2(last[0] / last[1]) == pytest.approx(4, abs=0.3)


def test_steklov_with_a_potential():
    rows = finest(
        run(problem="steklov", domain=SQUARE, eigenvalues=4, degree=5, refinements=0, bounds=True)
    )
    for index, exact in STEKLOV_SQUARE.items():
        assert (
            exact * (1 - 1e-8)
            < rows["lower"].iloc[index - 1]
            <= exact
            <= rows["upper"].iloc[index - 1]
        )


@pytest.fixture(scope="module")
def square():
    own = hierarchy_of(problem="laplace", domain=SQUARE, degree=4, refinements=2, eigenvalues=4)
    statement = statement_of(own, own.discretisation.scalar_equivalent(), 2)
    enclosed = partial(enclose, statement, own.fields(2).spaces[0], own.pencil(2))
    vectors = first_modes(own.pencil(2), 8).vectors
    return enclosed, vectors, enclosed(vectors)


@pytest.mark.slow
@given(st.integers(0, 99), st.floats(-6, 1), st.sampled_from([None, 0, 1, 2, 3, 4, 5]))
def test_spoiled_vectors_give_wider_bounds_and_never_false_ones(square, seed, exponent, removed):
    (enclosed, vectors, sound), exact = square, box_spectrum([1, 1], 4)
    spoiled = vectors + 10**exponent * np.random.default_rng(seed).standard_normal(vectors.shape)
    found = enclosed(spoiled if removed is None else np.delete(spoiled, removed, 1))
    assert (found.lower <= exact).all()
    assert (exact <= found.upper).all()
    assert (found.upper - found.lower).max() > (sound.upper - sound.lower).max() / 2
    assert found.weakness or removed not in (0, 1, 2, 3)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"domain": DISK}, "straight cells"),
        ({"density": "1 + x"}, "density must be constant on each region"),
        ({"problem": "biharmonic"}, "no theorem here covers biharmonic"),
        ({"problem": "maxwell", "domain": CUBE}, "only in the plane"),
    ],
)
def test_what_the_theorem_does_not_cover_is_refused(study, message):
    with pytest.raises(StudyError, match=f"bounds: .*{message}"):
        hierarchy_of(**{"problem": "laplace", "domain": SQUARE, "bounds": True} | study)


def test_a_bound_that_was_not_proved_is_said_in_words():
    solution = run(
        problem="laplace",
        domain=SQUARE,
        robin={"left": -30},
        refinements=1,
        eigenvalues=1,
        bounds=True,
    )
    assert finest(solution)["lower"].item() == -np.inf
    assert "none proved" in repr(solution)


@settings(max_examples=500)
@given(st.floats(allow_nan=False), st.floats(allow_nan=False))
def test_any_printed_interval_holds_the_proved_one(first, second):
    lower, upper = sorted([first, second])
    low, high = outwards(lower, upper)
    assert low == "none proved" if np.isinf(lower) else Decimal(low) <= Decimal(lower)
    assert high == "none proved" if np.isinf(upper) else Decimal(high) >= Decimal(upper)


@given(st.floats(-1e12, 1e12), st.floats(1e-13, 10))
def test_printed_bounds_are_rounded_outwards(lower, share):
    upper = lower + share * (abs(lower) + 1e-9)
    low, high = map(Decimal, outwards(lower, upper))
    assert low <= Decimal(lower) <= Decimal(upper) <= high
    assert high - low <= Decimal(1.2 * (upper - lower))


@pytest.mark.slow
def test_a_long_strip_has_a_gap_far_above_its_first_value():
    strip = {"shape": "rectangle", "box": [[0, 0], [50, 1]]}
    solution = run(problem="laplace", domain=strip, eigenvalues=1, accuracy=1e-8, bounds=True)
    assert not solution.warnings
    assert_enclosed(solution, [np.pi**2 * (1 + 1 / 50**2)])


@pytest.mark.slow
def test_fifty_values():
    solution = run(problem="laplace", domain=SQUARE, eigenvalues=50, accuracy=1e-6, bounds=True)
    assert not solution.warnings
    assert_enclosed(solution, box_spectrum([1, 1], 50))
