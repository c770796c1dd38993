"""Closed forms in 50 digits, against what the checker proves of the domain as it was typed."""

import json
from decimal import Decimal
from fractions import Fraction
from itertools import product

import pytest
from flint import arb, ctx
from helpers import SQUARE, finest, run
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenladder import StudyError
from eigenladder.cli import main

# Cosines and sines that are decimals, so that a turned rectangle is one exactly.
TURNS = [("1", "0"), ("0.6", "0.8"), ("-0.28", "0.96"), ("0.936", "-0.352")]


@pytest.fixture(autouse=True)
def fifty_digits():
    with ctx.workdps(50):
        yield


def claims_of(solution, folder):
    solution.write_certificate(folder / "proof.json")
    assert main(["check", str(folder / "proof.json")]) == 0
    claims, rows = json.loads((folder / "proof.json").read_text())["claims"], finest(solution)
    assert [float(claim["upper"]) for claim in claims] == list(rows["upper"])
    assert [float(claim["lower"]) for claim in claims] == list(rows["lower"])
    return claims


def assert_holds(claims, exact, width):
    for claim, value in zip(claims, sorted(exact, key=float), strict=False):
        lower, upper = arb(claim["lower"]), arb(claim["upper"])
        assert lower <= value <= upper
        assert upper - lower < width


@pytest.mark.slow
@settings(max_examples=16)
@given(
    length=st.sampled_from(["1", "1.3", "6", "25"]),
    turn=st.sampled_from([None, *TURNS]),
    offset=st.sampled_from(["0", "-0.7", "1000.1"]),
    exponent=st.integers(-9, 5),
    is_fixed=st.booleans(),
)
def test_rectangles_turned_moved_and_scaled(
    tmp_path_factory, length, turn, offset, exponent, is_fixed
):
    unit, (cos, sin) = Decimal(10) ** exponent, map(Decimal, turn or TURNS[0])
    plain = [(0, 0), (Decimal(length), 0), (Decimal(length), 1), (0, 1)]
    corners = [
        [float(unit * (Decimal(offset) + own)) for own in (cos * x - sin * y, sin * x + cos * y)]
        for x, y in plain
    ]
    domain = {"polygon": corners} if turn else SQUARE | {"box": corners[::2]}
    study = {"domain": domain, "eigenvalues": 2} | ({} if is_fixed else {"dirichlet": []})
    solution = run(
        problem="laplace", **study, degree=9, refinements=1, schemes="direct", bounds=True
    )
    waves = product(range(is_fixed, 4), repeat=2)
    exact = [((m / arb(length)) ** 2 + n * n) * (arb.pi() / arb(str(unit))) ** 2 for m, n in waves]
    claims = claims_of(solution, tmp_path_factory.mktemp("proof"))
    assert_holds(claims, exact, 1e-8 / float(unit) ** 2)


def root(function, low, high):
    low, high = arb(low), arb(high)
    for _ in range(120):
        middle = ((low + high) / 2).mid()
        low, high = (middle, high) if function(middle) * function(low) > 0 else (low, middle)
    return low


@pytest.mark.parametrize("c", ["2.5", "-3"])
@pytest.mark.slow
def test_robin_sides_of_either_sign(tmp_path, c):
    study = {"domain": SQUARE, "dirichlet": "left", "robin": {"right": float(c)}, "eigenvalues": 1}
    solution = run(problem="laplace", **study, accuracy=1e-9, bounds=True)
    if float(c) > 0:
        exact = root(lambda k: k * k.cos() + arb(c) * k.sin(), 1, 3) ** 2
    else:
        exact = -(root(lambda k: k * k.cosh() + arb(c) * k.sinh(), 1, 4) ** 2)
    assert_holds(claims_of(solution, tmp_path), [exact], 1e-8)


def test_a_well_in_one_region(tmp_path):
    domain = SQUARE | {"regions": {"west": [[0, 0], [0.3, 0], [0.3, 1], [0, 1]]}}
    study = {"domain": domain, "dirichlet": [], "potential": {"west": -20, "background": 0}}
    solution = run(problem="laplace", **study, eigenvalues=1, accuracy=1e-9, bounds=True)

    def mismatch(value):
        inside, outside = (value + 20).sqrt(), (-value).sqrt()
        return inside * (arb("0.3") * inside).tan() - outside * (arb("0.7") * outside).tanh()

    assert_holds(claims_of(solution, tmp_path), [root(mismatch, -19, -1)], 1e-8)


@pytest.mark.parametrize("potential", [100_000, -100_000])
@pytest.mark.slow
def test_a_large_constant_potential_costs_no_digits(tmp_path, potential):
    study = {"domain": SQUARE, "potential": potential, "eigenvalues": 2}
    solution = run(problem="laplace", **study, degree=9, refinements=1, bounds=True)
    assert_holds(
        claims_of(solution, tmp_path), [potential + k * arb.pi() ** 2 for k in (2, 5)], 1e-9
    )


@pytest.mark.slow
def test_a_slanted_polygon_with_mixed_conditions(tmp_path):
    domain = {"polygon": [[0, 0], [1.3, 0.1], [1.1, 0.9], [0.6, 0.7], [-0.1, 1.2]]}
    study = {"domain": domain, "dirichlet": ["side1", "side3"], "eigenvalues": 3}
    solution = run(problem="laplace", **study, accuracy=1e-8, bounds=True)
    for claim in claims_of(solution, tmp_path):
        assert 0 < float(claim["upper"]) / float(claim["lower"]) - 1 < 1e-8


def triangle_with_a_region(height):
    corners = [[0, 0], [0.6666667, 0], [0.3333333, height]]
    domain = {"polygon": [[0, 0], [1, 0], [0.5, 0.8660254]], "regions": {"r": corners}}
    study = {"domain": domain, "density": {"r": 2, "background": 1}, "eigenvalues": 1}
    return run(problem="laplace", **study, refinements=0, degree=4, bounds=True)


def test_a_corner_just_beyond_the_outline(tmp_path):
    assert claims_of(triangle_with_a_region(0.5773503), tmp_path)


def test_corners_nearer_than_the_meshers_tolerance_are_stated_as_typed(tmp_path):
    wedge = [[-1, -1], [1, -1], [1, -1e-8], [0, 0], [1, 1e-8], [1, 1], [-1, 1]]
    study = {"domain": {"polygon": wedge}, "eigenvalues": 1, "refinements": 0}
    run(problem="laplace", **study, bounds=True).write_certificate(tmp_path / "proof.json")
    sides = json.loads((tmp_path / "proof.json").read_text())["problem"]["sides"]
    starts = [[float(Fraction(x)) for x in side["corners"][0]] for side in sides]
    assert sorted(starts) == sorted(wedge)


def test_a_sliver_that_the_mesher_would_close_is_refused():
    with pytest.raises(StudyError, match="a gap or a film of width"):
        triangle_with_a_region(0.5773502)
