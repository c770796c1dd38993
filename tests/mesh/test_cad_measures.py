"""CAD shapes whose measures the kernel gets wrong."""

import ngsolve as ng
import numpy as np
import pytest
from helpers import run, values
from netgen import occ
from scipy.special import ellipe

from eigenladder.mesh.files import cad
from eigenladder.mesh.files.conversion import interpret
from eigenladder.mesh.generation.request import MeshRequest, Resolution
from eigenladder.mesh.generation.shape_measures import best_known, by_kernel
from eigenladder.mesh.geometry import true_measures, true_volumes


def ellipse(ratio):
    return occ.WorkPlane().Ellipse(ratio, 1).Face()


def perimeter(ratio):
    return 4 * ratio * ellipe(1 - ratio**-2)


def parabolic_segment():
    arc = occ.BezierCurve([occ.Pnt(-1, 0, 0), occ.Pnt(0, 3, 0), occ.Pnt(1, 0, 0)])
    return occ.Face(occ.Wire([occ.Segment((1, 0, 0), (-1, 0, 0)), arc]))


def ball():
    return occ.Sphere((0, 0, 0), 1)


def spheroid():
    return occ.gp_GTrsf([1, 0, 0, 0, 1, 0, 0, 0, 2])(ball())


def mitred_cylinder():
    return occ.Cylinder((0, 0, 0), occ.Z, 1, 4) - occ.HalfSpace((0, 0, 2), (0, -1, -2))


@pytest.mark.parametrize(
    ("make", "whole", "boundary"),
    [
        (lambda: ellipse(2), 2 * np.pi, perimeter(2)),
        (parabolic_segment, 2, 2 + np.sqrt(10) + np.arcsinh(3) / 3),
        (lambda: ellipse(2).Extrude(1), 2 * np.pi, 4 * np.pi + perimeter(2)),
        (lambda: ellipse(1.02).Extrude(1), 1.02 * np.pi, 2.04 * np.pi + perimeter(1.02)),
        (mitred_cylinder, 2 * np.pi, (5 + np.sqrt(1.25)) * np.pi),
        (ball, 4 / 3 * np.pi, 4 * np.pi),
        (spheroid, 8 / 3 * np.pi, 2 * np.pi * (1 + 4 * np.pi / np.sqrt(27))),
    ],
    ids=["ellipse", "parabola", "elliptic cylinder", "nearly round", "mitre", "ball", "spheroid"],
)
def test_the_defect_is_the_true_error_of_the_mesh(tmp_path, make, whole, boundary):
    make().WriteStep(str(file := tmp_path / "a.step"))
    mesh = interpret(cad.read(file, MeshRequest(resolution=Resolution(1e-7))))
    found = np.array([true_volumes(mesh).sum(), true_measures(mesh, mesh.boundary()).sum()])
    error = np.abs(found / [whole, boundary] - 1).max()
    assert error < 2 * mesh.curving.defect + 1e-10 < 5e-7


def test_the_mesh_of_another_shape_is_no_reference():
    shape, other = ellipse(2), ellipse(3)
    shape.edges.name = other.edges.name = "rim"
    mesh = occ.OCCGeometry(other, dim=2).GenerateMesh()
    assert best_known(shape, ng.Mesh(mesh), 10)[0] == by_kernel(shape)


@pytest.mark.slow
def test_an_elliptic_cylinder_adds_its_axial_mode_to_the_built_in_ellipse(tmp_path):
    ellipse(2).Extrude(1).WriteStep(str(file := tmp_path / "a.step"))
    common = {"problem": "laplace", "eigenvalues": 1, "accuracy": 1e-6}
    solid = run(domain={"file": file}, **common)
    planar = run(domain={"shape": "ellipse", "radii": [2, 1]}, **common)
    assert not solid.warnings
    assert values(solid) == pytest.approx(values(planar) + np.pi**2, rel=1e-6)
