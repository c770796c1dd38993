"""`accuracy` in space, against closed forms and a separate hp solve."""

from pathlib import Path

import ngsolve as ng
import numpy as np
import pytest
import scipy.sparse as sp
from helpers import box_spectrum, finest, hierarchy_of, run, values, warned
from netgen import occ
from scipy.sparse.linalg import LinearOperator, eigsh

from eigenladder import StudyError

THICK_L = occ.Box((-1, -1, 0), (1, 1, 1)) - occ.Box((0, 0, -1), (2, 2, 2))
FICHERA = occ.Box((-1, -1, -1), (1, 1, 1)) - occ.Box((0, 0, 0), (2, 2, 2))
HYDROGEN = {"diffusion": 0.5, "potential": "-1 / sqrt(x^2 + y^2 + z^2)"}
SLOW = pytest.mark.slow
# What `by_hp_elements` gives for each seed of `random_solid`, in some seconds each.
BY_HP_ELEMENTS = np.loadtxt(Path(__file__).parents[1] / "data/random_solids.txt")


def saved(shape, folder):
    shape.WriteStep(str(folder / "part.step"))
    return {"file": folder / "part.step"}


@SLOW
@pytest.mark.parametrize(
    ("problem", "domain", "settings", "accuracy", "exact"),
    [
        ("laplace", THICK_L, {}, 1e-3, [19.5093282451113, 25.0668563275437]),
        ("laplace", "ball", {}, 1e-3, [np.pi**2]),
        pytest.param("laplace", THICK_L, {}, 1e-6, [19.5093282451, 25.0668563275], marks=SLOW),
        pytest.param("laplace", FICHERA, {}, 1e-4, [10.532055, 16.588618], marks=SLOW),
        pytest.param("maxwell", THICK_L, {}, 1e-4, [9.639723844022, 11.34522622506], marks=SLOW),
        pytest.param(
            "laplace", {"shape": "ball", "radius": 30}, HYDROGEN, 1e-4, [-0.5], marks=SLOW
        ),
        pytest.param("transmission", "ball", {}, 1e-3, [1.15026199151093], marks=SLOW),
    ],
    ids=["thick L", "ball", "six digits", "Fichera", "Maxwell", "hydrogen", "transmission"],
)
def test_known_values(tmp_path, problem, domain, settings, accuracy, exact):
    domain = domain if isinstance(domain, str | dict) else saved(domain, tmp_path)
    solution = run(
        problem=problem, domain=domain, accuracy=accuracy, eigenvalues=len(exact), **settings
    )
    assert not warned(solution, "accuracy:")
    assert values(solution) == pytest.approx(exact, rel=accuracy)
    assert (np.abs(values(solution) - exact) <= finest(solution)["error_estimate"]).all()


@SLOW
def test_two_poles_off_the_vertices():
    """The ion of the hydrogen molecule, with its nuclei two apart."""
    potential = " ".join(f"- 1 / sqrt((x - 0.3)^2 + (y + 0.2)^2 + (z - {z})^2)" for z in (0.1, 2.1))
    domain = {"shape": "box", "box": [[-11, -11, -10], [11, 11, 12]]}
    study = {"domain": domain, "diffusion": 0.5, "potential": potential, "eigenvalues": 1}
    solution = run(2, problem="laplace", **study, accuracy=1e-2)
    error, estimate = values(solution)[0] + 1.1026342145, finest(solution)["error_estimate"].item()
    assert abs(error) < estimate < 0.012


def random_solid(seed):
    """A block with a notch, a step or a hole, and a few fixed faces."""
    random = np.random.default_rng(seed)
    sides = random.uniform(1, 1.6, 3)
    x, y, z = sides * random.uniform(0.4, 0.6, 3)
    tool = [
        occ.Box((x, y, -1), (3, 3, 3)),
        occ.Cylinder((x, y, -1), occ.Z, 0.22, 4),
        occ.Box((x, y, z), (3, 3, 3)),
        occ.Box((x - 0.2, -1, z), (x + 0.2, 3, 3)),
    ][seed % 4]
    solid = occ.Box((0, 0, 0), tuple(sides)) - tool
    for number, face in enumerate(solid.faces):
        face.name = "fixed" if number == 0 or random.random() < 0.4 else "free"
    return solid


def by_hp_elements(solid, count):
    """NGSolve's own geometric refinement at each edge that is not a plain convex one."""
    solid = occ.Glue([solid])
    box = solid.bounding_box
    for edge in solid.edges:
        names = {face.name for face in solid.faces if edge in list(face.edges)}
        on_box = sum(min(abs(edge.center[k] - end[k]) for end in box) < 1e-5 for k in range(3))
        if len(names) > 1 or on_box < 2:
            edge.hpref = edge.vertices.hpref = 1
    mesh = ng.Mesh(occ.OCCGeometry(solid).GenerateMesh(maxh=0.8, curvaturesafety=1))
    mesh.RefineHP(5, 0.2)
    space = ng.H1(mesh.Curve(5), order=5, dirichlet="fixed")
    (u, v), free = space.TnT(), np.array(space.FreeDofs(), bool)
    a, b = (
        ng.BilinearForm(f * ng.dx(bonus_intorder=2)).Assemble().mat
        for f in (ng.grad(u) * ng.grad(v), u * v)
    )
    inverse, x = a.Inverse(space.FreeDofs(), "sparsecholesky"), a.CreateColVector()

    def solve(rhs):
        x.FV().NumPy()[free] = rhs
        return (inverse * x).Evaluate().FV().NumPy()[free]

    x[:], mass = 0, sp.csr_array(tuple(map(np.array, b.CSR())))[free][:, free]
    operator = LinearOperator(mass.shape, solve, dtype=float)
    return np.sort(eigsh(operator, count + 1, mass, sigma=0, OPinv=operator, tol=1e-7)[0])[:count]


@SLOW
@pytest.mark.parametrize("seed", range(10))
def test_random_solids_with_mixed_conditions(tmp_path, seed):
    """Both are upper bounds, and the separate solve is within a tenth of the request."""
    solid, accuracy = random_solid(seed), 1e-3
    study = {"domain": saved(solid, tmp_path), "dirichlet": "fixed", "eigenvalues": 2}
    solution = run(problem="laplace", **study, accuracy=accuracy)
    assert not warned(solution, "not reached")
    assert values(solution) == pytest.approx(BY_HP_ELEMENTS[seed], rel=accuracy)


@SLOW
def test_the_stored_values_are_those_of_the_separate_solve():
    assert by_hp_elements(random_solid(0), 2) == pytest.approx(BY_HP_ELEMENTS[0], rel=1e-6)


@SLOW
def test_a_solid_is_drawn_with_its_depth(tmp_path):
    from matplotlib.image import imread

    solution = run(problem="laplace", domain="ball", eigenvalues=1, refinements=0)
    solution.write_picture(tmp_path / "a.png")
    red, _, blue, _ = np.moveaxis(imread(tmp_path / "a.png")[:, :300], 2, 0)
    assert (red > blue + 0.2).mean() > 0.01  # the inside shows
    assert ((np.abs(red - blue) < 0.05) & (red > 0.5) & (red < 0.9)).mean() > 0.05  # a shaded skin


@SLOW
def test_an_inverse_square_potential():
    """The value is the square of the first zero of the Bessel function of order sqrt(3) / 2."""
    study = {"problem": "laplace", "domain": "ball", "eigenvalues": 1, "accuracy": 1e-3}
    found = values(run(**study, potential="0.5 / (x^2 + y^2 + z^2)"))
    assert found == pytest.approx([13.32316], rel=1e-3)
    with pytest.raises(StudyError, match="no eigenvalue is the lowest"):
        run(**study, potential="-0.3 / (x^2 + y^2 + z^2)")


@SLOW
@pytest.mark.parametrize("accuracy", [1e-5, 1e-9])
@pytest.mark.parametrize(
    "domain",
    [
        {"shape": "box", "box": [[0, 0, 0], [1, 0.7, 1e-4]]},
        {"shape": "rectangle", "box": [[0, 0], [1, 1e-4]], "cells": [4, 1]},
    ],
)
def test_modes_that_are_constant_across_flat_cells_get_their_errors(domain, accuracy):
    solution = run(problem="laplace", domain=domain, dirichlet=[], accuracy=accuracy)
    errors = np.abs(values(solution) - box_spectrum(domain["box"][1], 6, first=0))
    assert (errors <= finest(solution)["error_estimate"]).all()
    assert errors.max() < 1e-2
    assert errors.max() < 250 * accuracy or warned(solution, "not reached")


@pytest.mark.parametrize("ladder", [{"accuracy": 1e-3}, {"degree": 3, "levels": [0]}])
@pytest.mark.parametrize("cells", [[4, 1], [4, 1, 1]])
def test_a_mode_that_is_odd_in_each_cell_of_a_rod_gets_its_error(cells, ladder):
    ends = [[0] * len(cells), [1] + [1e-3] * (len(cells) - 1)]
    rod = {"shape": "rectangle" if len(cells) == 2 else "box", "box": ends, "cells": cells}
    row = finest(run(problem="laplace", domain=rod, dirichlet=[], **ladder)).iloc[4]
    assert 1 < row["error_estimate"] / abs(row["value"] - 16 * np.pi**2) < 30


@SLOW
def test_a_thin_box_starts_from_flat_cells_unless_its_ladder_is_the_users():
    box = {"shape": "box", "box": [[0, 0, 0], [1, 1, 0.02]]}
    study = {"problem": "laplace", "domain": box, "dirichlet": ["left", "right"], "eigenvalues": 3}
    for keys, accuracy in (({"accuracy": 1e-6}, 1e-6), ({}, 1e-3)):
        solution = run(**study, **keys)
        assert values(solution) == pytest.approx(np.pi**2 * np.array([1, 2, 4]), rel=accuracy)
        assert solution.table["unknowns"].max() < 10_000 and not solution.warnings
    assert len(hierarchy_of(**study, refinements=0, estimate=False).mesh(0).cells) == 120_000


@SLOW
def test_a_thin_plate_has_its_bending_values_by_default():
    """Those of a plate with sliding sides are Kirchhoff's, up to the square of its thickness."""
    box = {"shape": "box", "box": [[0, 0, 0], [1, 1, 0.01]]}
    sliding = ["left", "right", "front", "back"]
    solution = run(problem="elasticity", domain=box, sliding=sliding, dirichlet=[], eigenvalues=4)
    kirchhoff = 0.01**2 / (12 * (1 - 0.3**2)) * np.pi**4 * np.array([0, 1, 1, 4])
    assert values(solution) == pytest.approx(kirchhoff, rel=1e-3)
    assert solution.table["unknowns"].max() < 50_000 and not solution.warnings


@SLOW
def test_a_guard_that_has_fallen_far_does_not_hold_up_a_clamped_plate():
    box = {"shape": "box", "box": [[0, 0, 0], [300, 200, 2]]}
    steel = {"young": 210000, "density": 7.85e-9}
    solution = run(problem="elasticity", domain=box, dirichlet="left", **steel)
    assert solution.table["unknowns"].max() < 40_000 and not solution.warnings


@SLOW
def test_cells_that_the_next_degree_resolves_are_not_bisected():
    """At the first degree, the ball's cells are too long for the waves of its fourth value."""
    solution = run(problem="transmission", domain="ball", accuracy=1e-2, eigenvalues=4)
    first, second = (solution.eigenfunction(1, level=n).space.mesh for n in (0, 1))
    assert first.ne == second.ne
    assert values(solution) == pytest.approx([1.150262, *[1.460856] * 3], rel=1e-2)
