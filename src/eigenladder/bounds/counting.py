"""How many eigenvalues the equation has below a number, at most.

Split u into its Crouzeix-Raviart interpolant and a rest e, whose gradients are orthogonal on each
cell. Where the gradient's energy is at least D |e|^2, the least that e can make of a term
q |u|^2 is q / (1 + q / D) times the interpolant's. So a - mu b is no less than a matrix, and has
no more negative directions. With constant coefficients this is Liu's bound (A framework of
verified eigenvalue bounds for self-adjoint differential operators).
"""

from math import inf

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.bounds.equation import Equation
from eigenladder.errors import SolverError
from eigenladder.fem.assembly.scatter import scatter_few
from eigenladder.fem.spaces.numbering import Numbering
from eigenladder.linalg.inertia import negative_eigenvalues
from eigenladder.mesh.geometry import cell_geometry, facet_measures
from eigenladder.mesh.refinement.bisection import Bisection
from eigenladder.mesh.simplices import Mesh

# |e| <= C h |grad e| on a simplex of diameter h, if e has mean zero on each facet (Liu).
_INTERPOLATION = {2: 0.1893, 3: 0.3804}
_MARGIN = 1e-6  # the count is taken this much higher, so round-off cannot decide a pivot's sign


def at_most_below(equation: Equation, mesh: Mesh, bound: float) -> float:
    """Infinite if the mesh is too coarse to tell."""
    matrix = _lower_form(equation, mesh, bound * (1 + _MARGIN))
    try:
        return inf if matrix is None else negative_eigenvalues(matrix)
    except SolverError:
        return inf


def fine_enough(
    equation: Equation, mesh: Mesh, bound: float, loss: float, most: int
) -> Mesh | None:
    """Refined until the bound loses no more than this share; None if that takes too many cells."""
    while len(mesh.cells) <= most:
        _, in_cells, _, on_facets = _terms(equation, mesh, bound)
        marked = np.maximum(np.abs(in_cells), np.abs(on_facets).max(axis=1)) > loss
        if not marked.any():
            return mesh
        bisection = Bisection(mesh)
        bisection.split(marked)
        mesh = bisection.mesh()
    return None


def _terms(equation: Equation, mesh: Mesh, bound: float) -> tuple[Array, Array, Array, Array]:
    """q and q / D in the cells, then on their facets."""
    dim, constant, spectral = mesh.dim, _INTERPOLATION[mesh.dim], equation.spectral(mesh)
    corners = mesh.points[mesh.cells]
    squared_diameters = ((corners[:, :, None] - corners[:, None]) ** 2).sum(axis=3).max(axis=(1, 2))
    heights = 1 / np.linalg.norm(cell_geometry(mesh)[1], axis=2)

    in_cells = (equation.potential - bound * equation.inner_density)[mesh.regions]
    on_facets = -bound * equation.density[mesh.regions, None] * spectral
    # A cell's terms share its gradient's energy equally.
    softness = (
        ((in_cells != 0) + spectral.sum(axis=1))
        * squared_diameters
        / equation.diffusion[mesh.regions]
    )
    # From the divergence of (x - P) e^2, with P the vertex opposite the facet.
    trace = (dim * constant**2 + 2 * constant) / heights
    return (
        in_cells,
        in_cells * softness * constant**2,
        on_facets,
        on_facets * softness[:, None] * trace,
    )


def _lower_form(equation: Equation, mesh: Mesh, bound: float) -> Sparse | None:
    in_cells, cell_ratios, on_facets, facet_ratios = _terms(equation, mesh, bound)
    if min(cell_ratios.min(), facet_ratios.min()) <= -1:
        return None
    dim, (volumes, gradients) = mesh.dim, cell_geometry(mesh)
    # The function of facet j is 1 - dim * lambda_j.
    basis = 1 - dim * np.eye(dim + 1)

    def mass(vertices: Array) -> Array:
        count = len(vertices)
        return basis[:, vertices] @ (1 + np.eye(count)) @ basis[vertices] / (count * (count + 1))

    traces = np.array([mass(np.delete(np.arange(dim + 1), facet)) for facet in range(dim + 1)])
    stiffness = dim**2 * gradients @ gradients.transpose(0, 2, 1)
    blocks = (equation.diffusion[mesh.regions] * volumes)[:, None, None] * stiffness
    blocks += (volumes * in_cells / (1 + cell_ratios))[:, None, None] * mass(np.arange(dim + 1))
    blocks += np.tensordot(
        facet_measures(volumes, gradients) * on_facets / (1 + facet_ratios), traces, 1
    )
    numbering = Numbering.of(mesh.facets, mesh.facets[equation.fixed(mesh)])
    return scatter_few(numbering, np.arange(len(blocks)), blocks)
