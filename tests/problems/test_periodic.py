"""Bloch conditions, against the empty lattice and against each other."""

from itertools import product

import numpy as np
import pytest
from helpers import CUBE, SQUARE, run, values
from hypothesis import given, settings
from hypothesis import strategies as st
from netgen import occ

from eigenladder import StudyError

CELL = {"domain": SQUARE, "periodic": [["left", "right"], ["bottom", "top"]], "eigenvalues": 4}
BOX_CELL = CELL | {"domain": CUBE, "periodic": [*CELL["periodic"], ["front", "back"]]}
HOLED = SQUARE | {"holes": [[[0.4, 0.4], [0.6, 0.4], [0.6, 0.6], [0.4, 0.6]]]}
SCHEMES = ["direct", "two_grid", "multigrid", "multilevel_correction", "full_multigrid"]


def empty_lattice(k, count=4):
    shifts = 2 * np.pi * np.array(list(product(range(-3, 4), repeat=len(k))))
    return np.sort(((k + shifts) ** 2).sum(axis=1))[:count]


@pytest.mark.slow
@settings(max_examples=6)
@given(st.sampled_from(["laplace", "maxwell"]), st.floats(0.05, 3), st.floats(-3, 3))
def test_the_empty_lattice(problem, kx, ky):
    solution = run(problem=problem, **CELL, wavevector=[kx, ky], degree=5, levels=[1], verify=True)
    assert values(solution) == pytest.approx(empty_lattice([kx, ky]), rel=1e-5)


@settings(max_examples=30)
@given(
    st.sampled_from([2, 2, 2, 3]),
    st.floats(-12, 0),
    st.lists(st.integers(-2, 2), min_size=3, max_size=3),
    st.lists(st.sampled_from([-1, 0, 0.3, 1]), min_size=3, max_size=3),
)
@pytest.mark.slow
def test_no_band_is_lost_or_invented_near_a_reciprocal_vector(dim, exponent, turns, direction):
    offset = 10**exponent * np.array(direction[:dim])
    k = (offset + 2 * np.pi * np.array(turns[:dim])).tolist()
    cell = (
        CELL | {"degree": 5, "levels": [1]} if dim == 2 else BOX_CELL | {"degree": 3, "levels": [0]}
    )
    found = values(run(problem="maxwell", **cell, wavevector=k, verify=True))
    exact = np.repeat(empty_lattice(offset), dim - 1)[:4]  # in space, two polarisations
    assert found[: dim - 1] == pytest.approx(exact[: dim - 1], rel=1e-5, abs=1e-11)
    assert found == pytest.approx(exact, rel=1e-5 if dim == 2 else 3e-2, abs=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("k", [0, 1e-11, 1e-3, np.pi, 2 * np.pi])
@pytest.mark.parametrize(
    ("domain", "pairs", "magnetic"),
    [
        (SQUARE, 1, []),
        (SQUARE, 1, ["top", "bottom"]),
        (SQUARE, 1, ["top"]),
        (HOLED, 1, ["hole1"]),
        (HOLED, 2, ["hole1"]),
        (HOLED, 2, []),
    ],
)
def test_bands_between_walls_are_those_of_the_scalar_problem(domain, pairs, magnetic, k):
    """The scalar problem is for curl u, and its bands are continuous by themselves."""
    cell = {"domain": domain, "periodic": CELL["periodic"][:pairs], "wavevector": [k, 0]}
    cell |= {"eigenvalues": 3, "degree": 4, "levels": [1]}
    vector = run(problem="maxwell", **cell, magnetic=magnetic, verify=True)
    scalar = run(problem="laplace", **cell, dirichlet=magnetic)
    assert values(vector) == pytest.approx(values(scalar), rel=2e-2, abs=1e-10)


@pytest.mark.slow
def test_every_scheme_takes_a_complex_pencil():
    solution = run(problem="laplace", **CELL, wavevector=[1, 0.5], levels=[3, 4], schemes=SCHEMES)
    for scheme in SCHEMES:
        assert values(solution, scheme) == pytest.approx(empty_lattice([1, 0.5]), rel=1e-4)


def test_maxwell_has_no_static_fields_at_the_centre_of_the_zone():
    solution = run(problem="maxwell", **CELL, degree=4, levels=[2], verify=True)
    assert values(solution) == pytest.approx(empty_lattice([0, 0], 5)[1:], rel=1e-6)


def test_a_periodic_box_has_two_polarisations():
    pairs, k = [*CELL["periodic"], ["front", "back"]], [1, 0.5, 0.2]
    solution = run(
        problem="maxwell", domain=CUBE, periodic=pairs, wavevector=k, levels=[0], eigenvalues=2
    )
    assert values(solution) == pytest.approx([1.29, 1.29], rel=1e-3)


@pytest.mark.slow
def test_te_waves_are_the_same_as_a_vector_and_as_a_scalar_problem():
    rod = SQUARE | {"regions": {"rod": [[0.1, 0.1], [0.6, 0.1], [0.6, 0.6], [0.1, 0.6]]}}
    cell = CELL | {"domain": rod, "wavevector": [1, 2], "eigenvalues": 2, "accuracy": 1e-4}
    scalar = run(problem="laplace", **cell, diffusion={"rod": 0.1, "background": 1})
    vector = run(problem="maxwell", **cell, permittivity={"rod": 10, "background": 1})
    assert values(scalar) == pytest.approx(values(vector), rel=2e-4)


def test_an_eigenfunction_has_the_phase():
    u = run(problem="laplace", **CELL, wavevector=[1, 0.5], levels=[2]).eigenfunction(2)
    mesh = u.space.mesh
    assert u(mesh(1, 0.3)) == pytest.approx(np.exp(1j) * u(mesh(0, 0.3)))


@pytest.mark.parametrize(
    "change",
    [
        {"periodic": [["left", "top"]]},
        {"periodic": None, "wavevector": [1, 0]},
        {"wavevector": [1, 0, 0]},
        {"dirichlet": ["left"]},
        {"bounds": True},
    ],
)
def test_what_is_no_cell_is_refused(change):
    with pytest.raises(StudyError, match=r"^(periodic|wavevector|dirichlet|bounds): "):
        run(problem="laplace", **CELL | change)


@pytest.mark.slow
def test_the_periodic_faces_of_a_cad_file_are_meshed_alike(tmp_path):
    cell = occ.Box((0, 0, 0), (1, 1, 1))
    cell.faces.Min(occ.Z).name, cell.faces.Max(occ.Z).name = "bottom", "top"
    (cell - occ.Cylinder((0.4, 0.5, -1), occ.Z, 0.2, 3)).WriteStep(str(tmp_path / "cell.step"))
    study = {"periodic": [["bottom", "top"]], "wavevector": [0, 0, 1], "dirichlet": []}
    domain = {"file": tmp_path / "cell.step", "maxh": 0.4}
    found = values(run(problem="laplace", domain=domain, **study, eigenvalues=1, refinements=0))
    assert found == pytest.approx([1], rel=1e-5)
