"""Thin CAD bodies, which take one layer of flat cells only if that is the body."""

import numpy as np
import pytest
from helpers import finest, run, values
from netgen import occ
from netgen.meshing import NgException
from scipy.optimize import brentq
from scipy.special import jvp, spherical_jn, spherical_yn, yvp

from eigenladder.mesh.files.conversion import interpret
from eigenladder.mesh.generation.request import FlatCells
from eigenladder.mesh.generation.thin_shells.one_layer import flat_layer
from eigenladder.mesh.generation.thin_shells.surfaces import Surface
from eigenladder.mesh.geometry import true_volumes
from eigenladder.solving.plan import make_plan
from eigenladder.solving.study_input import load_study

SLOW = pytest.mark.slow
STEEL = {"problem": "elasticity", "young": 210000, "density": 7.85e-9}


def cylinder(radius, x=0, low=0, high=100):
    return occ.Cylinder((x, 0, low), occ.Z, radius, high - low)


def tube():
    return cylinder(20) - cylinder(19)


def plate():
    return occ.Box((-150, -100, 0), (150, 100, 2))


def sphere():
    return occ.Sphere((0, 0, 0), 20) - occ.Sphere((0, 0, 0), 19)


def bent_sheet():
    bend = (cylinder(11) - cylinder(10)) * occ.Box((0, 0, 0), (20, 20, 100))
    return bend + occ.Box((10, -50, 0), (11, 0, 100)) + occ.Box((-50, 10, 0), (0, 11, 100))


def layer_of(shape):
    (solid,) = shape.solids
    solid.name = "body"
    for number, face in enumerate(dict.fromkeys(solid.faces)):
        face.name = f"face {number}"
    return flat_layer(solid, FlatCells(tolerance=1e-5, rim=3, stretch=3), unit=1.0)


def step(shape, folder):
    shape.WriteStep(str(file := folder / "body.step"))
    return {"file": file}


SHELLS = {
    "plate": (plate, 120000),
    "holed plate": (lambda: plate() - cylinder(30, low=-1), 120000 - 1800 * np.pi),
    "tube": (tube, 3900 * np.pi),
    "tilted tube": (lambda: tube().Rotate(occ.Axis((5, 0, 0), (1, 2, 3)), 40), 3900 * np.pi),
    "mirrored tube": (lambda: tube().Mirror(occ.Axes((0, 30, 0), occ.Y)), 3900 * np.pi),
    "sphere": (sphere, 4 / 3 * np.pi * (20**3 - 19**3)),
    "bent sheet": (bent_sheet, 10000 + 525 * np.pi),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[SLOW] * ("plate" not in name)) for name in SHELLS]
)
def test_a_shell_is_filled_by_one_layer(name):
    make, volume = SHELLS[name]
    mesh = interpret(layer_of(make()))
    assert true_volumes(mesh).sum() == pytest.approx(volume, rel=1e-5)
    assert len(np.unique(mesh.facet_vertices(mesh.boundary()))) == len(mesh.points)


@SLOW
def test_a_skin_that_cannot_be_stretched_is_meshed_as_it_is(monkeypatch):
    def fail(*_):
        raise NgException("no triangles were made")

    monkeypatch.setattr(Surface, "stretched", fail)
    assert true_volumes(interpret(layer_of(tube()))).sum() == pytest.approx(3900 * np.pi, rel=1e-5)


NO_SHELLS = {
    "block": lambda: occ.Box((0, 0, 0), (3, 2, 1)),
    "eccentric tube": lambda: cylinder(20) - cylinder(19, x=1e-3),  # all its measures are a tube's
    "slanted wall": lambda: plate() - occ.HalfSpace((140, 0, 1), (-1, 0, -0.01)),
    "tapered plate": lambda: plate() - occ.HalfSpace((0, 0, 1.9), (1e-6, 0, -1)),
    "blind hole": lambda: plate() - cylinder(0.5, x=7, low=1),
    "pin": lambda: plate() + cylinder(0.5, x=7, low=-1, high=1),
    "sharp angle": lambda: occ.Box((0, 0, 0), (100, 60, 60)) - occ.Box((-1, 1, 1), (101, 61, 61)),
}


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[SLOW] * (name != "tapered plate")) for name in NO_SHELLS]
)
def test_what_only_looks_like_a_shell_takes_no_layer(name):
    assert layer_of(NO_SHELLS[name]()) is None


@SLOW
@pytest.mark.parametrize(
    ("keys", "domain_keys", "is_flat"),
    [
        ({}, {}, True),
        ({"accuracy": 1e-4}, {"unit": "m"}, True),
        ({}, {"maxh": 100}, False),
        ({"refinements": 0}, {}, False),
        ({"accuracy": 1e-3, "degree": 3}, {}, False),
    ],
)
def test_a_ladder_of_the_users_keeps_its_mesh(tmp_path, keys, domain_keys, is_flat):
    plan = make_plan(load_study(STEEL | keys | {"domain": step(plate(), tmp_path) | domain_keys}))
    thickness = plan.hierarchy.mesh(0).thickness
    assert thickness == (pytest.approx(plan.hierarchy.mesh(0).extent / 150) if is_flat else None)
    assert plan.study.accuracy == keys.get("accuracy", 1e-3 if is_flat else None)


def neumann_root(first, second, guess):
    """The wave number near the guess at which both radii have a zero derivative."""

    def determinant(k):
        return first(19 * k) * second(20 * k) - first(20 * k) * second(19 * k)

    return brentq(determinant, 0.9 * guess, 1.1 * guess, xtol=1e-15)


@SLOW
def test_the_laplacian_in_a_tube_with_named_ends(tmp_path):
    shape = tube()
    shape.faces.Min(occ.Z).name, shape.faces.Max(occ.Z).name = "floor", "lid"
    settings = {"dirichlet": ["floor", "lid"], "eigenvalues": 4, "accuracy": 1e-6}
    solution = run(problem="laplace", domain=step(shape, tmp_path), **settings)
    around = neumann_root(lambda x: jvp(1, x), lambda x: yvp(1, x), 1 / 19.5) ** 2
    along = (np.pi / 100) ** 2
    assert not solution.warnings
    exact = [along, along + around, along + around, 4 * along]
    assert values(solution) == pytest.approx(exact, rel=1e-6)


@SLOW
@pytest.mark.parametrize("ladder", [{}, {"accuracy": 1e-7}])
def test_a_mode_along_a_short_tube_gets_its_error(tmp_path, ladder):
    domain = step(cylinder(1, high=2.2) - cylinder(0.99, high=2.2), tmp_path)
    row = finest(run(problem="laplace", domain=domain, dirichlet=[], eigenvalues=4, **ladder)).iloc[
        3
    ]
    assert abs(row["value"] - (np.pi / 2.2) ** 2) <= row["error_estimate"]


@SLOW
def test_the_laplacian_in_a_spherical_shell_by_default(tmp_path):
    solution = run(problem="laplace", domain=step(sphere(), tmp_path), dirichlet=[], eigenvalues=4)
    first, second = (lambda x, f=f: f(1, x, derivative=True) for f in (spherical_jn, spherical_yn))
    exact = neumann_root(first, second, np.sqrt(2) / 19.5) ** 2
    assert not solution.warnings
    assert values(solution) == pytest.approx([0, exact, exact, exact], rel=1e-3, abs=1e-12)


@SLOW
def test_a_free_plate_from_a_file_has_the_values_of_the_built_in_box(tmp_path):
    common = STEEL | {"dirichlet": [], "eigenvalues": 8}
    box = {"shape": "box", "box": [[0, 0, 0], [300, 200, 2]]}
    ours, other = (run(domain=domain, **common) for domain in (step(plate(), tmp_path), box))
    assert not ours.warnings and ours.table["unknowns"].max() < 40000
    assert values(ours)[6:] == pytest.approx(values(other)[6:], rel=1e-3)
