import numpy as np
import pytest
from helpers import CUBE, DISK, LSHAPE, SQUARE, run, slope, values
from hypothesis import given
from hypothesis import strategies as st

from eigenladder.errors import StudyError
from eigenladder.fem.assembly.cellwise import ngsolve_mesh
from eigenladder.mesh.generation.polygons import perimeter, signed_area
from eigenladder.mesh.geometry import cell_geometry, facet_measures, reentrant_corners, true_volumes
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.refinement.ladder import MeshLadder, Subdivision
from eigenladder.mesh.refinement.red import refine
from eigenladder.study.domains import select_domain


def mesh_of(domain):
    return select_domain(domain).mesh()


def side_length(mesh, names=None):
    return facet_measures(*cell_geometry(mesh))[mesh.boundary(names)].sum()


def test_refinement_is_netgens():
    mesh = mesh_of({"polygon": [[0, 0], [1, 0], [0.3, 0.8]], "maxh": 0.3})
    theirs = ngsolve_mesh(mesh).ngmesh.Copy()
    theirs.Refine()
    cells = theirs.Elements2D().NumPy()["nodes"][:, :3] - 1

    def centroids(points, cells):
        return sorted(map(tuple, points[cells].mean(axis=1).round(10)))

    ours = refine(mesh)
    assert centroids(ours.points, ours.cells) == centroids(theirs.Coordinates()[:, :2], cells)


@pytest.mark.parametrize("domain", [SQUARE, LSHAPE, CUBE])
def test_refinement_is_conforming_and_keeps_the_sides(domain):
    coarse = mesh_of(domain)
    fine = MeshLadder(coarse)(2)
    assert (np.diff(fine.cells, axis=1) > 0).all()
    assert np.array_equal(np.bincount(fine.facets.ravel())[fine.facets] == 1, fine.boundary())
    for name in coarse.side_names:
        assert side_length(fine, [name]) == pytest.approx(side_length(coarse, [name]))


def test_tetrahedra_of_a_box_stay_congruent():
    measures = np.sort(facet_measures(*cell_geometry(MeshLadder(mesh_of(CUBE))(3))), axis=1)
    assert np.allclose(measures, measures[0])


@pytest.mark.parametrize(
    ("removed", "empty"),
    [
        ("upper_right", [1, 1]),
        ("upper_left", [-1, 1]),
        ("lower_right", [1, -1]),
        ("lower_left", [-1, -1]),
    ],
)
def test_lshape(removed, empty):
    mesh = mesh_of(LSHAPE | {"removed": removed})
    assert empty not in mesh.points.tolist()
    assert side_length(mesh, ["notch"]) == pytest.approx(2)
    corners, angles = reentrant_corners(mesh)
    assert corners.tolist() == [[0, 0]]
    assert angles == pytest.approx([1.5 * np.pi])


def test_disk_boundary_stays_on_the_circle():
    mesh = MeshLadder(mesh_of(DISK | {"radius": 3, "centre": [1, 2]}))(3)
    rim = mesh.points[mesh.facet_vertices(mesh.boundary())] - [1, 2]
    assert np.allclose(np.linalg.norm(rim, axis=2), 3, rtol=1e-14)
    assert len(reentrant_corners(mesh)[0]) == 0


@given(st.lists(st.floats(0.4, 1), min_size=4, max_size=9), st.booleans(), st.integers(-9, 4))
def test_star_polygons_are_filled_in_any_orientation_and_unit(radii, clockwise, exponent):
    angles = 2 * np.pi * np.arange(len(radii)) / len(radii) * (-1 if clockwise else 1)
    outline = 10.0**exponent * np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
    mesh = mesh_of({"polygon": outline.tolist(), "holes": [(outline / 4).tolist()]})
    assert cell_geometry(mesh)[0].sum() / abs(signed_area(outline)) == pytest.approx(15 / 16)
    assert side_length(mesh, ["hole1"]) / perimeter(outline) == pytest.approx(1 / 4)
    assert side_length(mesh, ["side1"]) / np.linalg.norm(outline[1] - outline[0]) == pytest.approx(
        1
    )


@pytest.mark.parametrize(
    ("domain", "message"),
    [
        ({"polygon": [[0, 0], [1, 1], [1, 0], [0, 1]]}, "crosses or touches"),
        ({"polygon": [[0, 0], [1, 0], [2, 0]]}, "crosses or touches"),
        ({"polygon": [[0, 0], [1, 0], [1, 0], [0, 1]]}, "listed twice"),
        ({"polygon": [[0, 0], [1, 0], [0, 1]], "holes": [[[2, 2], [3, 2], [2, 3]]]}, "outside"),
        ({"polygon": [[0, 0], [1, 0], [0, 1]], "sides": ["a"]}, "give 3 names"),
        (LSHAPE | {"cells": 3}, "even number"),
        (SQUARE | {"box": [[1, 0], [0, 1]]}, "lowest corner"),
    ],
)
def test_impossible_domains_are_refused(domain, message):
    with pytest.raises(StudyError, match=message):
        mesh_of(domain)


@pytest.mark.slow
@given(st.sampled_from([LSHAPE, CUBE, DISK]), st.integers(0, 99))
def test_bisection_is_conforming_and_keeps_the_domain(domain, seed):
    coarse, random = mesh_of(domain), np.random.default_rng(seed)
    bisection = Bisection(coarse)
    for _ in range(5):
        bisection.split(random.random(len(bisection.cells)) < 0.1)
    fine = bisection.mesh()
    assert (np.diff(fine.cells, axis=1) > 0).all()
    assert np.array_equal(np.bincount(fine.facets.ravel())[fine.facets] == 1, fine.boundary())
    assert np.bincount(fine.parents, true_volumes(fine)) == pytest.approx(true_volumes(coarse))


def centroids_of(mesh):
    return sorted(map(tuple, mesh.points[mesh.cells].mean(axis=1).round(12)))


@pytest.mark.parametrize("domain", [SQUARE, LSHAPE])
def test_bisection_of_a_crossed_grid_is_the_finer_crossed_grid(domain):
    coarse, fine = (mesh_of(domain | {"diagonal": "crossed", "cells": n}) for n in (2, 8))
    assert centroids_of(MeshLadder(coarse, Subdivision.BISECTION)(2)) == centroids_of(fine)


def test_one_crossed_square_has_the_quotient_of_its_hat_function():
    domain = SQUARE | {"diagonal": "crossed", "cells": 1}
    solution = run(problem="laplace", domain=domain, degree=1, eigenvalues=1, refinements=0)
    assert values(solution) == pytest.approx([4 / (1 / 6)])


@pytest.mark.parametrize("domain", [CUBE, DISK, pytest.param("cylinder", marks=pytest.mark.slow)])
def test_uniform_bisection_halves_every_edge_and_stays_conforming(domain):
    coarse = mesh_of(domain)
    fine = Subdivision.BISECTION.refined(coarse)
    assert len(fine.cells) == 2**coarse.dim * len(coarse.cells)
    assert len(fine.points) == len(coarse.points) + len(coarse.edges[1])
    sharers = np.bincount(fine.facets.ravel())[fine.facets]
    assert np.array_equal(sharers, np.where(fine.boundary(), 1, 2))
    assert true_volumes(fine).sum() == pytest.approx(true_volumes(coarse).sum(), rel=1e-7)


@pytest.mark.parametrize(
    ("keys", "order"),
    [({"element": "sipg"}, 2), ({"schemes": "two_space"}, 4), ({"schemes": "two_grid"}, 2)],
)
def test_uniform_bisection_keeps_the_orders(keys, order):
    study = {"problem": "laplace", "domain": SQUARE, "degree": 1, "eigenvalues": 1}
    solution = run(**study, **keys, refine="bisection", refinements=4)
    assert slope(solution, 2 * np.pi**2) == pytest.approx(order, abs=0.15)
    assert np.diff(np.log2(solution.table["h"])) == pytest.approx(-1)
