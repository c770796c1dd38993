import numpy as np
import pytest
from helpers import CUBE, LSHAPE, SQUARE, box_spectrum, finest, run, values, warned
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenladder.linalg.shifted_solver import ShiftedSolver
from eigenladder.solving.plan import make_plan
from eigenladder.solving.study_input import load_study

BOTH = ["full_multigrid", "direct"]
SIPG = {"problem": "laplace", "element": "sipg", "degree": 1, "penalty": 8, "domain": SQUARE}


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        SIPG | {"refinements": 7},
        {"problem": "steklov", "element": "sipg", "degree": 1, "domain": LSHAPE, "refinements": 7},
        {"problem": "laplace", "degree": 3, "domain": LSHAPE, "refinements": 6},
        {"problem": "laplace", "degree": 1, "domain": CUBE, "refinements": 5},
    ],
    ids=["sipg", "steklov", "cubic", "box"],
)
def test_iterations_do_not_grow_with_the_level(study):
    # Coarser levels take further steps, to search for new modes.
    rows = run(**study, eigenvalues=4).table.query("index == 1 and level > 3 and unknowns > 20000")
    assert len(rows) >= 2
    assert rows["iterations"].between(1, 6).all()
    assert rows["iterations"].is_monotonic_decreasing


def test_only_the_coarsest_level_is_factorised(monkeypatch):
    sizes, factorise = [], ShiftedSolver.factorise

    def recording(self, shift):
        sizes.append(self.a.shape[0])
        factorise(self, shift)

    monkeypatch.setattr(ShiftedSolver, "factorise", recording)
    run(**SIPG, coarse=2, refinements=5, eigenvalues=3)
    assert max(sizes) == 6 * 8**2


@settings(max_examples=12)
@given(
    st.floats(1, 5),
    st.integers(1, 14),
    st.sampled_from(["lagrange", "sipg"]),
    st.booleans(),
    st.booleans(),
)
@pytest.mark.slow
def test_algebraic_error_is_below_a_hundredth_of_the_discretisation_error(
    length, count, element, fixed, stretched
):
    domain = SQUARE | {"box": [[0, 0], [length, 1]]} | ({"cells": 3} if stretched else {})
    solution = run(
        problem="laplace",
        element=element,
        degree=1,
        domain=domain,
        dirichlet=None if fixed else [],
        levels=[4 if element == "sipg" else 5],
        eigenvalues=count,
        schemes=BOTH,
    )
    direct = values(solution, "direct")
    discretisation = np.abs(direct - box_spectrum([length, 1], count, int(fixed)))
    assert (
        np.abs(values(solution, "full_multigrid") - direct) <= 0.01 * discretisation + 1e-11
    ).all()


@pytest.mark.slow
def test_tolerance_asks_for_more():
    solution = run(
        problem="laplace",
        degree=1,
        domain=LSHAPE,
        levels=[6],
        eigenvalues=8,
        tolerance=1e-12,
        schemes=BOTH,
    )
    assert values(solution, "full_multigrid") == pytest.approx(
        values(solution, "direct"), rel=5e-12
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        pytest.param(
            {"domain": SQUARE | {"box": [[0, 0], [30, 1]]}, "levels": [4]},
            id="thin, with crowded values",
        ),
        pytest.param(
            {"domain": SQUARE | {"box": [[0, 0], [1, 1.0005]]}, "eigenvalues": 5, "levels": [6]},
            id="a cut cluster, changing order",
        ),
        pytest.param(
            {
                "domain": SQUARE,
                "dirichlet": [],
                "levels": [6],
                "coarse": 1,
                "density": "1 + 3000*exp(-3000*((x - 0.31)^2 + (y - 0.57)^2))",
            },
            id="a mode that coarse meshes cannot see",
        ),
    ],
)
def test_no_mode_is_missed(study):
    solution = run(
        **{"problem": "laplace", "degree": 1, "eigenvalues": 4, "schemes": BOTH, "verify": True}
        | study
    )
    assert values(solution, "full_multigrid") == pytest.approx(
        values(solution, "direct"), rel=1e-4, abs=1e-9
    )


def test_on_stretched_cells_it_says_that_it_factorises():
    domain = SQUARE | {"box": [[0, 0], [50, 1]], "cells": 2}
    solution = run(
        schemes="full_multigrid",
        problem="laplace",
        domain=domain,
        dirichlet=[],
        refinements=4,
        eigenvalues=3,
    )
    assert values(solution) == pytest.approx(box_spectrum([50, 1], 3, 0), rel=1e-5, abs=1e-12)
    assert warned(solution, "factorised instead")


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["full_multigrid", "two_grid"])
def test_threads_change_nothing_but_round_off(scheme):
    one, two = (
        run(threads, **SIPG, levels=[6], eigenvalues=2, schemes=scheme) for threads in (1, 2)
    )
    assert (np.abs(values(one) - values(two)) <= finest(one)["roundoff"]).all()


@pytest.mark.slow
def test_a_mode_in_a_part_without_coarse_unknowns(monkeypatch):
    monkeypatch.setattr("eigenladder.schemes.full_multigrid._SEARCHED", 0)  # as on a large mesh
    fin = [[0.51, 1], [0.51, 1.3], [0.49, 1.3], [0.49, 1]]
    solution = run(
        problem="laplace",
        degree=1,
        domain={"polygon": [[0, 0], [1, 0], [1, 1], *fin, [0, 1]], "maxh": 0.04},
        density="1 + 1000*(1 + tanh(100*(y - 1.2)))",
        eigenvalues=2,
        coarse=0,
        refinements=2,
        schemes=[*BOTH, "two_grid"],
    )
    assert values(solution, "full_multigrid") == pytest.approx(values(solution, "direct"), rel=1e-3)
    assert warned(solution, "two_grid on level 1, 2: Eigenvalue 1 disagrees with that of direct")


SLAB = {"shape": "rectangle", "regions": {"slab": [[0, 0], [0.4, 0], [0.4, 1], [0, 1]]}}


@pytest.mark.slow
@pytest.mark.parametrize(
    "study",
    [
        {"domain": SLAB, "permittivity": {"slab": 30, "background": 1}, "refinements": 3},
        {"domain": "annulus", "refinements": 2},
        {"domain": "lshape", "degree": 1, "refinements": 5, "tolerance": 1e-12},
        pytest.param({"domain": "cylinder", "refinements": 1}, marks=pytest.mark.slow),
        pytest.param({"domain": "box", "degree": 1, "refinements": 3}, marks=pytest.mark.slow),
    ],
    ids=["materials", "curved, with a hole", "tolerance", "cylinder", "box"],
)
def test_edge_elements_keep_the_gradients_out(study):
    solution = run(problem="maxwell", **study, eigenvalues=3, schemes=["full_multigrid", "direct"])
    rows, exact = finest(solution, "full_multigrid"), values(solution, "direct")
    assert rows["iterations"].min() > 0
    assert (np.abs(rows["value"] - exact) <= rows["algebraic_error"] + 1e-11 * exact).all()


@pytest.mark.slow
def test_a_long_strip_is_factorised_near_its_values():
    strip = {"shape": "rectangle", "box": [[0, 0], [300, 1]]}
    solution = run(problem="laplace", domain=strip, refinements=0, degree=4, eigenvalues=4)
    assert set(solution.table["scheme"]) == {"direct"}
    assert np.diff(values(solution)) == pytest.approx(
        np.pi**2 * np.array([3, 5, 7]) / 300**2, rel=1e-3
    )


@pytest.mark.parametrize(
    ("study", "scheme"),
    [
        ({"problem": "laplace", "refinements": 4, "eigenvalues": 50}, "direct"),
        ({"problem": "laplace", "refinements": 7, "eigenvalues": 50}, "full_multigrid"),
        ({"problem": "maxwell", "refinements": 4}, "direct"),
        ({"problem": "maxwell", "domain": "box", "refinements": 2}, "full_multigrid"),
    ],
)
def test_the_default_is_multigrid_only_for_large_levels_or_few_values(study, scheme):
    assert make_plan(load_study({"domain": "lshape"} | study)).method.schemes == (scheme,)
