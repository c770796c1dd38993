"""Assemble the curl-curl and mass matrices of edge elements, by tables or by quadrature."""

from functools import cache, partial

import ngsolve as ng
import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.assembly import cellwise
from eigenladder.fem.assembly.forms import is_affine
from eigenladder.fem.assembly.quadrature import bonus_order
from eigenladder.fem.assembly.scatter import Summing, scatter, scatter_blocks
from eigenladder.fem.assembly.unassembled import GramSum
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.nedelec import Nedelec
from eigenladder.fem.spaces.numbering import Space
from eigenladder.mesh.geometry import cell_geometry
from eigenladder.mesh.polynomials import (
    Lagrange,
    derivatives,
    orthogonal,
    simplex_rule,
    to_orthogonal,
)

# A basis function with a smaller curl is a gradient, and its curl is set to exactly zero. The value
# is a margin: it must exceed the round-off of differentiation, and lie below every true curl.
_NO_CURL = 1e-10


def edge_matrices(
    space: Space, mu: Coefficient, eps: Coefficient, summing: Summing
) -> tuple[Sparse, Sparse]:
    """Return the matrices of (curl u / mu, curl v) and (eps u, v).

    Only the route by tables heeds `summing`, and leaves them unassembled unless it is `scatter`.
    """
    if is_affine(space.mesh.curving is not None, space.basis.degree, mu, eps):
        return from_tables(space, mu, eps, summing)
    return by_quadrature(space, mu, eps)


def by_quadrature(space: Space, mu: Coefficient, eps: Coefficient) -> tuple[Sparse, Sparse]:
    """Return the two matrices as NGSolve integrates them, for any cells and coefficients."""
    mesh = cellwise.ngsolve_mesh(space.mesh, space.map_degree)
    u, v = ng.Discontinuous(space.basis.on(mesh)).TnT()
    cells = ng.dx(bonus_intorder=bonus_order(space, mu, eps))

    def matrix(integrand: ng.CF) -> Sparse:
        return scatter_blocks(space.numbering, cellwise.cell_matrices(integrand * cells, mesh.ne))

    return matrix(ng.curl(u) * ng.curl(v) / mu.function()), matrix(eps.function() * u * v)


def from_tables(
    space: Space, mu: Coefficient, eps: Coefficient, summing: Summing = scatter
) -> tuple[Sparse, Sparse]:
    """Return the two matrices for straight cells and piecewise constant coefficients.

    A field is a combination of barycentric gradients, and its curl is one of their cross products.
    """
    volumes, gradients = cell_geometry(space.mesh)
    axes = gradients[:, :-1]
    crossed = (
        np.linalg.det(axes)[:, None, None]
        if space.mesh.dim == 2
        else np.cross(axes[:, [1, 2, 0]], axes[:, [2, 0, 1]])
    )

    def matrix(weights: Array, vectors: Array, components: Array) -> Sparse:
        metrics = (weights * volumes)[:, None, None] * vectors @ vectors.transpose(0, 2, 1)
        if summing is not scatter:
            return GramSum(space.numbering, metrics, components)
        upper = metrics[:, *np.triu_indices(len(components))]
        return scatter(space.numbering, upper, _products(components))

    curls, values = _components(space.basis)
    curl_curl = matrix(1 / mu.on_cells(space.mesh), crossed, curls)
    mass = matrix(eps.on_cells(space.mesh), axes, values)
    return curl_curl, mass


@cache
def _components(basis: Nedelec) -> tuple[Array, Array]:
    """Return the curls and the values of the reference functions, in an orthonormal basis.

    Both have the shape (components, coefficients, functions).
    """
    nodal, lower = Lagrange(basis.dim, basis.degree), basis.degree - 1
    values = to_orthogonal(nodal) @ basis.values(nodal.nodes).swapaxes(0, 1)

    # A derivative has one degree less, so a rule of twice that degree projects it exactly.
    points, weights = simplex_rule(basis.dim, 2 * lower)
    slopes = derivatives(partial(orthogonal, basis.degree), points).transpose(2, 0, 1)
    along = (weights[:, None] * orthogonal(lower, points)).T @ slopes
    pairs = [(0, 1)] if basis.dim == 2 else [(1, 2), (2, 0), (0, 1)]
    curls = np.stack([along[i] @ values[j] - along[j] @ values[i] for i, j in pairs])
    curls[..., np.abs(curls).max(axis=(0, 1)) < _NO_CURL] = 0
    return curls, values


def _products(components: Array) -> Array:
    """Return the integrals of their products. A metric is symmetric, so a pair has one table."""
    tables = []
    for i, j in zip(*np.triu_indices(len(components)), strict=True):
        product = components[i].T @ components[j]
        tables.append(product + product.T if i < j else product)
    return np.array(tables)
