"""Assemble forms on straight cells with piecewise constant coefficients, without quadrature.

Each cell matrix is a few geometric factors times fixed reference tables, so a chunk of cells is one
matrix product. This is the tensor representation of Kirby and Logg, "A compiler for variational
forms". The tests hold the result equal to that of `weak_forms`.
"""

from collections.abc import Callable
from functools import cache
from itertools import product

import numpy as np
from scipy.sparse import csr_array

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly.scatter import Summing, scatter, scatter_few
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.numbering import Space
from eigenladder.machine.threads import in_chunks
from eigenladder.mesh.geometry import cell_geometry, facet_measures
from eigenladder.mesh.polynomials import Lagrange, facet_rule, orthogonal, simplex_rule

# A chunk holds about this many nodal values of each vector in `energy`, and entries of cell
# matrices in `interior_penalty`. More would leave the cache, and fewer would spend the time on
# calls. Both values are rules of thumb.
_ENERGY_CHUNK, _PENALTY_CHUNK = 2**13, 2**16
# A smaller entry of a table counts as zero. The value is a margin over round-off: a lower one would
# keep noise as entries of the matrices, and a much higher one would drop true entries.
_ROUND_OFF = 1e-14


class AffineForms:
    """This class provides the `Forms` of a Lagrange space from reference tables."""

    def __init__(self, space: Space, summing: Summing = scatter) -> None:
        self.space, self.mesh, self._summing = space, space.mesh, summing
        dim, count, basis = self.mesh.dim, len(self.mesh.cells), space.basis

        self.volumes = np.empty(count)
        self.metrics = np.empty((count, dim, dim))  # |K| grad(lambda_k) . grad(lambda_l)

        def measure(part: slice) -> None:
            self.volumes[part], gradients = cell_geometry(self.mesh, part)
            products = gradients[:, :-1] @ gradients[:, :-1].transpose(0, 2, 1).copy()
            self.metrics[part] = self.volumes[part, None, None] * products

        in_chunks(measure, count)

        self.mass_table, self.stiffness_table = _cell_tables(basis)

    def operator(self, diffusion: Coefficient) -> Sparse:
        factors = diffusion.on_cells(self.mesh)[:, None] * self.metrics.reshape(
            len(self.volumes), -1
        )
        return self._summing(self.space.numbering, factors, self.stiffness_table)

    def energy(self, diffusion: Coefficient) -> Callable[[Array, Array], Array]:
        dofs, dim = self.space.numbering.dofs, self.mesh.dim
        # A root of the metric would lose the square of a flat cell's aspect ratio to round-off.
        weights = np.sqrt(diffusion.on_cells(self.mesh) * self.volumes)
        by_chunk = in_chunks(lambda part: cell_geometry(self.mesh, part)[1][:, :-1], len(dofs))
        roots = weights[:, None, None] * np.vstack(by_chunk)
        slopes = _slope_table(self.space.basis)

        def gradients(vectors: Array, part: slice) -> Array:
            """Return the weighted gradients on some cells, in an orthonormal basis.

            Each cell's first nodal value is subtracted beforehand, so that nothing large cancels.
            """
            local = vectors[dofs[part].T] * (dofs[part].T >= 0)[..., None]
            along = np.tensordot(slopes, local - local[:1], (0, 0)).reshape(
                -1, dim, *local.shape[1:]
            )
            return np.matmul(roots[part].mT, along.swapaxes(1, 2)).reshape(-1, vectors.shape[1])

        def energy(left: Array, right: Array) -> Array:
            def share(part: slice) -> Array:
                of_right = gradients(right, part)
                return (of_right if left is right else gradients(left, part)).T @ of_right

            return np.sum(in_chunks(share, len(dofs), _ENERGY_CHUNK // dofs.shape[1] + 1), axis=0)

        return energy

    def elastic(self, lame: Coefficient, mu: Coefficient) -> Sparse:
        dim, gradients = self.mesh.dim, cell_geometry(self.mesh)[1][:, :-1]
        bulk, shear = (c.on_cells(self.mesh) * self.volumes for c in (lame, mu))
        # `pairs` couples the test function's derivative along i with the trial function's along j.
        factors = np.empty((len(gradients), dim, dim, dim, dim))
        for i, j in product(range(dim), repeat=2):
            pairs = gradients[:, :, i, None] * gradients[:, None, :, j]
            factors[:, i, j] = bulk[:, None, None] * pairs + shear[:, None, None] * pairs.mT
            if i == j:
                factors[:, i, j] += mu.on_cells(self.mesh)[:, None, None] * self.metrics
        by_table = factors.reshape(-1, dim, dim, dim**2)
        return self._summing(self.space.numbering, by_table, self.stiffness_table)

    def mass(self, density: Coefficient) -> Sparse:
        factors = density.on_cells(self.mesh) * self.volumes
        return self._summing(self.space.numbering, factors[:, None], self.mass_table)

    def boundary_mass(self, density: Coefficient, marked: Array) -> Sparse:
        cell, facet = np.nonzero(marked)
        measures = facet_measures(*cell_geometry(self.mesh, cell))[np.arange(len(cell)), facet]
        weights = density.on_cells(self.mesh)[cell] * measures
        blocks = weights[:, None, None] * _trace_table(self.space.basis)[facet, facet]
        return scatter_few(self.space.numbering, cell, blocks)

    def interior_penalty(self, diffusion: Coefficient, penalty: float, dirichlet: Array) -> Sparse:
        """Build the CSR arrays directly: a row holds its cell's block, then each neighbour's."""
        dim, dofs = self.mesh.dim, self.space.numbering.dofs
        a, twins = diffusion.on_cells(self.mesh), self.mesh.twins()
        count, functions = dofs.shape
        facets = np.arange(dim + 1)
        trace_table, flux_table = _trace_table(self.space.basis), _flux_table(self.space.basis)

        # The fluxes are a |e| n . grad(lambda_k) on each facet e.
        # They follow from the metrics, since |e| n = -dim |K| grad(lambda_f).
        opposite_last = -np.einsum("cfk->ck", self.metrics)[:, None]
        fluxes = np.concatenate([self.metrics, opposite_last], axis=1)
        fluxes *= -dim * a[:, None, None]
        # A cell's block with itself has the volume term, the flux terms and the penalty.
        self_flux = flux_table[facets, facets]
        self_tables = np.concatenate(
            [
                self.stiffness_table,
                *(self_flux + self_flux.swapaxes(-1, -2)),
                trace_table[facets, facets],
            ]
        )
        # Its block with a neighbour has half of each cell's flux, and the penalty.
        neighbour_tables = np.concatenate(
            [
                flux_table / 2,
                flux_table.transpose(1, 0, 2, 4, 3) / 2,
                -trace_table[:, :, None],
            ],
            axis=2,
        )
        data = np.empty((count, functions, dim + 2, functions))
        columns = np.empty(data.shape, dtype=np.int32)

        def fill(part: slice) -> None:
            twin = twins[part]
            inner, rows = twin >= 0, np.arange(len(twin))
            cell = rows[:, None] + part.start
            other = np.where(inner, twin // (dim + 1), cell)
            # This is |e| / h_e, which is one in the plane.
            measure_over_size = (
                1.0 if dim == 2 else np.sqrt(facet_measures(*cell_geometry(self.mesh, part)) / 2)
            )
            jumps = (
                penalty * measure_over_size * (a[cell] + a[other]) / 2 * (inner | dirichlet[part])
            )
            share = np.where(inner, 0.5, dirichlet[part])[..., None]
            self_factors = [a[cell, None] * self.metrics[part], -share * fluxes[part], jumps]
            factors = np.hstack([factor.reshape(len(twin), -1) for factor in self_factors])
            data[part, :, 0] = np.tensordot(factors, self_tables, 1)

            across = fluxes.reshape(-1, dim)[twin]
            factors = np.concatenate([fluxes[part], across, jumps[..., None]], axis=2)
            factors *= inner[..., None]
            for facet in facets:
                blocks = np.tensordot(factors[:, facet], neighbour_tables[facet], (1, 1))
                data[part, :, 1 + facet] = blocks[rows, twin[:, facet] % (dim + 1)]
            columns[part] = dofs[np.hstack([cell, other])][:, None]

        in_chunks(fill, count, chunk=_PENALTY_CHUNK // functions**2 + 1)
        pointers = np.arange(0, data.size + 1, (dim + 2) * functions, dtype=np.int32)
        matrix = csr_array((data.ravel(), columns.ravel(), pointers), shape=(dofs.size, dofs.size))
        matrix.eliminate_zeros()
        return matrix


@cache
def _cell_tables(basis: Lagrange) -> tuple[Array, Array]:
    """Return the reference mass matrix, and a table for each product of two derivatives."""
    points, weights = simplex_rule(basis.dim, 2 * basis.degree)
    values, slopes = basis.values(points), basis.derivatives(points)
    stiffness = _table("q,qik,qjl->klij", weights, slopes, slopes)
    return _table("q,qi,qj->ij", weights, values, values)[None], np.concatenate(stiffness)


@cache
def _slope_table(basis: Lagrange) -> Array:
    """Return the derivatives in the orthonormal basis, as (functions, coefficients * dim)."""
    points, weights = simplex_rule(basis.dim, 2 * basis.degree)
    tests = weights[:, None] * orthogonal(basis.degree - 1, points)
    return (
        np.tensordot(basis.derivatives(points), tests, (0, 0))
        .swapaxes(1, 2)
        .reshape(len(basis.supports), -1)
    )


@cache
def _trace_table(basis: Lagrange) -> Array:
    """Return the facet mass matrices, by the facet's number in this cell and in the other."""
    points, weights = facet_rule(basis.dim, 2 * basis.degree)
    return _table("q,fqi,gqj->fgij", weights, basis.values(points), basis.values(points))


@cache
def _flux_table(basis: Lagrange) -> Array:
    """Return the facet integrals of a derivative in this cell times a value in the other."""
    points, weights = facet_rule(basis.dim, 2 * basis.degree)
    return _table("q,fqik,gqj->fgkij", weights, basis.derivatives(points), basis.values(points))


def _table(subscripts: str, *operands: Array) -> Array:
    """Return a reference integral, with exact zeros where it vanishes to keep matrices sparse."""
    table = np.einsum(subscripts, *operands, optimize=True)
    return np.where(np.abs(table) < _ROUND_OFF, 0, table)
