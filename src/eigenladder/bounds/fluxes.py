"""Goerisch's matrix: the energies of fluxes that balance the loads b(u_i, .) exactly.

With c = V + s rho and any sigma in H(div) that has no flux through the free boundary, set

    z = (rho u + div sigma) / c          in the domain,
    y = (rho u - sigma.n) / (s rho)      on the Steklov boundary.

The matrix is (sigma, sigma / a) + (c z, z) + <s rho y, y>. A poor sigma only makes it larger.
A good one comes from the hybridised Raviart-Thomas method, which tiny cells do not upset.
"""

from collections.abc import Iterator
from typing import Any

import ngsolve as ng
import numpy as np
from ngsolve import div, ds, dx

from eigenladder.arrays import Array
from eigenladder.bounds.equation import Equation
from eigenladder.fem.assembly import cellwise
from eigenladder.fem.spaces.numbering import Space
from eigenladder.linalg.shifted import ShiftedSolver
from eigenladder.machine.backends import Fill
from eigenladder.machine.threads import ngsolve_tasks
from eigenladder.mesh.geometry import cell_geometry, facet_measures
from eigenladder.mesh.polynomials import Lagrange, facet_rule, to_orthogonal


def goerisch_matrix(
    equation: Equation, space: Space, vectors: Array, shift: float
) -> tuple[Array, float]:
    """And the imbalance: where c is zero div sigma must be too, and this is its relative size."""
    mesh, degree = space.mesh, space.basis.degree
    target, (volumes, gradients) = cellwise.ngsolve_mesh(mesh), cell_geometry(mesh)
    a, c, rho = (
        v[mesh.regions]
        for v in (
            equation.diffusion,
            equation.potential + shift * equation.inner_density,
            equation.density,
        )
    )
    basis, (cell, facet) = Lagrange(mesh.dim, degree + 1), np.nonzero(equation.spectral(mesh))
    on_facets, weights = facet_rule(mesh.dim, 2 * degree)
    normals = -gradients[cell, facet] / np.linalg.norm(
        gradients[cell, facet], axis=1, keepdims=True
    )
    areas = facet_measures(volumes, gradients)[cell, facet]
    own_traces, raised_traces = (own.values(on_facets)[facet] for own in (space.basis, basis))

    columns, imbalance = [], 0.0
    for vector, sigma in zip(
        vectors.T, _fluxes(equation, space, target, vectors, shift), strict=True
    ):
        u = np.append(vector, 0)[space.numbering.dofs]
        flux = cellwise.sample(sigma, target, basis.nodes)
        load = (
            equation.inner_density[mesh.regions, None] * u
            + cellwise.sample(div(sigma), target, space.basis.nodes)[..., 0]
        )
        # In orthonormal bases, so that each integral is a plain sum of squares.
        flux_part = np.sqrt(volumes / a)[:, None, None] * (to_orthogonal(basis) @ flux)
        load = load @ to_orthogonal(space.basis).T
        outflow = np.einsum("fqn,fni,fi->fq", raised_traces, flux[cell], normals)
        rest = rho[cell, None] * np.einsum("fqn,fn->fq", own_traces, u[cell]) - outflow
        parts = (
            flux_part,
            np.sqrt(volumes[c > 0] / c[c > 0])[:, None] * load[c > 0],
            np.sqrt(np.outer(areas / (shift * rho[cell]), weights)) * rest,
        )
        columns.append(np.concatenate([part.ravel() for part in parts]))
        if not (c > 0).all():
            total = areas @ (np.abs(rest + outflow) @ weights)
            imbalance = max(
                imbalance, volumes[c == 0] @ np.linalg.norm(load[c == 0], axis=1) / total
            )
    return np.array(columns) @ np.transpose(columns), imbalance


def _fluxes(
    equation: Equation, space: Space, target: Any, vectors: Array, shift: float
) -> Iterator[Any]:
    """For each vector, the flux of -div(a grad z) + c z = b(u, .), in H(div) by construction."""
    mesh, degree = space.mesh, space.basis.degree
    fixed, spectral = equation.fixed(mesh), equation.spectral(mesh)
    fixed_part, spectral_part, free_part = (
        cellwise.boundary_region(mesh, target, own)
        for own in (fixed, spectral, mesh.boundary() & ~(fixed | spectral))
    )
    conforming = ng.HDiv(target, order=degree, RT=True)
    hybrid = (
        ng.Discontinuous(conforming)
        * ng.L2(target, order=degree)
        * ng.FacetFESpace(target, order=degree)
    )
    (sigma, z, trace), (tau, q, mu) = hybrid.TnT()
    a, c, inner, rho = (
        ng.CF(values.tolist())
        for values in (
            equation.diffusion,
            equation.potential + shift * equation.inner_density,
            equation.inner_density,
            equation.density,
        )
    )
    n, rho = ng.specialcf.normal(mesh.dim), ng.BoundaryFromVolumeCF(rho)

    form = ng.BilinearForm(hybrid, condense=True)
    form += (c * z * q - sigma * tau / a - z * div(tau) - div(sigma) * q) * dx
    form += (trace * tau * n + sigma * n * mu) * dx(element_boundary=True)
    form += shift * rho * trace.Trace() * mu.Trace() * ds(definedon=spectral_part)
    with ngsolve_tasks():
        form.Assemble()
    unknown = np.array(hybrid.FreeDofs(coupling=True), bool) & ~np.array(
        hybrid.GetDofs(fixed_part), bool
    )
    matrix = cellwise.in_scipy(form.mat)[unknown][:, unknown]
    fill = Fill.LITTLE if mesh.dim == 2 else Fill.USUAL
    solver = ShiftedSolver.of_hermitian(matrix, fill=fill) if unknown.any() else None

    for vector in vectors.T:
        u, solution, flux = (
            cellwise.cellwise_function(space, target, vector),
            ng.GridFunction(hybrid),
            ng.GridFunction(conforming),
        )
        load = ng.LinearForm(hybrid)
        load += inner * u * q * dx(bonus_intorder=degree)
        load += (
            rho
            * ng.BoundaryFromVolumeCF(u)
            * mu.Trace()
            * ds(definedon=spectral_part, bonus_intorder=degree)
        )
        load.Assemble()
        load.vec.data += form.harmonic_extension_trans * load.vec
        if solver is not None:
            solution.vec.FV().NumPy()[unknown] = solver.solve(load.vec.FV().NumPy()[unknown])
        solution.vec.data += form.harmonic_extension * solution.vec
        solution.vec.data += form.inner_solve * load.vec
        with ngsolve_tasks():
            flux.Set(solution.components[0])
        flux.vec.FV().NumPy()[np.array(conforming.GetDofs(free_part), bool)] = 0
        yield flux
