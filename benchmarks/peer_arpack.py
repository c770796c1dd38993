"""ARPACK in shift-invert mode, with a small basis and a tolerance that just suffices.

Variants: NGSolve's threaded `sparsecholesky`; SuperLU told that the matrix is symmetric; and
`eigsh(sigma=0)` as it comes.
"""

from collections.abc import Callable
from typing import Any

import ngsolve as ng
import numpy as np
from peer_assembly import assemble
from scipy.sparse.linalg import LinearOperator, eigsh, splu
from stopwatch import phase, report, request

ng.SetNumThreads(2)
study, variant = request()["study"], request()["variant"]
system, count = assemble(study), study["eigenvalues"]
options = {
    "k": count,
    "sigma": 0,
    "ncv": max(12, 2 * count + 1),
    "tol": 1e-6,
    "return_eigenvectors": True,
}


def operator(apply: Callable[[Any], Any], size: int) -> LinearOperator:
    return LinearOperator((size, size), apply, dtype=float)


def through_ngsolve(matrix: Any) -> LinearOperator:
    source, image = system.a.CreateColVector(), system.a.CreateColVector()

    def apply(vector: Any) -> Any:
        source.FV().NumPy()[:] = vector
        matrix.Mult(source, image)
        return np.array(image.FV().NumPy())

    return operator(apply, system.space.ndof)


with phase("solve"):
    if variant == "sparsecholesky":
        with ng.TaskManager():
            inverse = through_ngsolve(system.a.Inverse(system.space.FreeDofs(), inverse=variant))
            values = eigsh(inverse, M=through_ngsolve(system.b), OPinv=inverse, **options)[0]
    else:
        a, b = system.in_scipy()
        del system
        if variant == "symmetric":
            factor = splu(
                a.T, "MMD_AT_PLUS_A", diag_pivot_thresh=0, relax=1, options={"SymmetricMode": True}
            )
            options["OPinv"] = operator(factor.solve, a.shape[0])
        values = eigsh(a, M=b, **options)[0]
report(values)
