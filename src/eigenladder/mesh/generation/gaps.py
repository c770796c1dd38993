"""The narrow places of a planar figure: where a corner or a curve nearly touches another curve.

The geometry kernel joins what is nearer than its tolerance, which would make another problem.
"""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from eigenladder.arrays import Array
from eigenladder.mesh.generation.outlines import Arc, Curve, Figure, Segment
from eigenladder.mesh.generation.polygons import cross

# Points within this share of the domain's size were meant to touch, and differ by rounding. This is
# a margin: less would report rounding as a gap, and more would let true gaps close unnoticed.
_TOUCHING = 1e-11
# Only so many of the narrowest gaps are looked at, since a finely divided outline has many false
# candidates. This is a judgement: fewer might miss a true gap, and more would take longer.
_MOST = 200
# So many units in the last place are allowed too, as a margin for a domain far from the origin.
_ULPS = 8


class Gap(NamedTuple):
    width: float
    place: Array


def gaps_of(figure: Figure, inner: list[Curve], size: float, widest: float) -> list[Gap]:
    """Return the gaps within the domain that are narrower than `widest`, the narrowest first.

    `inner` are the slits and the outlines of the regions, which may reach beyond the figure.
    `size` is the figure's extent.
    """
    walls = [curve for loop in figure for curve in loop]
    curves = [*walls, *inner]
    noise = _TOUCHING * size + _ULPS * np.spacing(np.abs(walls[0].start).max() + size)
    of_walls = np.array(list(_landmarks(walls, curves)))
    crossings = (point for curve in inner for point in _crossings(curve, curves))
    of_inner = [*_landmarks(inner, curves), *crossings]
    points = np.vstack([of_walls, *of_inner])
    candidates: dict[tuple[float, tuple[float, ...], bool], None] = {}  # an ordered set
    for number, curve in enumerate(curves):
        distances = curve.distance(points)
        for k in np.flatnonzero((noise < distances) & (distances < widest)):
            middle = (points[k] + _nearest_on(curve, points[k])) / 2
            is_between_walls = number < len(walls) and int(k) < len(of_walls)
            candidates[float(distances[k]), tuple(middle), is_between_walls] = None

    def is_gap(place: Array, is_between_walls: bool) -> bool:
        """Between two walls, a place on the outline is only a short edge, and one outside a notch.

        A notch needs no check here. If it closes, the lengths of the meshed sides show that.
        """
        if _is_on_outline(walls, place, noise):
            return not is_between_walls
        return _encloses(walls, place)

    narrowest = sorted(candidates, key=lambda candidate: candidate[0])[:_MOST]
    return [
        Gap(width, np.array(place))
        for width, place, is_between_walls in narrowest
        if is_gap(np.array(place), is_between_walls)
    ]


def _nearest_on(curve: Curve, point: Array) -> Array:
    """Return the nearest point of a curve, which for an ellipse is only approximate."""
    if isinstance(curve, Arc):
        offset = point - curve.centre
        return curve.centre + offset / np.linalg.norm(offset / curve.radii)
    span = curve.end - curve.start
    return curve.start + np.clip((point - curve.start) @ span / (span @ span), 0, 1) * span


def _landmarks(chosen: list[Curve], curves: list[Curve]) -> Iterator[Array]:
    """Yield the chosen curves' ends, and the points of their arcs that may be nearest to any."""
    for curve in chosen:
        yield from (curve.start, curve.end)
    # An arc is nearest to a segment where its normal is the segment's. Two arcs are so along the
    # line of their centres, if they are circles, or along an axis, if they are concentric.
    for arc in (curve for curve in chosen if isinstance(curve, Arc)):
        for normal in [*np.eye(2), *(_towards(arc, other) for other in curves)]:
            if (length := np.linalg.norm(arc.radii * normal)) > 0:
                reach = arc.radii**2 * normal / length
                yield from (p for p in (arc.centre + reach, arc.centre - reach) if _is_on(arc, p))


def _towards(arc: Arc, other: Curve) -> Array:
    if isinstance(other, Arc):
        return np.asarray(other.centre - arc.centre)
    return np.asarray((other.end - other.start)[::-1] * [1, -1])


def _crossings(curve: Curve, curves: list[Curve]) -> Iterator[Array]:
    """Yield the points at which a segment crosses the others. Those of an arc are not sought."""
    if not isinstance(curve, Segment):
        return
    span = curve.end - curve.start
    for other in curves:
        if isinstance(other, Arc):
            start, step = (curve.start - other.centre) / other.radii, span / other.radii
            shares = np.roots([step @ step, 2 * start @ step, start @ start - 1])
            found = [curve.start + s.real * span for s in shares if not s.imag and 0 < s.real < 1]
            yield from (point for point in found if _is_on(other, point))
        elif _share_an_end(curve, other):
            continue  # nearly parallel ones would seem to cross just beside it
        elif turn := cross(span, across := other.end - other.start):
            offset = other.start - curve.start
            share = cross(offset, across) / turn
            if 0 < share < 1 and 0 < cross(offset, span) / turn < 1:
                yield curve.start + share * span


def _share_an_end(first: Segment, second: Segment) -> bool:
    ends = product((first.start, first.end), (second.start, second.end))
    return any(np.array_equal(one, other) for one, other in ends)


def _is_on(arc: Arc, point: Array) -> bool:
    """Tell whether the arc reaches round to a point of its ellipse."""
    x, y = (point - arc.centre) / arc.radii
    return bool(np.arctan2(y, x) % (2 * np.pi) <= arc.angle)


def _is_on_outline(walls: list[Curve], point: Array, noise: float) -> bool:
    return any(
        wall.distance(point[None]).item() <= noise
        and (isinstance(wall, Segment) or _is_on(wall, point))
        for wall in walls
    )


def _encloses(walls: list[Curve], point: Array) -> bool:
    """Tell whether a ray to the right of the point crosses an odd number of walls."""
    crossings = 0
    for wall in walls:
        if isinstance(wall, Segment):
            is_spanned = (wall.start[1] <= point[1]) != (wall.end[1] <= point[1])
            is_left = cross(wall.end - wall.start, point - wall.start) > 0
            crossings += int(is_spanned and is_left == (wall.end[1] > wall.start[1]))
        elif abs(height := (point[1] - wall.centre[1]) / wall.radii[1]) < 1:
            along = np.sqrt(1 - height**2)
            ends = wall.centre + wall.radii * np.array([[along, height], [-along, height]])
            crossings += sum(end[0] > point[0] and _is_on(wall, end) for end in ends)
    return crossings % 2 == 1
