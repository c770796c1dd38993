"""What the figures say is true of their study."""

from math import nan

import pandas as pd
import pytest
from helpers import SQUARE, hierarchy_of

from eigenladder.report import curves, mesh_figures, mode_figures
from eigenladder.report.presentation import Presentation, method_label
from eigenladder.schemes import Task
from eigenladder.solving.step import run_step
from eigenladder.study.ladder_kinds import Refinement


def test_elastic_modes_go_by_frequency_and_rigid_motions_take_no_panels():
    body = hierarchy_of(problem="elasticity", domain=SQUARE, dirichlet=[], eigenvalues=5)
    result = run_step(body, "direct", Task(level=1, count=5), None, 1)
    titles = [panel.title for panel in mode_figures.panels_of(body, result)]
    assert [title[:12] for title in titles] == ["4: frequency", "5: frequency"]
    caption = " ".join(mode_figures.caption_sentences(body, result))
    assert "rigid motions" in caption and "solid" not in caption and "complex" not in caption


def test_a_curve_has_at_least_three_points():
    rows = pd.DataFrame({"index": [1, 1, 1, 2, 2], "rung": [0, 1, 2, 1, 2], "value": 2.0})
    common = {"case": "a", "scheme": "direct", "element": "forms6", "value_imag": 0, "roundoff": 0}
    drawn = curves.with_distances_from_limits(
        rows.assign(**common, limit=1, limit_imag=0, limit_estimate=0)
    )
    assert set(drawn["index"]) == {1} and set(drawn["method"]) == {"direct, degree 6"}
    assert method_label("direct", "sipg1") == "direct, sipg1"


def test_the_errors_of_an_adaptive_ladder_do_not_rise_to_its_last_estimate():
    rows = pd.DataFrame({"rung": [0, 1, 2], "unknowns": [10, 20, 40], "value": [3, 2.125, 2]})
    common = {"case": "a", "scheme": "direct", "element": "lagrange", "index": 1, "value_imag": 0}
    rows = rows.assign(**common, roundoff=0, error=nan, extrapolated=nan)
    rows["error_estimate"] = [4, 1, 0.25]
    drawn = curves.with_distances(rows, Presentation("λ", Refinement.ADAPTIVE))
    assert list(drawn["distance"].diff()[1:]) == pytest.approx([-0.875, -0.125])
    assert 0 < drawn["distance"].iloc[-1] <= 0.25


def test_the_short_axis_of_a_plate_has_no_ticks():
    domain = {"shape": "box", "box": [[0, 0, 0], [3, 2, 0.02]], "cells": [2, 2, 1]}
    axis = mesh_figures.draw_names(hierarchy_of(problem="laplace", domain=domain).mesh(0)).axes[0]
    assert len(axis.get_xticks()) and len(axis.get_yticks()) and not len(axis.get_zticks())
