"""The conditions u x n = 0 and u . n = 0, for vector fields with Lagrange components."""

import numpy as np

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.spaces.numbering import Space, on_facets, rows_to_matrix
from eigenladder.mesh.geometry import ANGLE_TOLERANCE, area_vectors

ONE_PLANE = 1e-8  # a squared angle between normals; files round their coordinates


def normal_fields_basis(space: Space) -> Sparse:
    """In the plane. Orthonormal columns: two inside, the normal on a side, none at a corner."""
    widths, axes = np.linalg.eigh(normal_spreads(space, space.mesh.boundary()))
    interior = np.flatnonzero(widths[:, 1] == 0)
    smooth = np.flatnonzero((widths[:, 1] > 0) & (widths[:, 0] < ANGLE_TOLERANCE**2))
    nodes = np.concatenate([interior, interior, smooth])
    directions = np.vstack([np.repeat(np.eye(2), len(interior), axis=0), axes[smooth, :, 1]])
    order = np.argsort(nodes, kind="stable")
    return _columns(nodes[order], directions[order], space.size)


def normal_spreads(space: Space, marked: Array) -> Array:
    """(nodes, dim, dim): the sum of n n^T over the marked facets at each node."""
    cell, facet, function = on_facets(space.basis, marked)
    normals = area_vectors(space.mesh, cell, facet, space.basis.nodes[function, None])[:, 0]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    spreads = np.zeros((space.size + 1, space.mesh.dim, space.mesh.dim))  # the last for fixed nodes
    np.add.at(spreads, space.numbering.dofs[cell, function], normals[:, :, None] * normals[:, None])
    return spreads[:-1]


def tangential_fields_basis(spreads: Array) -> Sparse:
    """Orthonormal columns: at each node, the directions that none of its normals has a part of."""
    widths, axes = np.linalg.eigh(spreads)
    nodes, direction = np.nonzero(widths < ONE_PLANE)
    return _columns(nodes, axes[nodes, :, direction], len(spreads))


def _columns(nodes: Array, directions: Array, size: int) -> Sparse:
    dim = directions.shape[1]
    rows = (nodes[:, None] + size * np.arange(dim)).astype(np.int32)
    return rows_to_matrix(directions, rows, dim * size).T.tocsr()
