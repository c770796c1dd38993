"""An expert's NGSolve script for a solid. It is told the edges, the layers and the degree."""

from typing import Any

import ngsolve as ng
import numpy as np
from netgen import occ
from peer_hp import nearest
from stopwatch import report, request


def graded(shape: Any, layers: int) -> ng.Mesh:
    """Towards the re-entrant edges, and the origin if three of them meet there."""
    low, high = shape.bounding_box
    edges = [
        edge
        for edge in shape.edges
        if all(low[k] + 0.1 < edge.center[k] < high[k] - 0.1 for k in range(3))
    ]
    edges = list(dict.fromkeys(edges))
    for edge in edges:
        edge.hpref = 1
    if len(edges) == 3:
        shape.vertices.Nearest((0, 0, 0)).hpref = 1
    mesh = ng.Mesh(occ.OCCGeometry(shape).GenerateMesh(maxh=1))
    mesh.RefineHP(layers, 0.2)
    return mesh


def laplace(mesh: ng.Mesh, degree: int, count: int) -> None:
    space = ng.H1(mesh, order=degree, dirichlet=".*")
    u, v = space.TnT()
    values = nearest(space, ng.grad(u) * ng.grad(v), u * v, count)[0]
    report(values, unknowns=space.FreeDofs().NumSet())


def free_body(mesh: ng.Mesh, degree: int, study: dict[str, Any]) -> None:
    young, poisson, density = study["young"], study["poisson"], study["density"]
    mu, lame = young / (2 + 2 * poisson), young * poisson / ((1 + poisson) * (1 - 2 * poisson))
    space = ng.VectorH1(mesh, order=degree)
    u, v = space.TnT()
    strains = ng.InnerProduct(ng.Sym(ng.grad(u)), ng.Sym(ng.grad(v)))
    size = np.ptp(mesh.ngmesh.Coordinates(), axis=0).max()
    shift = 1e-3 * young / (density * size**2)
    stiffness = 2 * mu * strains + lame * ng.div(u) * ng.div(v) + shift * density * u * v
    values = nearest(space, stiffness, density * u * v, study["eigenvalues"])[0]
    report(values - shift, unknowns=space.ndof)


def main(study: dict[str, Any], degree: int, layers: int = 0) -> None:
    domain = study["domain"]
    shape = occ.Sphere((0, 0, 0), 1) if domain == "ball" else occ.OCCGeometry(domain["file"]).shape
    if layers:
        mesh = graded(shape, layers)
    else:
        sizes = {"maxh": 0.8} if domain == "ball" else {}
        mesh = ng.Mesh(occ.OCCGeometry(shape).GenerateMesh(curvaturesafety=1, **sizes)).Curve(
            degree
        )
    if study["problem"] == "laplace":
        laplace(mesh, degree, study["eigenvalues"])
    else:
        free_body(mesh, degree, study)


if __name__ == "__main__":
    ng.SetNumThreads(2)
    with ng.TaskManager():
        main(**request())
