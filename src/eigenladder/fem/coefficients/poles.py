"""Find the points at which a coefficient is infinite, and integrate around them.

Poles are found by refining the cells on which interval arithmetic cannot bound the formula. The
integrals follow Duffy, "Quadrature over a pyramid or cube of integrands with a singularity at a
vertex".
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import factorial

import numpy as np
from numpy.polynomial.legendre import leggauss

from eigenladder.arrays import Array
from eigenladder.errors import StudyError
from eigenladder.fem.assembly.point_masses import PointMass
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.numbering import Space
from eigenladder.mesh.construction import describe_point
from eigenladder.mesh.geometry import components, positions
from eigenladder.mesh.polynomials import Lagrange, derivatives, simplex_rule
from eigenladder.mesh.refinement.close_ups import zoomed
from eigenladder.mesh.simplices import Mesh
from eigenladder.study.intervals import enclosure

# The constants below are judgements and margins, not measurements.

# So many halvings place a pole to about 1e-13 of the domain's size. More would reach round-off.
_HALVINGS = 44
# If more cells than this may hold a pole, the poles fill a line or a surface. A lower limit would
# mistake a few points for that, and a higher one costs time. The keys are dimensions.
_MANY = {2: 1000, 3: 6000}
# The growth towards a pole is measured over twice this many halvings, which end this many before
# the last. Fewer would show the error in the pole's place, and more the formula's smooth part.
_SPREAD = 8
# The term c / r^2 is measured at this fraction of the domain's size. Nearer, the error in the
# pole's place would show; further away, weaker terms would.
_VERY_NEAR = 1e-8
# Below this fraction of a curved cell, `_MAP_DEGREE` maps a part to round-off. A larger fraction
# would lose digits, and a smaller one would use costly maps for more cells.
_SMALL_PART = 0.02
# Curved cells at a pole are mapped with this degree, or with the space's if they are large and that
# is higher. A lower degree loses digits, and a higher one costs time.
_MAP_DEGREE = 4
# Only so many cells are followed along a line or surface. They suffice to measure the growth, and
# more cost time.
_FOLLOWED = 100
# The measured power of 1/r must be this far below the limit of integrability. A smaller margin
# could pass the limit itself, and a larger one refuses more integrable poles.
_POWER_MARGIN = 0.1
# Points closer than this fraction of the domain's size are one. A smaller fraction could split a
# pole or miss its vertex, and a larger one could merge two poles.
_SAME_POINT = 1e-9
# A pole's place is rounded to this many digits of the domain's size, so that a round number comes
# out exactly. More would keep the error of the search, and fewer would move the pole.
_DIGITS = 11
# Duffy's rule has this many radial points, and this order across, beyond twice the degree. Fewer
# lose digits on the coefficient, which is no polynomial, and more cost time.
_MORE_RADII, _MORE_ORDERS_ACROSS = 6, 24
# A pole is approached from this many directions. Fewer could miss the worst, and more cost time.
_DIRECTIONS = 200
# The reach of a pole is sought among fewer than this many halvings of the domain's size. Fewer
# would miss a very strong pole, and more would allow even smaller cells on level 0.
_OCTAVES = 20
# This floor keeps a quotient and its logarithm finite.
_TINY = 1e-300


@dataclass(frozen=True)
class Poles:
    points: list[Array]
    is_extended: bool = False  # they fill a line or a surface, and are not listed

    def __bool__(self) -> bool:
        return bool(self.points) or self.is_extended


def find_poles(coefficient: Coefficient, mesh: Mesh) -> Poles:
    """Return the poles of a coefficient, or raise StudyError if they are not integrable."""
    extent, peaks, is_extended = mesh.extent, [], False
    for halving in range(0 if coefficient.is_piecewise_constant else _HALVINGS):
        (low, high), unbounded = _boxes(mesh), np.zeros(len(mesh.cells), bool)
        for tag, formula in enumerate(coefficient.pieces):
            in_region = mesh.regions == tag
            bounds = enclosure(formula, low[in_region], high[in_region])
            unbounded[in_region] = ~(np.isfinite(bounds.low) & np.isfinite(bounds.high))
        if not unbounded.any():
            return Poles([])
        is_extended |= halving > 2 and bool(unbounded.sum() > _MANY[mesh.dim])
        followed = np.flatnonzero(unbounded)[: _FOLLOWED if is_extended else None]
        peaks.append(np.median(np.abs(coefficient.inside(mesh.part(followed)))))
        mesh = zoomed(mesh, followed)
    if not peaks:
        return Poles([])
    centres = mesh.points[mesh.cells].mean(axis=1)
    # The coefficient grows like r^-power, which is integrable below the poles' codimension.
    growth = max(peaks[-_SPREAD], _TINY) / max(peaks[-3 * _SPREAD], _TINY)
    power = np.log2(growth) / (2 * _SPREAD)
    if not power < (1 if is_extended else mesh.dim) - _POWER_MARGIN:
        raise StudyError(
            f"is not a finite real number at {describe_point(centres[0].round(9))}, and grows "
            "too fast there to be integrated. Correct the formula."
        )
    if is_extended:
        return Poles([], True)
    from scipy.spatial import KDTree

    near = KDTree(centres).query_pairs(_SAME_POINT * extent, output_type="ndarray")
    group = components(near, len(centres))
    digits = _DIGITS - int(np.log10(extent))
    return Poles([centres[group == label].mean(axis=0).round(digits) for label in np.unique(group)])


def _boxes(mesh: Mesh) -> tuple[Array, Array]:
    """Return the lowest and highest corner of a box around each cell, with room for its bulge."""
    corners, margins = mesh.points[mesh.cells], np.zeros((len(mesh.cells), mesh.dim))
    if mesh.curving is not None:
        nodes = Lagrange(mesh.dim, 3).nodes
        bulges = positions(mesh, np.arange(len(corners)), nodes) - nodes @ corners
        margins = 2 * np.abs(bulges).max(axis=1)
    return corners.min(axis=1) - margins, corners.max(axis=1) + margins


def cells_at(mesh: Mesh, points: list[Array]) -> tuple[Array, Array]:
    """Return the cells with a vertex at one of the points, and that vertex's number in each."""
    is_pole = np.zeros(len(mesh.points), bool)
    for point in points:
        distances = np.linalg.norm(mesh.points - point, axis=1)
        is_pole[distances.argmin()] |= distances.min() < _SAME_POINT * mesh.extent
    cells = np.flatnonzero(is_pole[mesh.cells].any(axis=1))
    return cells, is_pole[mesh.cells[cells]].argmax(axis=1)


def singular_masses(
    space: Space, coefficient: Coefficient, cells: Array, vertices: Array
) -> list[PointMass]:
    """Return the terms of the mass matrix of cells with a pole at their local `vertices`.

    Duffy's rule is collapsed at the pole. The radius is the square of the Gauss variable, which
    tames other powers than 1/r.
    """
    mesh, dim, degree = space.mesh, space.mesh.dim, space.basis.degree
    roots, gauss = leggauss(2 * degree + _MORE_RADII)
    roots, (across, weights) = (
        (roots + 1) / 2,
        simplex_rule(dim - 1, 2 * degree + _MORE_ORDERS_ACROSS),
    )
    radii, weights = roots**2, np.kron(dim * gauss * roots ** (2 * dim - 1), weights)
    terms = []
    for vertex in np.unique(vertices):
        alike = cells[vertices == vertex]
        rule = np.insert(
            np.kron(radii[:, None], across), vertex, np.repeat(1 - radii, len(across)), 1
        )
        of_cells = [
            # A point may round onto the pole itself, where its weight is nothing.
            volumes * np.nan_to_num(coefficient.pieces[region](points), posinf=0, neginf=0)
            for region, (points, volumes) in zip(
                mesh.regions[alike], _mapped(space, alike, rule), strict=True
            )
        ]
        numbering = space.numbering.part(alike)
        terms.append(PointMass(numbering, space.basis.values(rule), weights * np.array(of_cells)))
    return terms


def _mapped(space: Space, cells: Array, points: Array) -> Iterator[tuple[Array, Array]]:
    """Yield for each cell the images of barycentric points, and the map's volume at each."""
    mesh, degree = space.mesh, 1
    if mesh.curving is not None and (mesh.curving.patch[cells] >= 0).any():
        is_small = np.ptp(mesh.curving.places[cells], axis=1).max() < _SMALL_PART
        degree = min(
            mesh.curving.degree, _MAP_DEGREE if is_small else max(space.map_degree, _MAP_DEGREE)
        )
    basis = Lagrange(mesh.dim, degree)  # Its tables serve all the cells.
    values, slopes = basis.values(points), derivatives(basis.values, points)
    slopes = slopes[:1] if degree == 1 else slopes  # a straight cell has one Jacobian
    for nodes in positions(mesh, cells, basis.nodes):
        offsets = nodes - nodes[0]
        jacobians = np.tensordot(slopes, offsets, (1, 0))
        yield nodes[0] + values @ offsets, np.abs(np.linalg.det(jacobians)) / factorial(mesh.dim)


def inverse_square_part(coefficient: Coefficient, mesh: Mesh, point: Array) -> float:
    """Return the least of r^2 times the coefficient, very near a pole."""
    radius = _VERY_NEAR * mesh.extent
    directions = np.random.default_rng(0).standard_normal((_DIRECTIONS, mesh.dim))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    values = coefficient.pieces[_region_at(mesh, point)](point + radius * directions)
    return float(radius**2 * np.nanmin(values))


def _region_at(mesh: Mesh, point: Array) -> int:
    distances = np.linalg.norm(mesh.points[mesh.cells].mean(axis=1) - point, axis=1)
    return int(mesh.regions[distances.argmin()])


def reach_of(coefficient: Coefficient, mesh: Mesh, point: Array, diffusion: float) -> float:
    """Return a pole's length scale, like Bohr's radius: the least r with |V| r^2 >= `diffusion`.

    The radii are halvings of the domain's size, which is returned if none of them qualifies.
    """
    radii = mesh.extent * 0.5 ** np.arange(1, _OCTAVES)
    values = coefficient.pieces[_region_at(mesh, point)](
        point + np.outer(radii, np.ones(mesh.dim)) / np.sqrt(mesh.dim)
    )
    outweighs = np.abs(np.nan_to_num(values)) * radii**2 >= diffusion
    return float(radii[outweighs].min(initial=mesh.extent))
