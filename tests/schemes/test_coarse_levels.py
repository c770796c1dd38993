"""The order of the schemes' own errors in H, and the errors of eigenfunctions."""

import numpy as np
import pytest
from helpers import LSHAPE, SQUARE, finest, run, values

from eigenladder import StudyError

SIPG = {"problem": "laplace", "element": "sipg", "degree": 1, "penalty": 8, "dirichlet": "right"}


@pytest.mark.slow
def test_two_grid_has_order_8_in_the_coarse_size_and_xu_zhou_4():
    levels = {"coarse": [0, 1, 2, 3], "levels": [5], "domain": SQUARE | {"cells": 4}}
    solution = run(**SIPG, **levels, eigenvalues=1, schemes=["two_grid", "xu_zhou"])
    for scheme, order in (("two_grid", 8), ("xu_zhou", 4)):
        orders = finest(solution, scheme)["coarse_order"].dropna()
        assert list(orders) == pytest.approx([order] * 3, rel=0.07)
    assert "How coarse H may be" in repr(solution)


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        {"problem": "laplace", "degree": 1},
        {"problem": "maxwell", "degree": 1},
        {"problem": "transmission", "domain": SQUARE | {"cells": 4}, "coarse": [0, 1]},
    ],
    ids=lambda study: study["problem"],
)
def test_the_measured_distance_is_that_of_the_values(study):
    common = {"domain": SQUARE, "coarse": [1, 2], "levels": [3], "eigenvalues": 1}
    solution = run(**common | study, schemes=["xu_zhou", "direct"])
    distances = np.abs(values(solution) - values(solution, "direct"))
    assert list(finest(solution)["algebraic_error"]) == pytest.approx(distances, rel=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "energy", "l2"),
    [
        ({"problem": "laplace", "domain": SQUARE}, 1, 2),  # with a double value
        ({"problem": "laplace", "domain": SQUARE, "element": "sipg"}, 1, 2),
        ({"problem": "steklov", "domain": SQUARE}, 1, 2),
        ({"problem": "maxwell", "domain": SQUARE}, 1, 1),
        ({"problem": "elasticity", "domain": SQUARE | {"cells": 4}, "eigenvalues": 1}, 1, 2),
    ],
)
def test_orders_of_smooth_eigenfunctions(study, energy, l2):
    rows = finest(
        run(**{"eigenvalues": 3} | study, degree=1, levels=[2, 3], eigenfunction_errors=True)
    )
    assert list(rows["energy_order"]) == pytest.approx([energy] * len(rows), abs=0.12)
    assert list(rows["l2_order"]) == pytest.approx([l2] * len(rows), abs=0.2)


def test_the_error_of_a_singular_eigenfunction_is_the_root_of_its_values():
    study = {"domain": LSHAPE, "eigenvalues": 1, "reference": [9.6397238440219]}
    row = finest(run(problem="laplace", **study, levels=[2, 3], eigenfunction_errors=True)).iloc[0]
    assert row["energy_order"] == pytest.approx(2 / 3, abs=0.05)
    assert row["energy_error"] ** 2 == pytest.approx(row["error"] / row["value"], rel=0.02)


@pytest.mark.parametrize(
    "settings",
    [
        {"coarse": []},
        {"coarse": [0, "a"]},
        {"accuracy": 1e-3},
        {"levels": [1]},
        {"schemes": "direct"},
    ],
)
def test_lists_that_are_refused(settings):
    study = {"problem": "laplace", "domain": SQUARE, "schemes": "two_grid", "coarse": [0, 1]}
    with pytest.raises(StudyError, match="coarse: "):
        run(**study | settings, eigenvalues=1)
