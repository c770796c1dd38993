import numpy as np
import pytest
from helpers import CUBE, DISK, SQUARE, finest, run, values, warned
from netgen import occ
from scipy.special import jn_zeros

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


@pytest.mark.slow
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


@pytest.mark.slow
@pytest.mark.parametrize("degree", [1, 2, 3, 5])
@pytest.mark.parametrize(("domain", "zeros"), [("ellipse", 3), ("cylinder", 6)])
def test_rotations_are_zeros_on_curved_cells(domain, zeros, degree):
    body = {"domain": domain, "dirichlet": [], "degree": degree, "eigenvalues": zeros + 1}
    found = values(run(problem="elasticity", **body, refinements=0))
    assert list(found[:zeros]) == [0] * zeros and found[zeros] > 0.1


@pytest.mark.slow
def test_a_thin_free_disk_is_a_kirchhoff_plate():
    disk = {"shape": "cylinder", "radius": 100, "height": 1}
    steel = {"young": 210000, "density": 7.8e-9, "dirichlet": [], "eigenvalues": 8}
    rows = finest(run(problem="elasticity", domain=disk, **steel, refinements=0))
    assert list(rows["frequency"]) == pytest.approx([0] * 6 + [133.9] * 2, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize("pairs", [None, [["bottom", "top"]]])
def test_waves_between_sliding_walls(pairs):
    """With both of Lamé's constants 1, a pressure wave has lambda = 3 k^2, and a shear wave k^2."""
    walls = ["left", "right"] + ([] if pairs else ["bottom", "top"])
    body = {"young": 2.5, "poisson": 0.25, "sliding": walls, "periodic": pairs, "eigenvalues": 2}
    found = values(run(problem="elasticity", domain=SQUARE, **body, degree=5, refinements=2))
    assert found == pytest.approx(np.pi**2 * np.array([0, 1] if pairs else [2, 3]))


def test_a_slanted_wall_slides_and_a_curved_one_is_refused():
    turned = {"polygon": [[0, 0], [0.8, 0.6], [0.2, 1.4], [-0.6, 0.8]], "sides": ["wall"] * 4}
    body = {"problem": "elasticity", "young": 2.5, "poisson": 0.25, "eigenvalues": 1}
    assert values(run(**body, domain=turned, sliding="wall", accuracy=1e-7)) == pytest.approx(
        [2 * np.pi**2]
    )
    with pytest.raises(StudyError, match="sliding: such a side must be flat"):
        run(**body, domain=DISK, sliding="circle")


def test_flat_walls_slide_at_any_angle():
    """The lowest mode of a narrow wedge between two such walls is a radial one."""
    wedge = {"shape": "sector", "angle": "pi / 12"}
    body = {"problem": "elasticity", "domain": wedge, "poisson": 0, "eigenvalues": 1}
    solution = run(**body, sliding=["start", "end"], accuracy=1e-6)
    assert values(solution) == pytest.approx(jn_zeros(1, 1) ** 2, rel=1e-6)


@pytest.mark.slow
def test_a_brep_file_has_no_unit(tmp_path):
    occ.Box((0, 0, 0), (1, 1, 1)).WriteBrep(str(path := tmp_path / "cube.brep"))
    domain = {"file": path, "unit": "m"}
    solution = run(problem="laplace", domain=domain, eigenvalues=1, accuracy=1e-3)
    assert values(solution) == pytest.approx([3 * np.pi**2], rel=1e-3)


@pytest.mark.slow
def test_the_unit_of_a_cad_file(tmp_path):
    occ.Box((0, 0, 0), (1000, 1000, 1000)).WriteStep(str(path := tmp_path / "cube.step"))
    body = {"problem": "elasticity", "dirichlet": 1, "eigenvalues": 1, "refinements": 0}
    in_mm, in_m, in_inches = (
        values(run(**body, domain={"file": path, "unit": unit})) for unit in ("mm", "m", "in")
    )
    assert in_m == pytest.approx(1e6 * in_mm) and in_inches == pytest.approx(25.4**2 * in_mm)
