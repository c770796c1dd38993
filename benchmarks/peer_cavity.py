"""NGSolve's LOBPCG with BDDC and a projection off the gradients, as its tutorial has them.

The peer gets an ideal stopping rule: it is timed only up to the first step that is accurate enough.
"""

import ast
import io
import re
import sys
import time
from contextlib import redirect_stdout

import ngsolve as ng
import numpy as np
from peer_assembly import mesh_of
from stopwatch import phase, report, request

ng.SetNumThreads(2)
given = request()
study, count = given["study"], given["study"]["eigenvalues"]
mesh = mesh_of(study)


class Watcher(io.StringIO):
    """LOBPCG shows its steps only by printing them."""

    def write(self, text: str) -> int:
        if text.startswith("["):
            values = np.array(ast.literal_eval(re.sub(r"np\.float64", "", text)))[:count]
            if (np.abs(values - given["goal"]) <= given["allowed"]).all():
                raise StopIteration(values)
        return len(text)


with ng.TaskManager():
    with phase("assembly"):
        space = ng.HCurl(mesh, order=study["degree"], type1=True, dirichlet=".*")
        u, v = space.TnT()
        a = ng.BilinearForm((ng.curl(u) * ng.curl(v) * ng.dx).Compile()).Assemble().mat
        b = ng.BilinearForm((u * v * ng.dx).Compile()).Assemble().mat
    started = time.perf_counter()
    definite = ng.BilinearForm(((ng.curl(u) * ng.curl(v) + u * v) * ng.dx).Compile())
    bddc = ng.Preconditioner(definite, "bddc", inverse="sparsecholesky")
    definite.Assemble()
    gradient, potentials = space.CreateGradient()
    transposed = gradient.CreateTranspose()
    inverse = (transposed @ b @ gradient).Inverse(potentials.FreeDofs(), inverse="sparsecholesky")
    projected = (ng.IdentityMatrix() - gradient @ inverse @ transposed @ b) @ bddc.mat
    try:  # twice the vectors, so that the block ends beyond the cube's cluster
        with redirect_stdout(Watcher()):
            ng.solvers.LOBPCG(a, b, projected, num=2 * count, maxit=given["steps"])
    except StopIteration as accurate:
        report(accurate.value, solve=time.perf_counter() - started)
    else:
        sys.exit(f"not accurate after {given['steps']} steps")
