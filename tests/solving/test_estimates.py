"""Every value on a last level has an estimate, and on a mesh of ours it has three digits."""

import numpy as np
import pytest
from helpers import LSHAPE, SQUARE, box_spectrum, finest, run, slope, values, warned
from known_spectra.judging import Verdict, judged
from known_spectra.separated import DIRICHLET, interval_spectrum, sums

from eigenladder import StudyError
from eigenladder.solving import slices

SLOW = pytest.mark.slow
LAPLACE = {"problem": "laplace", "domain": SQUARE}
OF_SQUARE = box_spectrum([1, 1], 4)
OSCILLATOR = {
    "problem": "laplace",
    "domain": SQUARE | {"box": [[-20, -20], [20, 20]]},
    "potential": "x^2 + y^2",
}
CROUZEIX_RAVIART = """from ngsolve import FESpace, dx, grad
def forms(mesh, degree):
    u, v = FESpace("nonconforming", mesh, dirichlet=".*").TnT()
    return grad(u) * grad(v) * dx, u * v * dx
"""


def effectivities(solution, exact, scheme=None):
    return finest(solution, scheme)["error_estimate"] / np.abs(values(solution, scheme) - exact)


@pytest.mark.parametrize(
    ("study", "exact"),
    [
        (LAPLACE, OF_SQUARE),
        (LAPLACE | {"element": "sipg", "degree": 1, "levels": [4]}, OF_SQUARE),
        (LAPLACE | {"near": 50}, OF_SQUARE[1:3]),
        (LAPLACE | {"domain": LSHAPE, "degree": 8, "levels": [0]}, [9.639723844022]),
        (LAPLACE | {"schemes": "postprocess", "levels": [4]}, OF_SQUARE),
        (LAPLACE | {"schemes": "two_space"}, OF_SQUARE),
        (LAPLACE | {"schemes": "xu_zhou", "coarse": 1}, OF_SQUARE),
        (LAPLACE | {"schemes": "multilevel_correction", "coarse": 1}, OF_SQUARE),
        ({"problem": "maxwell", "domain": LSHAPE}, [1.47562182408]),
        ({"problem": "maxwell", "domain": SQUARE, "element": "lagrange"}, [np.pi**2]),
        ({"problem": "biharmonic", "domain": SQUARE}, [1294.9339795917]),
        ({"problem": "transmission", "domain": SQUARE}, [1.879591173]),
    ],
    ids=lambda each: str(each)[:90],
)
def test_a_single_level_has_an_estimate(study, exact):
    solution = run(**{"levels": [3], "schemes": "direct", "eigenvalues": len(exact)} | study)
    assert not solution.warnings
    assert effectivities(solution, exact).between(0.7, 30).all()


def test_flat_cells_hide_no_error():
    domain = SQUARE | {"box": [[0, 0], [1, 0.02]], "cells": [2, 2]}
    tank = {"problem": "steklov", "domain": domain, "potential": 0, "steklov": "top"}
    k = np.pi * np.arange(3)
    solution = run(**tank, levels=[2], eigenvalues=3)
    assert effectivities(solution, k * np.tanh(0.02 * k))[1:].between(1, 3).all()


def test_slices_that_keep_no_vectors_estimate_at_once(monkeypatch):
    study = LAPLACE | {"between": [0, 300], "degree": 5, "levels": [1]}
    kept = run(**study).table
    monkeypatch.setattr(slices, "_KEPT_ENTRIES", 0)
    dropped = run(**study).table
    assert list(dropped) == list(kept)
    assert list(dropped["error_estimate"]) == pytest.approx(list(kept["error_estimate"]), rel=0.5)


def test_the_key_skips_it():
    assert run(**LAPLACE, levels=[2], estimate=False).table["error_estimate"].isna().all()


def test_a_space_that_ignores_its_degree_is_unchecked(tmp_path):
    (tmp_path / "forms.py").write_text(CROUZEIX_RAVIART)
    study = {"problem": "custom", "forms": tmp_path / "forms.py", "domain": SQUARE, "levels": [2]}
    assert warned(run(**study), "unchecked")
    for asking in ({"eigenfunction_errors": True}, {"schemes": "two_space"}):
        with pytest.raises(StudyError, match="grows with `degree`"):
            run(**study, **asking)


STOKES = """from ngsolve import *
def forms(mesh, degree):
    space = VectorH1(mesh, order=degree, dirichlet=".*") * L2(mesh, order=0) * NumberSpace(mesh)
    (u, p, c), (v, q, d) = space.TnT()
    a = InnerProduct(Grad(u), Grad(v)) - div(u) * q - div(v) * p + p * d + q * c
    return a * dx, u * v * dx
"""
CONVECTION = """from ngsolve import *
def forms(mesh, degree):
    u, v = H1(mesh, order=degree, dirichlet=".*").TnT()
    return (grad(u) * grad(v) + 4 * grad(u)[0] * v) * dx, u * v * dx
"""


def test_a_pressure_of_a_fixed_degree_is_unchecked(tmp_path):
    (tmp_path / "forms.py").write_text(STOKES)
    study = {"problem": "custom", "forms": tmp_path / "forms.py", "domain": SQUARE}
    assert warned(run(**study, levels=[2], eigenvalues=1), "a part of the space does not grow")


def test_two_space_for_forms_that_are_not_symmetric(tmp_path):
    (tmp_path / "forms.py").write_text(CONVECTION)
    study = {"problem": "custom", "forms": tmp_path / "forms.py", "domain": SQUARE}
    solution = run(**study, levels=[2], eigenvalues=1, schemes="two_space")
    assert values(solution) == pytest.approx(4 + OF_SQUARE[:1], rel=1e-5)


def test_a_users_levels_are_kept_with_their_digits_and_a_warning():
    solution = run(**LAPLACE, degree=1, refinements=1, eigenvalues=1, schemes="direct")
    assert warned(solution, "Eigenvalue 1 may be off by")
    assert "22.8657759368" in repr(solution)
    assert finest(solution)["right_digits"].item() == 1


def test_on_our_mesh_only_right_digits_are_shown_and_zeros_read_zero():
    solution = run(problem="elasticity", domain=SQUARE, dirichlet=[], between=[-1, 6])
    lines = [line.split() for line in repr(solution).splitlines()[-len(solution.table) :]]
    assert [line[1:3] for line in lines[:3]] == [["0", "0"]] * 3
    digits = len(lines[3][1].replace(".", ""))
    assert digits == solution.table["right_digits"][3] < 12
    assert len(lines[3][2].replace(".", "").lstrip("0")) <= digits + 1


@SLOW
@pytest.mark.parametrize(
    ("study", "exact"),
    [
        (OSCILLATOR | {"between": [0, 9]}, np.repeat([2, 4, 6, 8], [1, 2, 3, 4])),
        (OSCILLATOR | {"eigenvalues": 120}, np.repeat(2 * np.arange(16), range(16))),
        (
            LAPLACE
            | {"robin": dict.fromkeys(["left", "right", "bottom", "top"], -50)}
            | {"between": [-5100, -4900]},
            [-5000] * 4,
        ),
        (
            LAPLACE | {"dirichlet": "left", "robin": {"bottom": -40}, "eigenvalues": 105},
            sums(
                [
                    interval_spectrum(1, [DIRICHLET, 0], None, 105),
                    interval_spectrum(1, [-40, 0], None, 105),
                ],
                105,
            ),
        ),
    ],
    ids=["interval", "many", "corner modes", "edge modes"],
)
def test_our_mesh_is_adapted_where_it_falls_short(study, exact):
    solution = run(**study)
    assert not solution.warnings
    assert values(solution) == pytest.approx(exact, rel=1e-3)


@SLOW
@pytest.mark.parametrize(("centre", "level", "degree"), [(0.375, 1, 2), (0.5, 1, 2), (0.5, 2, 1)])
def test_a_narrow_well_to_which_one_degree_adds_nothing(centre, level, degree):
    domain = SQUARE | {"box": [[0, 0], [5, 1]], "cells": [10, 2]}
    study = {"domain": domain, "dirichlet": [], "potential": f"1e5 * (y - {centre})^2"}
    solution = run(problem="laplace", **study, levels=[level], degree=degree, eigenvalues=1)
    assert 1 < effectivities(solution, np.sqrt(1e5)).iloc[0] < 3


def test_a_spot_that_no_level_sees_is_named():
    spot = "1 + 6e3 * exp(-((x - 0.31)^2 + (y - 0.43)^2) / 0.002^2)"
    assert warned(run(**LAPLACE, density=spot, refinements=3, eigenvalues=1), "as narrow as")


@SLOW
def test_a_coarse_level_of_ours_is_raised():
    study = {"problem": "laplace", "domain": {"shape": "sector", "angle": 2.655}, "eigenvalues": 9}
    solution = run(**study, refinements=3, schemes=["two_grid", "direct"])
    assert not solution.warnings
    assert values(solution, "two_grid") == pytest.approx(values(solution, "direct"), rel=3e-4)


@SLOW
def test_two_wells_that_change_places_below_a_level_of_multigrid():
    across, along = "0.625 * cos(0.3 * x - 4.92)", "0.3698224852071006 * (y / 52 - 0.68)^2"
    study = LAPLACE | {"domain": {"shape": "rectangle", "box": [[0, 0], [40, 52]]}}
    study |= {"dirichlet": ["right", "bottom", "top"], "potential": f"{across} + {along}"}
    study |= {"eigenvalues": 1, "levels": [6]}
    row = finest(run(**study, schemes="two_grid")).iloc[0]
    assert row["solver"] == "multigrid"
    assert abs(row["value"] - values(run(**study, schemes="direct"))[0]) < row["error_estimate"]
    assert warned(run(**study, schemes="two_grid", coarse=2), "the inertia does not confirm")


@SLOW
@pytest.mark.parametrize(("scheme", "level"), [("two_grid", 2), ("two_grid", 4), ("xu_zhou", 2)])
def test_the_algebraic_error_beside_a_close_pair(scheme, level):
    domain = SQUARE | {"box": [[0, 0], [1, 1.003]], "cells": 16}
    study = {"domain": domain, "degree": 1, "eigenvalues": 2, "coarse": 0, "levels": [level]}
    solution = run(problem="laplace", **study, schemes=[scheme, "direct"])
    distance = values(solution, scheme)[1] - values(solution, "direct")[1]
    assert finest(solution, scheme)["algebraic_error"].iloc[1] == pytest.approx(distance, rel=0.5)


@SLOW
@pytest.mark.parametrize("wanted", [{"eigenvalues": 2}, {"eigenvalues": 1, "near": 49}])
def test_an_interpolated_value_whose_close_partner_is_not_listed(wanted):
    domain = SQUARE | {"box": [[0, 0], [1, 1.0003]], "cells": [8, 8]}
    solution = run(problem="laplace", domain=domain, levels=[3], schemes="postprocess", **wanted)
    exact = box_spectrum([1, 1.0003], 2)[-wanted["eigenvalues"] :]
    assert 0.9 < effectivities(solution, exact).iloc[-1] < 3


@SLOW
@pytest.mark.parametrize(
    ("width", "wanted"), [(1.622, {"eigenvalues": 3}), (1.929, {"eigenvalues": 1, "near": 105.4})]
)
def test_a_pair_that_the_direct_solve_has_reversed_and_split(width, wanted):
    domain = SQUARE | {"box": [[0, 0], [width, 1]], "diagonal": "crossed"}
    study = {"domain": domain, "schemes": "two_space", "degree": 1, "refinements": 3}
    row = finest(run(problem="laplace", **study, **wanted)).iloc[-1]
    error = row["value"] - box_spectrum([width, 1], 20)[row["index"] - 1]
    assert 0.4 < error < row["error_estimate"] < 3 * error


def test_a_shear_wave_that_truly_lies_below_the_last_interpolated_value():
    domain = SQUARE | {"box": [[0, 0], [1.4985, 1]], "diagonal": "alternating"}
    study = {"domain": domain, "sliding": ["left", "right", "top", "bottom"], "refinements": 4}
    solution = run(problem="elasticity", **study, schemes="postprocess", eigenvalues=6)
    shear_wave = np.pi**2 * (9 / 1.4985**2 + 1) / 2.6
    assert 1 < effectivities(solution, shear_wave).iloc[-1] < 3


@SLOW
@pytest.mark.parametrize("wanted", [{"between": [33, 137]}, {"near": 90, "eigenvalues": 2}])
def test_a_boundary_layer_that_the_mesh_puts_far_too_high_shifts_the_index(wanted):
    study = LAPLACE | {"dirichlet": "right", "robin": {"left": -6, "top": -40}} | wanted
    assert warned(run(**study, levels=[3], degree=2), "shifts `index`")
    assert not warned(run(**study, levels=[3], degree=6), "shifts `index`")


@SLOW
@pytest.mark.parametrize("more", [{}, {"element": "sipg"}, {"periodic": [["top", "bottom"]]}])
@pytest.mark.parametrize("constant", [-1e5, 1e6])
def test_a_constant_in_the_potential_does_not_lower_the_estimate(constant, more):
    study = LAPLACE | {"eigenvalues": 2, "degree": 2, "levels": [3], "schemes": "direct"} | more
    plain, moved = (finest(run(**study, potential=f"3e3 * x + {c}")) for c in (0, constant))
    assert list(moved["error_estimate"]) == pytest.approx(list(plain["error_estimate"]), rel=0.2)


def test_the_algebraic_error_of_transmission_is_in_k():
    domain = SQUARE | {"box": [[0, 0], [1000, 1000]], "cells": 8}
    study = {"domain": domain, "eigenvalues": 1, "coarse": 0, "refinements": 1}
    solution = run(problem="transmission", **study, schemes=["xu_zhou", "direct"])
    distance = abs(values(solution, "xu_zhou")[0] - values(solution, "direct")[0])
    assert 0.5 < finest(solution, "xu_zhou")["algebraic_error"].item() / distance < 3


@SLOW
def test_the_energy_error_where_the_condition_changes():
    """Its square is the eigenvalue's relative error, up to the smaller error in L2."""
    corners = [[0, 0], [0.5, 0], [1, 0], [1, 1], [0, 1]]
    domain = {"polygon": corners, "sides": ["fixed", "free", "fixed", "fixed", "fixed"]}
    study = {"problem": "laplace", "domain": domain, "dirichlet": "fixed", "eigenvalues": 1}
    exact = values(run(**study, accuracy=1e-6))[0]
    row = finest(run(**study, degree=1, refinements=3, eigenfunction_errors=True))
    assert row["energy_error"].item() ** 2 == pytest.approx(
        row["value"].item() / exact - 1, rel=0.05
    )


@SLOW
def test_accuracy_on_a_thin_elastic_plate():
    domain = {"shape": "box", "box": [[0, 0, 0], [1, 1, 0.01]], "cells": [2, 2, 1]}
    walls = {"sliding": ["left", "right", "front", "back"], "dirichlet": []}
    solution = run(problem="elasticity", domain=domain, **walls, eigenvalues=4, accuracy=1e-4)
    assert values(solution)[3] == pytest.approx(3.56560201e-3, rel=1e-4)


def test_two_space_has_order_four_from_linear_elements():
    solution = run(**LAPLACE, degree=1, refinements=4, eigenvalues=3, schemes="two_space")
    assert slope(solution, OF_SQUARE[0]) == pytest.approx(4, abs=0.1)
    assert solution.eigenfunction(1).space.globalorder == 2


def test_a_point_with_no_value_in_the_interval_is_listed():
    domain = SQUARE | {"box": [[0, 0], ["w", 1]]}
    solution = run(problem="laplace", domain=domain, parameters={"w": [0.5, 1]}, between=[15, 25])
    assert repr(solution).splitlines()[-2].split(maxsplit=1) == ["0.5", "no value in the interval"]


@SLOW
@pytest.mark.parametrize("seed", [*range(53, 76), 1063, 5327, 9837, 10938, 11191])
def test_studies_with_known_spectra(seed):
    judgement = judged(seed)
    assert judgement.verdict in (Verdict.RIGHT, Verdict.WARNED), judgement.reason


def test_nodal_maxwell_elements_on_a_crossed_grid_know_their_slow_mode():
    domain = LSHAPE | {"cells": 16, "diagonal": "crossed"}
    keys = {"element": "lagrange", "degree": 1, "eigenvalues": 1, "refinements": 0}
    row = finest(run(problem="maxwell", domain=domain, **keys)).iloc[0]
    assert row["value"] - 1.47562182408 < 3 * row["error_estimate"]
