"""Ridges, and the geometric layers towards them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from eigenladder.mesh.boundaries.ridges import ridges_of
from eigenladder.mesh.generation.grids import spatial_grid
from eigenladder.mesh.geometry import cell_geometry, true_measures
from eigenladder.mesh.refinement.insertion import with_vertex_at
from eigenladder.mesh.refinement.layers import layered
from eigenladder.mesh.refinement.shells import with_shells
from eigenladder.study.domains import select_domain

CUBE = spatial_grid([[0, 0, 0], [1, 1, 1]], [2, 2, 2])


@given(st.dictionaries(st.integers(0, 26), st.integers(1, 4), max_size=3))
def test_layers_fill_the_mesh_and_conform(marked):
    depths = np.array([marked.get(vertex, 0) for vertex in range(27)])
    mesh = layered(CUBE, depths, 0.3)[0]
    assert cell_geometry(mesh)[0].sum() == pytest.approx(1)
    assert np.array_equal(np.bincount(mesh.facets.ravel())[mesh.facets], 2 - mesh.boundary())
    assert true_measures(mesh, mesh.boundary(["top"])).sum() == pytest.approx(1)


def test_each_layer_along_an_edge_adds_as_many_cells_and_keeps_their_length():
    on_edge = ~CUBE.points[:, :2].any(axis=1)
    meshes = [layered(CUBE, depth * on_edge, 0.25)[0] for depth in (2, 3, 4)]
    assert np.diff([len(mesh.cells) for mesh in meshes], 2) == [0]
    sizes = np.ptp(meshes[-1].points[meshes[-1].cells], axis=1)
    assert [0.5 / 4**4, 0.5 / 4**4, 0.5] in sizes.tolist()


def test_the_exponent_follows_the_angle_and_the_conditions():
    ridges = ridges_of(CUBE, CUBE.boundary(["top"]).astype(int))
    assert sorted(ridges.exponents) == pytest.approx([1] * 4 + [2] * 8)
    assert len(ridges.corners) == 8


@pytest.mark.parametrize("point", [(0.5, 0.5, 0.5), (0.31, 0.62, 0.4), (0, 0.3, 0.45)])
def test_shells_are_spheres_and_fill_the_solid(point):
    point, given = np.array(point), select_domain("box").mesh()
    mesh = with_shells(with_vertex_at(given, point), point, radius=0.01)
    radii = np.linalg.norm(mesh.points[mesh.cells] - point, axis=2)
    innermost = np.sort(radii[radii.min(axis=1) < 1e-12], axis=1)[:, 1:]
    assert 0.005 < innermost.max() <= 0.01
    assert innermost == pytest.approx(innermost.max())
    assert cell_geometry(mesh)[0].sum() == pytest.approx(1)
    assert ((mesh.twins() < 0) == mesh.boundary()).all()
