"""What each rank runs. It imports nothing of eigenladder.

    python worker.py FOLDER nearest SHIFT COUNT
    python worker.py FOLDER between LOW HIGH

Shift-and-invert Krylov-Schur, with an LDL^T factorisation by MUMPS. Each rank reads its own rows,
and writes its own part of the vectors.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

_TOLERANCE, _SAME_VALUE = 1e-11, 1e-7


def _solver(folder: Path) -> Any:
    from petsc4py import PETSc
    from slepc4py import SLEPc

    def matrix(name: str) -> Any:
        pointers, columns, data = (
            np.load(folder / f"{name}-{part}.npy", mmap_mode="r")
            for part in ("indptr", "indices", "data")
        )
        world, size = PETSc.COMM_WORLD, len(pointers) - 1
        low, high = (size * rank // world.size for rank in (world.rank, world.rank + 1))
        own = slice(pointers[low], pointers[high])
        rows = (
            np.array(pointers[low : high + 1] - pointers[low], PETSc.IntType),
            np.array(columns[own], PETSc.IntType),
            np.array(data[own], PETSc.ScalarType),
        )
        result = PETSc.Mat().createAIJ(((high - low, size),) * 2, csr=rows)
        result.setOption(PETSc.Mat.Option.SYMMETRIC, True)
        return result

    a, b, solver = matrix("a"), matrix("b"), SLEPc.EPS().create()
    solver.setOperators(a, b)
    solver.setProblemType(SLEPc.EPS.ProblemType.GHEP)
    solver.setTolerances(_TOLERANCE, 2000)
    solver.getST().setType("sinvert")
    linear = solver.getST().getKSP()
    linear.setType("preonly")
    linear.getPC().setType("cholesky")
    linear.getPC().setFactorSolverType("mumps")
    options = PETSc.Options()
    if not options.hasName("st_mat_mumps_icntl_14"):
        options["st_mat_mumps_icntl_14"] = 200  # room, in per cent, for a saddle point's pivoting
    return solver


def _between(solver: Any, low: float, high: float) -> list[Any]:
    from petsc4py import PETSc

    PETSc.Options()["st_mat_mumps_icntl_13"] = 1  # or MUMPS does not know the inertia
    solver.setInterval(low, high)
    solver.setWhichEigenpairs(solver.Which.ALL)
    solver.setFromOptions()
    solver.solve()
    vectors = [solver.getOperators()[0].createVecRight() for _ in range(solver.getConverged())]
    for index, vector in enumerate(vectors):
        solver.getEigenpair(index, vector)
    return vectors


def _nearest(solver: Any, shift: float, count: int) -> list[Any]:
    a = solver.getOperators()[0]
    solver.setTarget(shift)
    solver.setWhichEigenpairs(solver.Which.TARGET_MAGNITUDE)
    solver.setFromOptions()

    # A Krylov space holds one direction of each eigenspace, so the rest is searched again.
    pairs: list[tuple[float, Any]] = []
    random, start = np.random.default_rng(a.comm.rank), a.createVecRight()
    while True:
        wanted = max(count - len(pairs), 1)
        solver.setDimensions(wanted, 2 * wanted + 15)
        start.array[:] = random.standard_normal(start.local_size)
        solver.setInitialSpace(start)
        if pairs:
            solver.setDeflationSpace([vector for _, vector in pairs])
        solver.solve()
        if solver.getConverged() < wanted:
            sys.exit("Krylov-Schur has not converged")
        distances = sorted(abs(value - shift) for value, _ in pairs)
        for index in range(wanted):
            vector = a.createVecRight()
            pairs.append((solver.getEigenpair(index, vector).real, vector))
        if len(distances) >= count and abs(pairs[-1][0] - shift) > distances[count - 1] * (
            1 + _SAME_VALUE
        ):
            return [vector for _, vector in pairs]


def main(folder: Path, request: str, first: str, second: str) -> None:
    solver = _solver(folder)
    if request == "between":
        vectors = _between(solver, float(first), float(second))
    else:
        vectors = _nearest(solver, float(first), int(second))
    own_rows = np.column_stack([vector.array for vector in vectors])
    np.save(folder / f"vectors-{solver.comm.rank}.npy", own_rows)


if __name__ == "__main__":
    main(Path(sys.argv[1]), *sys.argv[2:])
