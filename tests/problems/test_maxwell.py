import ngsolve as ng
import numpy as np
import pytest
from helpers import CUBE, DISK, LSHAPE, SQUARE, finest, run, slope, values, warned
from scipy.special import jnp_zeros

from eigenladder import StudyError

PI_SQUARE = SQUARE | {"box": [[0, 0], [np.pi, np.pi]]}
LSHAPE_VALUES = [1.47562182408, 3.53403136678, np.pi**2, np.pi**2, 11.3894793979]
FRAME = {"polygon": [[0, 0], [3, 0], [3, 3], [0, 3]], "holes": [[[1, 1], [2, 1], [2, 2], [1, 2]]]}


@pytest.mark.parametrize("element", ["nedelec", "lagrange"])
@pytest.mark.parametrize(("degree", "refinements"), [(1, 4), (2, 3), (3, 2), (4, 2)])
def test_square(element, degree, refinements):
    solution = run(
        problem="maxwell",
        element=element,
        degree=degree,
        domain=PI_SQUARE,
        refinements=refinements,
        eigenvalues=8,
        verify=True,
    )
    assert values(solution) == pytest.approx([1, 1, 2, 4, 4, 5, 5, 8], rel=0.02)
    assert slope(solution, 2, 3) == pytest.approx(2 * degree, abs=0.25)


def test_postprocessing_has_order_four():
    solution = run(
        problem="maxwell",
        element="lagrange",
        domain=PI_SQUARE,
        refinements=5,
        eigenvalues=3,
        schemes="postprocess",
    )
    assert slope(solution, 2, 3) == pytest.approx(4, abs=0.1)


def test_slanted_sides_where_the_mesh_splits_physical_and_spurious_copies():
    diamond = {"polygon": [[0, 0], [1, 1], [0, 2], [-1, 1]]}
    solution = run(
        problem="maxwell", element="lagrange", domain=diamond, refinements=2, eigenvalues=8
    )
    assert values(solution) == pytest.approx(
        np.pi**2 / 2 * np.array([1, 1, 2, 4, 4, 5, 5, 8]), rel=1e-3
    )
    assert (finest(solution)["filter_ratio"] < 0.05).all()


@pytest.mark.parametrize("element", ["nedelec", "lagrange"])
def test_disk(element):
    solution = run(problem="maxwell", element=element, domain=DISK, refinements=2, eigenvalues=5)
    exact = np.array([jnp_zeros(m, 1)[0] ** 2 for m in (1, 1, 2, 2, 0)])
    assert values(solution) == pytest.approx(exact, rel=1e-4)


@pytest.mark.slow
def test_nedelec_approaches_the_singular_mode():
    solution = run(problem="maxwell", domain=LSHAPE, refinements=5, eigenvalues=5)
    assert values(solution) == pytest.approx(LSHAPE_VALUES, rel=5e-4)
    assert slope(solution, LSHAPE_VALUES[0]) == pytest.approx(4 / 3, abs=0.02)
    assert finest(solution)["extrapolated"].iloc[0] == pytest.approx(LSHAPE_VALUES[0], rel=1e-6)


def test_cube():
    domain = CUBE | {"box": [[0, 0, 0], [np.pi] * 3]}
    solution = run(problem="maxwell", domain=domain, refinements=1, eigenvalues=11)
    assert values(solution) == pytest.approx([2] * 3 + [3] * 2 + [5] * 6, rel=0.01)


def test_a_hole_adds_no_zero_mode():
    """In the plane, the spectrum is that of the Neumann Laplacian without its zero."""
    maxwell = run(problem="maxwell", domain=FRAME, refinements=3, eigenvalues=3)
    neumann = run(problem="laplace", domain=FRAME, dirichlet=[], refinements=3, eigenvalues=4)
    assert values(maxwell) == pytest.approx(values(neumann)[1:], rel=3e-3)
    with pytest.raises(StudyError, match=r"holes.*Use nedelec"):
        run(problem="maxwell", element="lagrange", domain=FRAME)


@pytest.mark.slow
def test_the_corner_is_found_wherever_it_lies():
    def spectrum(box):
        return values(
            run(
                problem="maxwell",
                element="lagrange",
                gamma=0.8,
                domain=LSHAPE | {"box": box},
                refinements=3,
                eigenvalues=5,
            )
        )

    assert spectrum([[4, -7], [6, -5]]) == pytest.approx(spectrum(LSHAPE["box"]), rel=1e-10)
    assert spectrum(LSHAPE["box"])[1:] == pytest.approx(LSHAPE_VALUES[1:], rel=1e-2)


@pytest.mark.slow
def test_warnings():
    common = {
        "problem": "maxwell",
        "element": "lagrange",
        "domain": LSHAPE,
        "refinements": 3,
        "eigenvalues": 3,
    }
    assert warned(run(**common, gamma=0.3), "wrong limit")
    assert not warned(run(**common, gamma=0.4), "wrong limit")
    assert warned(run(**common, gamma=0.95), "filter ratio")


@pytest.mark.parametrize("element", ["nedelec", "lagrange"])
def test_eigenfunction(element):
    u = run(
        problem="maxwell", element=element, domain=PI_SQUARE, refinements=3, eigenvalues=3
    ).eigenfunction(3)
    exact = np.sqrt(2) / np.pi * ng.CF((ng.cos(ng.x) * ng.sin(ng.y), -ng.sin(ng.x) * ng.cos(ng.y)))
    assert abs(ng.Integrate(u * exact, u.space.mesh)) == pytest.approx(1, abs=1e-4)


def test_nodal_elements_warn_of_an_obtuse_corner():
    common = {"problem": "maxwell", "element": "lagrange", "refinements": 1, "eigenvalues": 1}
    corners = [[np.cos(t), np.sin(t)] for t in np.arange(16) * np.pi / 8]
    assert warned(run(**common, domain={"polygon": corners}), "to order 0.29")
    assert not any(warned(run(**common, domain=domain), "obtuse") for domain in (SQUARE, DISK))


def test_verify_holds_where_a_coarse_mesh_mixes_physical_and_spurious_modes():
    study = {"problem": "maxwell", "element": "lagrange", "domain": SQUARE, "refinements": 3}
    exact = np.pi**2 * np.array([1, 1, 2, 4, 4, 5])
    assert values(run(**study, verify=True)) == pytest.approx(exact, rel=1e-3)
