"""What each rank runs: `python worker.py FOLDER SHIFT COUNT`. It imports nothing of eigenladder.

Shift-and-invert Krylov-Schur, with an LDL^T factorisation by MUMPS. Each rank reads its own rows,
and writes its own part of the vectors.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

_TOLERANCE, _SAME_VALUE = 1e-11, 1e-7


def main(folder: Path, shift: float, count: int) -> None:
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
    solver.setTarget(shift)
    solver.setWhichEigenpairs(SLEPc.EPS.Which.TARGET_MAGNITUDE)
    solver.getST().setType("sinvert")
    linear = solver.getST().getKSP()
    linear.setType("preonly")
    linear.getPC().setType("cholesky")
    linear.getPC().setFactorSolverType("mumps")
    options = PETSc.Options()
    if not options.hasName("st_mat_mumps_icntl_14"):
        options["st_mat_mumps_icntl_14"] = 200  # room, in per cent, for a saddle point's pivoting
    solver.setFromOptions()

    # A Krylov space holds one direction of each eigenspace, so the rest is searched again.
    pairs: list[tuple[float, Any]] = []
    random, start = np.random.default_rng(PETSc.COMM_WORLD.rank), a.createVecRight()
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
            break
    vectors = np.column_stack([vector.array for _, vector in pairs])
    np.save(folder / f"vectors-{PETSc.COMM_WORLD.rank}.npy", vectors)


if __name__ == "__main__":
    main(Path(sys.argv[1]), float(sys.argv[2]), int(sys.argv[3]))
