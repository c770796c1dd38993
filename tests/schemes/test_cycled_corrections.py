"""The correction schemes give the same digits by multigrid as by a factorisation."""

import pytest
from helpers import CUBE, LSHAPE, SQUARE, finest, run, values

from eigenladder.linalg.multigrid import shifted_systems
from eigenladder.problems.common.hierarchy import Hierarchy

STUDIES = {
    "sipg": {"problem": "laplace", "domain": SQUARE, "element": "sipg", "degree": 1},
    "neumann": {"problem": "laplace", "domain": LSHAPE, "dirichlet": [], "degree": 1},
    "steklov": {"problem": "steklov", "domain": SQUARE},
    "box": {"problem": "laplace", "domain": CUBE, "coarse": 1, "levels": [2]},
    "maxwell": {"problem": "maxwell", "domain": LSHAPE, "degree": 1},
    "elasticity": {"problem": "elasticity", "domain": SQUARE, "dirichlet": "left"},
}


def solved(monkeypatch, name, iterates):
    monkeypatch.setattr(Hierarchy, "multigrid_pays", lambda *_: iterates)
    schemes = ["two_grid", "multigrid", "xu_zhou", "multilevel_correction"]
    common = {"coarse": 2, "refinements": 4, "eigenvalues": 4}
    return run(**common | STUDIES[name], schemes=schemes[:3] if name == "maxwell" else schemes)


@pytest.mark.slow
@pytest.mark.parametrize("name", STUDIES)
def test_same_digits(monkeypatch, name):
    iterated, factorised = solved(monkeypatch, name, True), solved(monkeypatch, name, False)
    for scheme in set(iterated.table["scheme"]):
        assert set(finest(iterated, scheme)["solver"]) == {"multigrid"}
        assert set(finest(factorised, scheme)["solver"]) == {"factorisation"}
        expected = values(factorised, scheme)
        assert values(iterated, scheme) == pytest.approx(expected, rel=2e-11, abs=1e-11)


@pytest.mark.slow
def test_a_failed_iteration_falls_back(monkeypatch):
    monkeypatch.setattr(shifted_systems, "_MAX_STEPS", 1)
    assert set(finest(solved(monkeypatch, "sipg", True), "two_grid")["solver"]) == {"factorisation"}


@pytest.mark.slow
def test_work_repeats_on_any_number_of_threads():
    study = STUDIES["sipg"] | {"schemes": ["direct", "two_grid"], "coarse": 2, "levels": [5]}
    alone, together = (list(run(threads, **study).table["work"]) for threads in (1, 2))
    assert alone == together and min(alone) > 0
