"""NGSolve's LOBPCG with BDDC and a projection off the gradients, as its tutorial has them."""

import time

import ngsolve as ng
from peer_assembly import mesh_of
from stopwatch import phase, report, request
from watching import until_accurate

ng.SetNumThreads(2)
given = request()
study, count = given["study"], given["study"]["eigenvalues"]
mesh = mesh_of(study)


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
    # Twice the vectors, so that the block ends beyond the cube's cluster.
    values = until_accurate(lambda: ng.solvers.LOBPCG(a, b, projected, 2 * count, 150), "[")
    report(values, solve=time.perf_counter() - started)
