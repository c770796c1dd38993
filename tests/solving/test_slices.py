"""Many eigenvalues, and all in an interval, against closed forms."""

from itertools import product

import ngsolve as ng
import numpy as np
import pytest
from helpers import CUBE, DISK, SQUARE, finest, hierarchy_of, run, values
from scipy.sparse import block_diag
from scipy.special import jn_zeros

from eigenladder import StudyError
from eigenladder.linalg.eigen.slicing import Places, slice_of
from eigenladder.linalg.pencil import Pencil
from eigenladder.solving import slices

SLOW = pytest.mark.slow
LAPLACE = {"problem": "laplace", "domain": SQUARE}
OF_SQUARE = np.sort([m * m + n * n for m, n in product(range(1, 80), repeat=2)])


@SLOW
@pytest.mark.parametrize("count", [170, 1000])
def test_a_rectangle(count):
    solution = run(
        2, problem="laplace", domain=SQUARE | {"box": [[0, 0], [2, 1]]}, eigenvalues=count
    )
    exact = np.sort([m * m / 4 + n * n for m, n in product(range(1, 120), repeat=2)])[:count]
    assert values(solution) / np.pi**2 == pytest.approx(exact, rel=5e-5)
    assert list(finest(solution)["index"]) == list(range(1, count + 1))
    assert len(repr(solution).splitlines()) < 40


@SLOW
def test_the_disk():
    zeros = [np.repeat(jn_zeros(m, 40), 1 + (m > 0)) for m in range(100)]
    found = values(run(2, problem="laplace", domain=DISK, eigenvalues=1000))
    assert found == pytest.approx(np.sort(np.concatenate(zeros))[:1000] ** 2, rel=5e-5)


@SLOW
def test_maxwell_in_a_box():
    waves = [k for k in product(range(7), repeat=3) for _ in range(np.count_nonzero(k) - 1)]
    exact = np.sort(np.square(waves).sum(axis=1))[:120]
    found = values(run(2, problem="maxwell", domain=CUBE, eigenvalues=120, degree=7, levels=[0]))
    assert found / np.pi**2 == pytest.approx(exact, rel=5e-3)


@SLOW
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"accuracy": 1e-7},
        {"degree": 7, "refinements": 2},
        {"schemes": "slepc"},
        {"schemes": "slepc", "ranks": 2},
    ],
    ids=str,
)
def test_an_interval_whose_ends_are_multiple_values(settings):
    rows = finest(run(**LAPLACE, between=["50 * pi^2", "65 * pi^2"], **settings))
    inside = np.flatnonzero((OF_SQUARE >= 50) & (OF_SQUARE <= 65))
    assert list(rows["index"]) == list(inside + 1)
    assert list(rows["value"] / np.pi**2) == pytest.approx(OF_SQUARE[inside], rel=1e-5)


def test_a_value_just_outside_is_left_out():
    rows = finest(run(**LAPLACE, between=[0, 5 * np.pi**2 * (1 - 1e-6)], degree=8, levels=[1]))
    assert list(rows["index"]) == [1]


def test_an_empty_interval():
    solution = run(**LAPLACE, between=[25, 45])
    assert solution.table.empty and "No eigenvalue lies" in repr(solution)


@SLOW
@pytest.mark.parametrize(
    "study",
    [
        {"problem": "laplace", "dirichlet": []},
        {"problem": "laplace", "periodic": [["left", "right"]], "wavevector": [1, 0]},
        {"problem": "steklov", "domain": SQUARE | {"box": [[0, 0], [30, 0.5]]}},
        {"problem": "maxwell", "magnetic": ["top", "bottom"]},
        {"problem": "biharmonic"},
        {"problem": "elasticity", "dirichlet": []},
    ],
    ids=lambda study: study["problem"],
)
def test_slices_agree_with_one_lanczos_run(monkeypatch, study):
    levels = [1 if study["problem"] == "steklov" else 2]
    study = {"domain": SQUARE, "degree": 4, "levels": levels, "eigenvalues": 30} | study
    whole = values(run(**study, schemes="direct"))
    monkeypatch.setattr(slices, "MANY", 10)
    assert values(run(**study, schemes="direct")) == pytest.approx(whole, rel=1e-9, abs=1e-8)


def test_a_cluster_wider_than_a_block_is_taken_whole():
    one = hierarchy_of(**LAPLACE, degree=3, levels=[1]).pencil(1)
    a, b = (block_diag([matrix] * 20, "csr") for matrix in (one.a, one.b))
    modes = slice_of(Pencil(a, b, one.scale), Places(65, 70))
    assert list(modes.index) == list(range(61, 81))
    assert modes.vectors.T @ (b @ modes.vectors) == pytest.approx(np.eye(20), abs=1e-7)


@SLOW
def test_vectors_that_were_not_kept_are_computed_again(monkeypatch):
    monkeypatch.setattr(slices, "_KEPT_ENTRIES", 0)
    solution = run(**LAPLACE, between=[1000, 1100])
    row = solution.table.iloc[2]
    u = solution.eigenfunction(row["index"])
    energy = ng.Integrate(ng.grad(u) * ng.grad(u), u.space.mesh, order=20)
    assert energy == pytest.approx(row["value"], rel=1e-9)


@SLOW
def test_accuracy_for_many_values():
    found = values(run(2, **LAPLACE, eigenvalues=300, accuracy=1e-6))
    assert found / np.pi**2 == pytest.approx(OF_SQUARE[:300], rel=1e-6)


@pytest.mark.parametrize(
    "settings",
    [{"eigenvalues": 6}, {"between": [2, 1]}, {"problem": "transmission"}, {"schemes": "two_grid"}],
    ids=str,
)
def test_refusals(settings):
    with pytest.raises(StudyError, match="between: "):
        run(**LAPLACE | {"between": [1, 2]} | settings)
