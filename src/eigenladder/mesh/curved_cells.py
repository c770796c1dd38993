"""Curved cells, in one way for all dimensions, shapes and files.

A curved cell of level 0 is a patch: a polynomial map of the reference simplex. Every finer cell
knows where it lies in its patch, and is the image of that part. So all levels fill one domain,
with the same interfaces, however they are refined. The map is smooth inside a patch, as the
optimal order requires (Lenoir, Optimal isoparametric finite elements and error estimates for
domains involving curved boundaries).
"""

from dataclasses import dataclass, replace

import numpy as np

from eigenladder.arrays import Array
from eigenladder.machine.threads import in_chunks
from eigenladder.mesh.polynomials import Lagrange, orthogonal, to_orthogonal

# A patch that stands for an exact shape has one of these degrees, which are a judgement. A lower
# one leaves more error in the shape, and a higher one costs more. In the plane the degree leaves
# only round-off. In space the cost is cubic, so the first is taken that meets the study's
# tolerance.
EXACT_DEGREES = {2: (16,), 3: (5, 8, 10, 12)}

# Patches up to this degree are taken for a mesh file's, whose usual orders end here. It must lie
# below all of `EXACT_DEGREES`, or an exact shape would be taken for a file's cells.
_AS_GIVEN = 4
# A bulge below this share of its cell's size and distance from the origin is noise. This is a
# margin above round-off: less would treat straight cells as curved, and more would flatten true
# curves.
_STRAIGHT = 1e-13
# A cell this small a part of its patch counts as straight. A bulge goes with the square of the
# size, so below this it is the patch's round-off, and well above it the shape would suffer.
_TINY = 1e-7
# So many values of basis functions are computed at a time, as a rule of thumb. More would take more
# memory, and fewer would take more calls.
_CHUNK = 2**21


@dataclass(frozen=True, eq=False)
class Curving:
    """This record holds the patches of a mesh, and the place of each cell in its patch."""

    degree: int
    coefficients: Array  # (patches, functions, dim) of each patch's distance from its straight cell
    patch: Array  # (cells,) -1 for a straight cell
    places: Array  # (cells, dim + 1, dim + 1) its vertices, in barycentric coordinates of the patch
    defect: float = 0.0  # the relative error of the patches, if they stand for an exact shape
    rim_only: bool = False  # uniform refinement keeps inner edges straight; see `boundary_arcs`

    @classmethod
    def of(cls, degree: int, corners: Array, cells: Array, offsets: Array) -> "Curving | None":
        """Return the curving with these offsets, or None if all of them are noise.

        `corners` has the vertices of every cell. `offsets` says how far those numbered in `cells`
        lie off their straight shapes, at the nodes of the Lagrange basis of `degree`.
        """
        dim = corners.shape[2]
        sizes = np.ptp(corners[cells], axis=1).max(axis=1) + np.abs(corners[cells, 0]).max(axis=1)
        bent = np.abs(offsets).max(axis=(1, 2), initial=0) > _STRAIGHT * sizes
        if not bent.any():
            return None
        patch = np.full(len(corners), -1, np.int32)
        patch[cells[bent]] = np.arange(bent.sum())
        places = np.tile(np.eye(dim + 1), (len(corners), 1, 1))
        return cls(degree, to_orthogonal(Lagrange(dim, degree)) @ offsets[bent], patch, places)

    @property
    def is_of_exact_shape(self) -> bool:
        """Tell whether the patches stand for an exact shape, and not for a mesh file's cells."""
        return self.degree > _AS_GIVEN

    def degree_for(self, element_degree: int) -> int:
        """Return the degree to which cells are interpolated for elements of `element_degree`.

        Elements of degree 1 reach their order on straight cells. Otherwise a file's cells are taken
        as they are, and an exact shape to one degree more than is needed.
        """
        if element_degree == 1:
            return 1
        return min(self.degree, element_degree + 1) if self.is_of_exact_shape else self.degree

    def within(self, cells: Array, vertices: Array | None = None) -> "Curving":
        """Return the curving of some cells, or of their parts with these barycentric vertices."""
        places = self.places[cells] if vertices is None else vertices @ self.places[cells]
        return replace(self, patch=self.patch[cells], places=places)

    def bulges(self, cells: Array, points: Array) -> Array:
        """Return how far barycentric points lie off the straight cells, as (cells, points, dim).

        `points` is one array for all `cells`, or has a first axis with an entry for each.
        """
        count, corners = points.shape[-2:]
        result = np.zeros((len(cells), count, corners - 1), points.dtype)
        large = np.ptp(self.places[cells], axis=1).max(axis=1, initial=0) > _TINY
        curved = np.flatnonzero((self.patch[cells] >= 0) & large)
        # Refinement puts many cells in the same place of their patches, and these share a table.
        places = self.places[cells[curved]]
        wanted = points if points.ndim == 2 else points[curved]
        kinds = np.arange(len(curved))
        if points.ndim == 2:
            places, kinds = _distinct(places)
        order = np.argsort(kinds, kind="stable")
        starts = np.searchsorted(kinds[order], np.arange(len(places) + 1))

        def evaluate(part: slice) -> None:
            at = wanted if points.ndim == 2 else wanted[part]
            basis = orthogonal(
                self.degree, np.concatenate([places[part], at @ places[part]], axis=1)
            )
            # The straight cell joins the curved vertices, so their linear interpolant is taken off.
            tables = basis[:, corners:] - at @ basis[:, :corners]
            for kind, table in enumerate(tables, part.start):
                alike = curved[order[starts[kind] : starts[kind + 1]]]
                coefficients = self.coefficients[self.patch[cells[alike]]]
                result[alike] = np.tensordot(coefficients, table, (1, 1)).swapaxes(1, 2)

        if len(places):
            step = _CHUNK // ((count + corners) * self.coefficients.shape[1]) + 1
            in_chunks(evaluate, len(places), step)
        return result


def _distinct(places: Array) -> tuple[Array, Array]:
    """Return the distinct places and the inverse map. As bytes they sort several times faster."""
    flat = np.ascontiguousarray(places).reshape(len(places), places.shape[1] ** 2)
    as_bytes = flat.view(np.dtype((np.void, flat.itemsize * flat.shape[1]))).ravel()
    _, first, kinds = np.unique(as_bytes, return_index=True, return_inverse=True)
    return places[first], kinds
