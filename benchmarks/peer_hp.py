"""An expert's NGSolve script for the L-shape: it is told the corner, the layers and the degree."""

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from scipy.sparse.linalg import LinearOperator, eigsh
from stopwatch import report, request

CORNERS = [(0, 0), (0, 1), (-1, 1), (-1, -1), (1, -1), (1, 0)]


def l_shape(graded: bool) -> ng.Mesh:
    geometry = SplineGeometry()
    points = [geometry.AppendPoint(*p, hpref=int(graded and p == (0, 0))) for p in CORNERS]
    for start, end in zip(points, [*points[1:], points[0]], strict=True):
        geometry.Append(["line", start, end], bc="wall")
    return ng.Mesh(geometry.GenerateMesh(maxh=0.5))


def lowest(space: ng.H1, count: int) -> tuple[np.ndarray, np.ndarray]:
    u, v = space.TnT()
    return nearest(space, ng.grad(u) * ng.grad(v), u * v, count)


def nearest(
    space: ng.FESpace, left: ng.CF, right: ng.CF, count: int
) -> tuple[np.ndarray, np.ndarray]:
    """To zero, by ARPACK on the inverse from `sparsecholesky`."""
    a, b = (ng.BilinearForm(side * ng.dx).Assemble().mat for side in (left, right))
    free, x, y = np.array(space.FreeDofs(), bool), a.CreateColVector(), a.CreateColVector()

    def operator(matrix: ng.BaseMatrix) -> LinearOperator:
        def apply(vector: np.ndarray) -> np.ndarray:
            x[:] = 0
            x.FV().NumPy()[free] = vector
            y.data = matrix * x
            return y.FV().NumPy()[free]

        return LinearOperator((free.sum(),) * 2, apply, dtype=float)

    inverse = operator(a.Inverse(space.FreeDofs(), "sparsecholesky"))
    values, vectors = eigsh(operator(a), count, operator(b), sigma=0, OPinv=inverse, tol=1e-8)
    whole = np.zeros((space.ndof, count))
    whole[free] = vectors
    return values, whole


def tuned() -> None:
    mesh = l_shape(graded=True)
    mesh.RefineHP(12, 0.2)
    space = ng.H1(mesh, order=10, dirichlet="wall")
    report(lowest(space, 6)[0], unknowns=space.ndof)


def adaptive(degree: int, goal: np.ndarray, accuracy: float) -> None:
    """The usual loop, with an ideal stopping rule: it is timed only until it is accurate."""
    mesh = l_shape(graded=False)
    h, normal = ng.specialcf.mesh_size / degree, ng.specialcf.normal(2)
    while True:
        space = ng.H1(mesh, order=degree, dirichlet="wall")
        values, vectors = lowest(space, len(goal))
        if (np.abs(values / goal - 1) <= accuracy).all():
            return report(values, unknowns=space.ndof)
        errors, u = np.zeros(mesh.ne), ng.GridFunction(space)
        for value, vector in zip(values, vectors.T, strict=True):
            u.vec.FV().NumPy()[:] = vector
            residual = ng.Trace(u.Operator("hesse")) + value * u
            jump = (ng.grad(u) - ng.grad(u).Other()) * normal
            bonus = {"bonus_intorder": 2 * degree - 5}
            form = (h * residual) ** 2 * ng.dx(**bonus)
            form += h / 2 * jump**2 * ng.dx(element_boundary=True, **bonus)
            errors += ng.Integrate(form, mesh, element_wise=True).NumPy() / value
        falling = np.sort(errors)[::-1]
        bulk = falling[np.searchsorted(falling.cumsum(), 0.8 * falling.sum())]
        mesh.ngmesh.Elements2D().NumPy()["refine"] = errors >= bulk
        mesh.Refine()


if __name__ == "__main__":
    asked = request()
    if "degree" in asked:
        adaptive(asked["degree"], np.array(asked["goal"]), asked["accuracy"])
    else:
        tuned()
