"""The solve of `peer_slepc.py`: shift-invert Krylov-Schur with a Cholesky factorisation."""

from typing import Any

import numpy as np
from petsc4py import PETSc
from slepc4py import SLEPc
from stopwatch import phase, report, request

task = request()
world = PETSc.COMM_WORLD


def load(name: str) -> Any:
    pointers, columns, data = (
        np.load(f"{task['folder']}/{name}-{part}.npy", mmap_mode="r")
        for part in ("indptr", "indices", "data")
    )
    size = len(pointers) - 1
    low, high = (size * rank // world.size for rank in (world.rank, world.rank + 1))
    entries = slice(pointers[low], pointers[high])
    own = (
        pointers[low : high + 1] - pointers[low],
        np.array(columns[entries]),
        np.array(data[entries]),
    )
    matrix = PETSc.Mat().createAIJ(((high - low, size),) * 2, csr=own)
    is_definite = name == "a" and not task["below"]  # a slice's shift makes it indefinite
    matrix.setOption(PETSc.Mat.Option.SPD if is_definite else PETSc.Mat.Option.SYMMETRIC, True)
    return matrix


a, b = load("a"), load("b")
with phase("solve"):
    solver = SLEPc.EPS().create()
    solver.setOperators(a, b)
    solver.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    solver.setTolerances(1e-6)
    if task["below"]:
        PETSc.Options()["st_mat_mumps_icntl_13"] = 1
        solver.setInterval(0, task["below"])
        solver.setWhichEigenpairs(SLEPc.EPS.Which.ALL)
        solver.setKrylovSchurPartitions(world.size)  # each rank takes a part of the interval
    else:
        solver.setDimensions(task["count"], max(12, 2 * task["count"]))
        solver.setTarget(0)
        solver.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
    solver.getST().setType("sinvert")
    linear = solver.getST().getKSP()
    linear.setType("preonly")
    linear.getPC().setType("cholesky")
    linear.getPC().setFactorSolverType(task["variant"])
    solver.setFromOptions()
    solver.solve()
if world.rank == 0:
    report([solver.getEigenvalue(index).real for index in range(task["count"])])
