import numpy as np
import pandas as pd
import pytest
from helpers import SQUARE, finest, run
from hypothesis import given, settings
from hypothesis import strategies as st

from eigenladder.analysis.rates import with_rates


def rates_of(errors, nominal, roundoff=1e-15):
    table = pd.DataFrame(
        {
            "scheme": "direct",
            "index": 1,
            "level": range(len(errors)),
            "value": 1 + errors,
            "value_imag": 0.0,
            "roundoff": roundoff,
            "algebraic_error": np.nan,
        }
    )
    return with_rates(table, nominal, [1])


def test_a_pure_power_is_extrapolated_exactly():
    last = rates_of(0.1 * 2 ** (-4 / 3 * np.arange(4)), nominal=2).iloc[-1]
    assert (last["order"], last["error_order"]) == pytest.approx((4 / 3, 4 / 3))
    assert last["extrapolated"] == pytest.approx(1, abs=1e-14)
    assert last["error_estimate"] == pytest.approx(last["error"])


@pytest.mark.slow
@settings(max_examples=150)
@given(st.sampled_from([2, 4, 6]), st.floats(-7, 1), st.sampled_from([-1, 1]))
def test_a_hidden_singular_term_leaves_estimates_sound_or_withheld(nominal, exponent, sign):
    levels = np.arange(6)
    errors = 2.0 ** (-nominal * levels) + sign * 10**exponent * 2 ** (-4 / 3 * levels)
    given_out = rates_of(errors, nominal).dropna(subset="error_estimate")
    assert (given_out["error_estimate"] / given_out["error"]).between(1 / 3, 3).all()


def test_round_off_is_named_in_place_of_an_order():
    last = rates_of(np.array([1e-6, 1e-9, 2e-12, -1e-12]), nominal=8, roundoff=1e-12).iloc[-1]
    assert last["remark"] == "round-off"
    assert last[["order", "error_order", "error_estimate"]].isna().all()


def test_an_erratic_sequence_gets_no_estimate():
    rates = rates_of(np.array([0.5, 0.1, 0.12, 0.02, 0.019]), nominal=2)
    assert rates["error_estimate"].isna().all()
    assert rates["remark"].iloc[-1] == "not asymptotic"


@pytest.mark.slow
def test_two_grid_does_not_pass_its_stagnation_off_as_convergence():
    solution = run(
        problem="laplace",
        degree=1,
        domain=SQUARE,
        coarse=1,
        refinements=6,
        eigenvalues=3,
        schemes="two_grid",
    )
    assert finest(solution)["remark"].iloc[2] == "scheme error dominates"
