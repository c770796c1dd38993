"""SLEPc's Krylov-Schur, on NGSolve's matrices.

Debian's slepc4py lives in the system's Python, so the matrices pass through files to
`slepc_solve.py`. The time for that passage is not counted.
"""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import ngsolve as ng
import numpy as np
from peer_assembly import assemble
from stopwatch import PHASES, phase, report, request

ng.SetNumThreads(2)
given = request()
system = assemble(given["study"])

with phase("untimed"), tempfile.TemporaryDirectory() as folder:
    for name, matrix in zip("ab", system.in_scipy(), strict=True):
        matrix.sort_indices()
        for part in ("indptr", "indices", "data"):
            np.save(Path(folder, f"{name}-{part}.npy"), getattr(matrix, part))
    del system, matrix
    # MUMPS runs as two MPI ranks; CHOLMOD is serial, and gets two BLAS threads.
    ranks = 2 if given["variant"] == "mumps" else 1
    environment = os.environ | {
        "PYTHONPATH": ":".join(given["path"]),
        "OMP_NUM_THREADS": "1",
        "OPENBLAS_NUM_THREADS": str(2 // ranks),
    }
    launcher = [
        "mpiexec",
        "--allow-run-as-root",
        "--oversubscribe",
        "--mca",
        "btl",
        "self,vader",
        "-n",
        "2",
    ] * (ranks - 1)
    task = {"folder": folder, "variant": given["variant"], "count": given["study"]["eigenvalues"]}
    command = [
        *launcher,
        "/usr/bin/python3",
        str(Path(__file__).with_name("slepc_solve.py")),
        json.dumps(task),
    ]
    answer = json.loads(subprocess.check_output(command, env=environment).splitlines()[-1])

PHASES["solve"] = answer["solve"]
PHASES["untimed"] -= answer["solve"]
report(answer["values"])
