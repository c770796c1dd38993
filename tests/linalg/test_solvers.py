"""The linear algebra on pencils whose spectra are known by construction."""

from functools import partial

import numpy as np
import pytest
import scipy.sparse as sp
from helpers import CUBE, SQUARE, hierarchy_of, run, values, warned
from hypothesis import given
from hypothesis import strategies as st

from eigenladder import SolverError
from eigenladder.linalg.eigen.arnoldi import ArnoldiSearch
from eigenladder.linalg.eigen.lanczos import LanczosSearch, Slack
from eigenladder.linalg.eigen.mode_identity import tracked
from eigenladder.linalg.eigen.spectrum import first_modes
from eigenladder.linalg.inertia import confirm_count, eigenvalues_below
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil, Symmetry
from eigenladder.linalg.selection import Near, Wanted
from eigenladder.linalg.shifted_solver import ShiftedSolver
from eigenladder.machine import backends
from eigenladder.machine.work import WORK


def diagonal_pencil(spectrum, **options):
    weights = 1 + np.arange(len(spectrum)) % 3
    a, b = (
        sp.diags_array(entries, format="csr", dtype=float)
        for entries in (spectrum * weights, weights)
    )
    return Pencil(a, b, scale=1.0, **options)


def test_spare_factors_serve_once_and_only_at_their_shift():
    pencil = diagonal_pencil(1.0 + np.arange(5))
    stale, spare = (ShiftedSolver(pencil, pencil.shift + offset) for offset in (2.5, 0))
    pencil.spare_solvers.extend([stale, spare])
    assert (stale.is_definite, spare.is_definite) == (False, True)
    assert ShiftedSolver.at_shift_of(pencil) is spare
    assert ShiftedSolver.at_shift_of(pencil) not in (stale, spare)


@pytest.mark.slow
@given(st.floats(0, 300), st.sampled_from([1e4, 1e7, -1e9]), st.sampled_from(Symmetry))
def test_near_finds_the_nearest_of_crowded_values(offset, constant, symmetry):
    spectrum, target = constant + np.arange(300.0), constant + offset
    pencil = diagonal_pencil(spectrum, symmetry=symmetry)
    found = first_modes(pencil, 2, Wanted(near=Near(target, np.asarray))).values
    assert np.abs(found - target) == pytest.approx(np.sort(np.abs(spectrum - target))[:2], abs=5e-3)


@given(st.lists(st.integers(1, 6), min_size=3, max_size=5), st.integers(1, 12))
def test_no_copy_of_a_multiple_eigenvalue_is_missed(multiplicities, count):
    spectrum = np.append(
        np.repeat(1.0 + np.arange(len(multiplicities)), multiplicities), 8 + np.arange(300)
    )
    assert first_modes(diagonal_pencil(spectrum), count).values[:count] == pytest.approx(
        spectrum[:count]
    )
    pencil = diagonal_pencil(spectrum, symmetry=Symmetry.OF_A)
    found = ArnoldiSearch(pencil, 0.0).nearest(count)
    assert found.values[:count] == pytest.approx(spectrum[:count])
    assert found.left.T @ (pencil.b @ found.vectors) == pytest.approx(
        np.eye(len(found.values)), abs=1e-7
    )


def test_one_ordering_serves_several_shifts():
    pencil = hierarchy_of(problem="laplace", domain=SQUARE, refinements=5).pencil(5)
    solver, rhs = ShiftedSolver(pencil, 0.0), np.ones(pencil.size)
    for shift in (30.0, 200.0):
        solver.factorise(shift)
        assert (pencil.a - shift * pencil.b) @ solver.solve(rhs) == pytest.approx(rhs)
        assert solver._ldl is not None


def test_inertia_exposes_a_missed_eigenvalue():
    pencil = diagonal_pencil(np.array([1.0, 2, 2, 3, 4]))
    assert eigenvalues_below(pencil, 2.5) == 3
    confirm_count(pencil, Modes(np.array([1.0, 2]), np.empty((5, 2))), np.zeros(2))
    with pytest.raises(SolverError, match=r"3 eigenvalues below.*only 2"):
        confirm_count(pencil, Modes(np.array([1.0, 2, 3]), np.empty((5, 3))), np.zeros(3))


def test_mixed_modes_are_separated_and_collapsed_ones_refused():
    pencil = diagonal_pencil(np.array([1.0, 1.001, 5]))
    start = Modes(np.array([1.0, 1.001]), np.eye(3)[:, :2])
    mixed = tracked(pencil, start, Modes(np.ones(2), np.array([[1, 0.5], [0, 1], [0, 0]])))
    assert mixed.values == pytest.approx([1, 1.001], rel=1e-12)
    with pytest.raises(SolverError, match="1 and 2 fell onto one mode"):
        tracked(pencil, start, Modes(np.ones(2), np.array([[1, 1], [0, 0.01], [0, 0]])))


@pytest.mark.slow
@pytest.mark.parametrize("scheme", ["two_grid", "multigrid", "multilevel_correction"])
def test_a_coarse_mesh_too_coarse_is_reported(scheme):
    common = {
        "problem": "laplace",
        "degree": 1,
        "domain": SQUARE,
        "refinements": 4,
        "schemes": [scheme, "direct"],
    }
    assert warned(run(**common, coarse=1, eigenvalues=2), "too coarse")
    sound = run(**common, coarse=3, eigenvalues=6)
    assert sound.warnings == []
    assert values(sound, scheme) == pytest.approx(values(sound, "direct"), rel=1e-3)


@pytest.mark.parametrize("error", [0, 1e-3, 10])
@pytest.mark.parametrize("removed", range(5))
def test_verify_notices_each_removed_mode(removed, error):
    """The seventh value fills the gap, as it would for a solver that had missed one."""
    pencil = hierarchy_of(problem="laplace", domain=SQUARE, refinements=3).pencil(3)
    modes = first_modes(pencil, 7)
    confirm_count(pencil, modes.take(slice(6)), np.full(6, 1e-3))
    with pytest.raises(SolverError, match="verify"):
        confirm_count(pencil, modes.take(np.delete(np.arange(7), removed)), np.full(6, error))


def test_verify_fails_where_the_errors_hide_the_gaps():
    density = "1 + 3000 * exp(-((x - 0.06)^2 + (y - 0.06)^2) / 0.0004)"
    study = {"problem": "laplace", "domain": SQUARE, "degree": 1, "eigenvalues": 4, "coarse": 1}
    with pytest.raises(SolverError, match="verify"):
        run(**study, density=density, levels=[5], schemes="two_grid", verify=True)


def test_slack_saves_solves_and_keeps_its_promise():
    pencil = hierarchy_of(problem="laplace", domain=CUBE, degree=7, refinements=0).pencil(0)

    def solved(slack):
        before = WORK.multiplications
        values = first_modes(pencil, 6, symmetric_search=partial(LanczosSearch, slack=slack)).values
        return values, WORK.multiplications - before

    (exact, work), (rough, less_work) = solved(Slack()), solved(Slack(error=1e-8, guards=2))
    assert exact[:4] / np.pi**2 == pytest.approx([3, 6, 6, 6], rel=1e-5)
    assert rough[:4] == pytest.approx(exact[:4], rel=1e-8)
    assert rough[4:6] == pytest.approx(exact[4:6], rel=1e-3)
    assert less_work < work


@pytest.mark.parametrize("shift", [0.0, 70.0])
def test_a_small_full_matrix_is_solved_whether_definite_or_not(shift):
    pencil = hierarchy_of(problem="laplace", domain=CUBE, degree=7, refinements=0).pencil(0)
    assert backends.factorises_densely(pencil.size, pencil.a.nnz)
    x = np.random.default_rng(0).standard_normal((pencil.size, 3))
    rhs = pencil.a @ x - shift * (pencil.b @ x)
    assert ShiftedSolver(pencil, shift).solve(rhs) == pytest.approx(x, abs=1e-9)
