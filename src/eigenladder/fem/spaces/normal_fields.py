"""The condition u x n = 0 for planar vector fields with two Lagrange components."""

import numpy as np
from scipy.sparse import csr_array

from eigenladder.arrays import Sparse
from eigenladder.fem.spaces.numbering import Space, on_facets
from eigenladder.mesh.geometry import ANGLE_TOLERANCE, area_vectors


def normal_fields_basis(space: Space) -> Sparse:
    """Orthonormal columns: two for an interior node, the normal on a side, none at a corner."""
    mesh, size = space.mesh, space.size
    cell, facet, function = on_facets(space.basis, mesh.boundary())
    normals = area_vectors(mesh, cell, facet, space.basis.nodes[function, None])[:, 0]
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)

    boundary, which = np.unique(space.numbering.dofs[cell, function], return_inverse=True)
    spread = np.zeros((len(boundary), 2, 2))
    np.add.at(spread, which, normals[:, :, None] * normals[:, None, :])
    widths, axes = np.linalg.eigh(spread)
    smooth = widths[:, 0] < ANGLE_TOLERANCE**2

    interior = np.setdiff1d(np.arange(size), boundary)
    nodes = np.concatenate([interior, interior, boundary[smooth]])
    directions = np.vstack([np.repeat(np.eye(2), len(interior), axis=0), axes[smooth, :, 1]])
    order = np.argsort(nodes, kind="stable")
    columns = (nodes[order, None] + [0, size]).ravel().astype(np.int32)
    pointers = np.arange(0, len(columns) + 1, 2, dtype=np.int32)
    basis = csr_array(
        (directions[order].ravel(), columns, pointers), (len(nodes), 2 * size)
    ).T.tocsr()
    basis.eliminate_zeros()
    return basis
