"""Meshes of planar figures with holes, regions and slits, by Netgen's OCC kernel."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from netgen import occ

from eigenladder.arrays import Array
from eigenladder.errors import StudyError, located
from eigenladder.mesh.construction import describe_point
from eigenladder.mesh.files.contents import Contents
from eigenladder.mesh.files.conversion import exact_mesh
from eigenladder.mesh.generation.exact_vertices import MESHER_TOLERANCE
from eigenladder.mesh.generation.gaps import Gap, gaps_of
from eigenladder.mesh.generation.occ import identify, meshed
from eigenladder.mesh.generation.outlines import Arc, Curve, Figure, Loop, Segment, area
from eigenladder.mesh.generation.request import MeshRequest
from eigenladder.mesh.generation.splines import named_after
from eigenladder.mesh.geometry import true_volumes
from eigenladder.mesh.simplices import Mesh

BACKGROUND = "background"
# A gap below this share of the edge length may defeat Netgen, and gets small cells on a second try.
# This is a judgement: less would miss the gap at fault, and more would refine needlessly.
_NARROW = 0.05
# A region's mesh must have its area to this share. The kernel integrates ellipses to about 1e-6,
# and this is a margin above that. Much more would pass a mesh that has lost a piece.
_SAME_AREA = 1e-4
# The kernel's face must have the figure's exact area to this share. Less would refuse its error of
# integration, and more would overlook a hole that just crosses the outline.
_SAME_FIGURE = 1e-6


def figure_mesh(
    figure: Figure,
    regions: Mapping[str, Figure],
    slits: list[Segment],
    maxh: float,
    shifts: Sequence[list[float]],
) -> Mesh:
    """Return the mesh of a figure with its named regions, cut open along the slits.

    Where regions overlap, the smaller one counts. Sides that are one of the `shifts` apart are
    meshed alike. Raise StudyError if the mesh cannot be made true to the figure.
    """
    ends = [
        c.centre + np.outer([-1, 1], c.radii) if isinstance(c, Arc) else [c.start]
        for c in figure[0]
    ]
    kernel = _UnitCopy(np.vstack(ends).min(axis=0), np.ptp(np.vstack(ends), axis=0).max())
    inner = [*slits, *(curve for region in regions.values() for loop in region for curve in loop)]
    if gaps := gaps_of(figure, inner, kernel.size, MESHER_TOLERANCE * kernel.size):
        raise StudyError(
            f"{_described(gaps[0])}, which the mesher would close. Make the curves touch, or "
            f"move them at least {10 * MESHER_TOLERANCE * kernel.size:.1g} apart."
        )
    rest, pieces, areas = kernel.face(figure), [], {}
    if not np.isclose(_area(rest) * kernel.size**2, area(figure), rtol=_SAME_FIGURE, atol=0):
        raise StudyError(
            "holes: one crosses the outline or another hole, or lies outside. Move it."
        )
    names = [*sorted(regions, key=lambda name: area(regions[name])), BACKGROUND]
    for number, name in enumerate(names):
        piece = rest if number == len(regions) else rest * kernel.face(regions[name])
        if _area(piece) > 0:
            pieces += piece.faces
            rest, areas[name] = rest - piece, _area(piece) * kernel.size**2
            piece.faces.name = f"#{number}"
        elif number < len(regions):
            raise StudyError(f"regions: {name} lies outside the domain, or under others. Move it.")
    shape = occ.Glue(occ.Glue([*pieces, *map(kernel.edge, slits)]).faces)
    identify(shape.edges, np.reshape(shifts, (-1, 2)) / kernel.size)

    def generate(request: MeshRequest) -> Contents:
        contents = meshed(shape, request)
        blocks = [
            replace(block, names=tuple(names[int(n[1:])] for n in block.names if n[0] == "#"))
            for block in contents.blocks
            if block.shape != "line"
        ]
        return Contents(contents.points * kernel.size + [*kernel.origin, 0], blocks)

    # Rounding lets the same shape in other units give the same mesh.
    request = MeshRequest(float(f"{maxh / kernel.size:.12g}"))

    def checked(request: MeshRequest) -> Mesh:
        mesh = named_after(exact_mesh(generate, request), figure, slits)
        _require_areas(mesh, areas)
        return mesh

    try:
        mesh = checked(request)
    except StudyError:
        if not (gaps := gaps_of(figure, inner, kernel.size, _NARROW * min(maxh, kernel.size))):
            raise
        # Netgen grades a mesh towards short edges, but not towards a tip that nears a wall.
        sizes = [
            (*(gap.place - kernel.origin) / kernel.size, gap.width / kernel.size) for gap in gaps
        ]
        with located(_described(gaps[0])):
            mesh = checked(replace(request, local_sizes=sizes))
    curves = (curve for part in (figure, *regions.values()) for loop in part for curve in loop)
    if all(isinstance(curve, Segment) for curve in curves):
        mesh = replace(mesh, curving=None)  # the kernel bends an edge to reach a merged corner
    return mesh


def _described(gap: Gap) -> str:
    return f"at {describe_point(gap.place)} there is a gap or a film of width {gap.width:.2g}"


def _require_areas(mesh: Mesh, areas: Mapping[str, float]) -> None:
    """Each region of the mesh must have the area that it has in the shape."""
    volumes = true_volumes(mesh)
    for name, exact in areas.items():
        meshed = volumes[np.isin(mesh.regions, mesh.region_names.get(name, []))].sum()
        if abs(meshed - exact) > _SAME_AREA * exact:
            raise StudyError(
                f"the mesh gives the region {name} the area {meshed:.6g}, and not {exact:.6g}. Try "
                "a smaller maxh."
            )


def _area(shape: Any) -> float:
    return float(sum(face.mass for face in shape.faces))


@dataclass(frozen=True)
class _UnitCopy:
    """The kernel's tolerances are absolute, so it works on a copy of unit size."""

    origin: Array
    size: float

    def face(self, figure: Figure) -> Any:
        whole, *holes = map(self._filled, figure)
        for hole in holes:
            whole = whole - hole
        return whole

    def edge(self, curve: Curve) -> Any:
        if isinstance(curve, Segment):
            return occ.Segment(self._point(curve.start), self._point(curve.end))
        middle = replace(curve, angle=curve.angle / 2).end
        return occ.ArcOfCircle(*map(self._point, (curve.start, middle, curve.end)))

    def _filled(self, loop: Loop) -> Any:
        first = loop[0]
        if isinstance(first, Arc) and len(loop) == 1:
            (x, y), (a, b) = (first.centre - self.origin) / self.size, first.radii / self.size
            plane = occ.WorkPlane().MoveTo(x, y)
            if a == b:
                return plane.Circle(a).Face()
            return plane.Rotate(0 if a > b else 90).Ellipse(max(a, b), min(a, b)).Face()
        is_clockwise = sum(curve.swept_area(first.start) for curve in loop) < 0
        if is_clockwise:  # only a polygon can be
            loop = [Segment(curve.name, curve.end, curve.start) for curve in reversed(loop)]
        return occ.Face(occ.Wire([self.edge(curve) for curve in loop]))

    def _point(self, point: Array) -> Any:
        return occ.Pnt(*(point - self.origin) / self.size, 0)
