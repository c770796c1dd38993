"""SciPy's LOBPCG, preconditioned by PyAMG below the continuous degree-1 space.

Aggregation straight on these elements converges far more slowly.
"""

import warnings
from typing import Any

import ngsolve as ng
import numpy as np
import pyamg
from peer_assembly import assemble, to_scipy
from pyamg.relaxation.relaxation import gauss_seidel
from scipy.sparse.linalg import LinearOperator, lobpcg
from stopwatch import phase, report, request
from watching import until_accurate

ng.SetNumThreads(2)
warnings.simplefilter("ignore")
given = request()
study, count = given["study"], given["study"]["eigenvalues"]
system = assemble(study)


def precondition(residuals: Any) -> Any:
    columns = []
    for rhs in np.ascontiguousarray(residuals.T):
        x = np.zeros_like(rhs)
        gauss_seidel(a, x, rhs, iterations=2, sweep="forward")
        x += injection @ (cycle @ (restriction @ (rhs - a @ x)))
        gauss_seidel(a, x, rhs, iterations=2, sweep="backward")
        columns.append(x)
    return np.column_stack(columns)


with phase("solve"):
    a, b = system.in_scipy()
    fixed = ".*" if study["element"] == "lagrange" else "|".join(study["dirichlet"])
    is_solid = study["problem"] == "elasticity"
    linear = (ng.VectorH1 if is_solid else ng.H1)(system.space.mesh, order=1, dirichlet=fixed)
    with ng.TaskManager():
        injection = to_scipy(ng.ConvertOperator(linear, system.space))
    injection = injection[system.free][:, np.array(linear.FreeDofs(), dtype=bool)]
    if is_solid:  # PyAMG wants the components of a vertex together
        injection = injection[:, np.arange(injection.shape[1]).reshape(3, -1).T.ravel()]
    injection.data[np.abs(injection.data) < 1e-12] = 0
    injection.eliminate_zeros()
    restriction = injection.T.tocsr()
    coarse = restriction @ (a @ injection)
    coarse.data[np.abs(coarse.data) < 1e-11 * coarse.diagonal().min()] = 0
    coarse.eliminate_zeros()
    if is_solid:
        points = system.space.mesh.ngmesh.Coordinates()[
            np.array(linear.components[0].FreeDofs(), bool)
        ]
        motions = [m for e in np.eye(3) for m in (e + 0 * points, np.cross(e, points))]
        rigid = np.column_stack([motion.ravel() for motion in motions])
        amg = pyamg.smoothed_aggregation_solver(
            coarse.tobsr((3, 3)), rigid, max_coarse=500, coarse_solver="splu"
        )
    else:
        amg = pyamg.ruge_stuben_solver(coarse, max_coarse=500, coarse_solver="splu")
    cycle = amg.aspreconditioner()

    # A guard vector or more, and a start from the same method on the cheap continuous space.
    coarse_b = restriction @ (b @ injection)
    start = np.random.default_rng(0).standard_normal((coarse.shape[0], count + 1 + count // 8))
    # B may be singular, so seek the largest eigenvalues of the reversed pencil.
    start = lobpcg(coarse_b, cycle @ (coarse_b @ start), coarse, cycle, tol=1e-30, maxiter=12)[1]
    preconditioner = LinearOperator(a.shape, precondition, matmat=precondition, dtype=float)
    options = {"tol": 1e-30, "maxiter": 150, "verbosityLevel": 1}
    values = until_accurate(
        lambda: lobpcg(b, injection @ start, a, preconditioner, **options), "eigenvalue(s)", -1
    )
report(values)
