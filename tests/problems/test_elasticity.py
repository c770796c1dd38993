import numpy as np
import pytest
from helpers import CUBE, SQUARE, finest, run, values, warned

from eigenladder import StudyError


def test_the_clamped_square():
    """With both of Lamé's constants 1. The values are from the collection fem4m."""
    study = {"young": 2.5, "poisson": 0.25, "eigenvalues": 3, "accuracy": 1e-6}
    found = values(run(problem="elasticity", domain=SQUARE, **study))
    assert found == pytest.approx([37.266072199199, 37.266072199199, 51.294997977322], rel=1e-6)


def test_a_nearly_incompressible_body_locks_at_a_low_degree():
    study = {"problem": "elasticity", "domain": SQUARE, "eigenvalues": 1, "schemes": "direct"}
    study |= {"young": 3002 / 1001, "poisson": 1000 / 2002, "levels": [3]}
    low, high = (run(**study, degree=degree) for degree in (1, 5))
    assert warned(low, "locking") and values(low) > 100
    assert not high.warnings and values(high) == pytest.approx([52.341478702], rel=1e-5)


def test_the_tapered_membrane_of_nafems():
    solution = run(
        problem="elasticity",
        domain={"polygon": [[0, 0], [10, 2], [10, 3], [0, 5]]},
        plane="stress",
        young=200e9,
        density=8000,
        dirichlet=["left"],
        eigenvalues=4,
        accuracy=1e-4,
    )
    assert list(finest(solution)["frequency"]) == pytest.approx(
        [44.623, 130.03, 162.70, 246.05], rel=1e-3
    )


@pytest.mark.parametrize("scheme", ["direct", "full_multigrid"])
def test_a_free_solid_has_six_zeros(scheme):
    found = values(
        run(
            problem="elasticity",
            domain=CUBE,
            dirichlet=[],
            eigenvalues=7,
            levels=[1],
            schemes=scheme,
        )
    )
    assert list(found[:6]) == [0] * 6
    assert found[6] > 1


def test_waves_in_a_periodic_body_have_the_speeds_of_sound():
    cell = {
        "domain": SQUARE,
        "periodic": [["left", "right"], ["bottom", "top"]],
        "wavevector": [1, 0],
    }
    body = {"young": 2.5, "poisson": 0.25, "density": 2, "eigenvalues": 2}
    found = values(run(problem="elasticity", **cell, **body, degree=4, levels=[1]))
    assert found == pytest.approx(np.array([1, 3]) / 2)


def test_an_incompressible_body_is_refused():
    with pytest.raises(StudyError, match="poisson: must lie"):
        run(problem="elasticity", domain=SQUARE, poisson=0.5)
