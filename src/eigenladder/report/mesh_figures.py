"""Draw a mesh with its boundary conditions, its names or its grading."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from eigenladder.arrays import Array
from eigenladder.mesh.geometry import positions
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.report import style

# The limits here are judgements of what is legible. A legend has at most _MAX_ENTRIES, and a
# drawing _MAX_LABELS: more would cover the mesh, and fewer would leave more sides unnamed.
_MAX_ENTRIES, _MAX_LABELS = 20, 60
# In a panel of three inches, more cells are one grey area. Fewer would hide the later steps.
_MAX_SHOWN_CELLS = 6000
# A mesh gets a close view if a cell is smaller than its extent over _GRADED, and so cannot be seen.
# The view reaches the extent over _ZOOM to each side; a closer one would lose the surroundings.
_GRADED, _ZOOM = 200, 50
# An edge is parallel to an axis within this share of the extent, which is a margin for round-off.
_PARALLEL = 1e-9
# A solid's axis below this share of the longest has no ticks, since their labels would overlap.
_SHORT_AXIS = 0.15
_DASHES = ["solid", (0, (3, 1.2)), (0, (1, 1))]


def draw_conditions(problems: dict[str, Hierarchy]) -> Figure:
    """Draw level 0 of each titled hierarchy, with its boundary coloured by condition."""
    projection = "3d" if next(iter(problems.values())).mesh(0).dim == 3 else None
    figure, axes = style.panels(len(problems), 3, (3.4, 3.2), legend=1.6, projection=projection)
    for axis, (title, hierarchy) in zip(axes, problems.items(), strict=True):
        diagonals = not hierarchy.discretisation.on_rectangles
        handles = _draw(
            axis, hierarchy.mesh(0), hierarchy.discretisation.conditions(), {}, diagonals
        )
        axis.set_title(title)
    figure.legend(handles.values(), handles.keys(), loc="outside right center")
    return figure


def draw_names(mesh: Mesh) -> Figure:
    """Draw a mesh twice: with its named boundaries, and with its named regions."""
    sides = {name: np.isin(mesh.sides, tags) for name, tags in mesh.side_names.items()}
    sides |= {name: sides.get(name, False) | marked for name, marked in mesh.inner.items()}
    regions = {name: np.isin(mesh.regions, tags) for name, tags in mesh.region_names.items()}
    width, height = np.ptp(mesh.points, axis=0)[:2]
    size = 5.0, 1.6 + 4.2 * (1 if mesh.dim == 3 else float(np.clip(height / width, 0.3, 1)))
    figure, axes = style.panels(2, 2, size, projection="3d" if mesh.dim == 3 else None)
    halves: list[tuple[str, Any, dict[str, Array], dict[str, Array]]] = [
        ("Boundaries", "outside lower left", sides, {}),
        ("Regions", "outside lower right", {}, regions),
    ]
    for axis, (title, place, shown_sides, shown_regions) in zip(axes, halves, strict=True):
        handles = _draw(axis, mesh, shown_sides, shown_regions)
        names = list(handles)[:_MAX_ENTRIES]
        labels = [name if len(name) <= 24 else name[:23] + "…" for name in names]
        figure.legend([handles[n] for n in names], labels, loc=place, ncols=2)
        axis.set_title(title)
    return figure


def draw_cells(axis: Any, mesh: Mesh) -> None:
    _draw(axis, mesh, {}, {})


def draw_steps(meshes: Callable[[int], Mesh], last: int) -> Figure:
    """Draw up to six evenly spaced levels, among those whose cells can be told apart."""
    while last > 1 and len(meshes(last).cells) > _MAX_SHOWN_CELLS:
        last -= 1
    levels = sorted({round(level) for level in np.linspace(0, last, 6)})
    projection = "3d" if meshes(0).dim == 3 else None
    figure, axes = style.panels(len(levels), 3, (2.9, 2.9), projection=projection)
    for axis, level in zip(axes, levels, strict=True):
        draw_cells(axis, meshes(level))
        axis.set_title(f"level {level}: {len(meshes(level).cells):,} cells")
        axis.set_axis_off()
    return figure


def draw_grading(mesh: Mesh, title: str) -> Figure:
    """Draw the whole mesh, and for a strongly graded planar one a view of its smallest cell."""
    sizes = np.ptp(mesh.points[mesh.cells], axis=1).max(axis=1)
    is_graded = mesh.dim == 2 and sizes.min() < mesh.extent / _GRADED
    figure, axes = style.panels(
        1 + is_graded, 2, (3.6, 3.5), projection="3d" if mesh.dim == 3 else None
    )
    for axis in axes:
        draw_cells(axis, mesh)
    axes[0].set_title(f"{len(mesh.cells):,} cells")
    if is_graded:
        (x, y), reach = mesh.points[mesh.cells[sizes.argmin(), 0]], mesh.extent / _ZOOM
        axes[1].set(xlim=(x - reach, x + reach), ylim=(y - reach, y + reach))
        axes[1].set_title(f"down to a size of {sizes.min():.0e}")
        axes[1].locator_params(nbins=4)
    figure.suptitle(title)
    return figure


def _draw(
    axis: Any,
    mesh: Mesh,
    sides: dict[str, Array],
    regions: dict[str, Array],
    diagonals: bool = True,
) -> dict[str, Any]:
    """Draw a mesh with its named `sides` or `regions` in colour, and return the legend's entries.

    Larger groups go first, so that overlapping ones show. Without `diagonals`, only the edges that
    are parallel to an axis are drawn.
    """
    groups = sides or regions
    colours = {name: style.PALETTE[place % len(style.PALETTE)] for place, name in enumerate(groups)}
    drawn = sorted(
        (name for name in groups if groups[name].any()), key=lambda name: -groups[name].sum()
    )
    handles: dict[str, Any] = {
        name: Patch(color=colours[name], alpha=0.6) for name in groups if name in drawn
    }
    axis.set(xlabel="x", ylabel="y")
    if mesh.dim == 3:
        faces = np.full((*mesh.cells.shape, 3), 0.9)
        for name in drawn:
            faces[groups[name]] = colours[name]
        _draw_surface(axis, mesh, faces, np.any([mesh.boundary(), *sides.values()], axis=0))
        if len(sides) > len(style.PALETTE) or any(name.isdigit() for name in sides):
            for name in drawn[:_MAX_LABELS]:
                _label(axis, mesh, name, sides[name])
        return handles

    outlines = edge_points(mesh)
    faces = np.full((len(mesh.cells), 3), 0.97)
    for name in drawn if regions else []:
        faces[regions[name]] = 0.4 + 0.6 * np.array(colours[name])
    polygons = np.concatenate([outlines[:, 2], outlines[:, 0], outlines[:, 1, ::-1]], axis=1)
    axis.add_collection(PolyCollection(list(polygons), facecolors=faces, edgecolors="face"))
    edges = outlines.reshape(-1, *outlines.shape[2:])
    shown = diagonals | (np.ptp(edges, axis=1).min(axis=1) < _PARALLEL * mesh.extent)
    axis.add_collection(LineCollection(list(edges[shown]), colors="0.6", linewidths=0.4))
    for name in drawn if sides else []:
        look = {
            "color": colours[name],
            "linestyle": _DASHES[list(sides).index(name) % len(_DASHES)],
            "linewidth": 3,
        }
        axis.add_collection(LineCollection(list(outlines[sides[name]]), **look))
        handles[name] = Line2D([], [], **look)
        if len(sides) > len(style.PALETTE) and name in drawn[:_MAX_LABELS]:
            _label(axis, mesh, name, sides[name])
    axis.autoscale()
    axis.set_aspect("equal")
    axis.grid(False)
    return handles


def _label(axis: Any, mesh: Mesh, name: str, marked: Array) -> None:
    """Write a name on the facet nearest a side's middle, for when colours would not suffice."""
    middles = mesh.points[mesh.facet_vertices(marked)].mean(axis=1)
    place = middles[np.linalg.norm(middles - middles.mean(axis=0), axis=1).argmin()]
    box = {"facecolor": "white", "edgecolor": "none", "pad": 1, "alpha": 0.8}
    axis.text(*place, name[:12], ha="center", va="center", bbox=box, zorder=10)


def edge_points(mesh: Mesh) -> Array:
    """Return points along each edge of a planar mesh, from its low end to its high one.

    The array has the shape (cells, facets, points, 2).
    """
    share = np.linspace(0, 1, 2 if mesh.curving is None else 9)[:, None]
    points = np.vstack([a + share * (b - a) for a, b in np.eye(3)[[[1, 2], [0, 2], [0, 1]]]])
    return positions(mesh, np.arange(len(mesh.cells)), points).reshape(-1, 3, len(share), 2)


def _draw_surface(axis: Any, mesh: Mesh, colours: Array, shown: Array) -> None:
    """Draw the facets of a solid that `shown` marks, in their `colours`."""
    cell, facet = np.nonzero(shown)
    share = np.linspace(0, 1, 1 if mesh.curving is None else 6, endpoint=False)[:, None]
    rim = np.vstack([a + share * (b - a) for a, b in np.eye(3)[[[0, 1], [1, 2], [2, 0]]]])
    rims = np.array([np.insert(rim, k, 0, axis=1) for k in range(4)])
    outlines = np.empty((len(cell), len(rim), 3))
    for k in range(4):
        outlines[facet == k] = positions(mesh, cell[facet == k], rims[k])
    axis.add_collection3d(
        Poly3DCollection(
            outlines, facecolors=colours[shown], edgecolors="0.4", linewidths=0.3, alpha=0.6
        )
    )
    low, high = outlines.min(axis=(0, 1)), outlines.max(axis=(0, 1))
    axis.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]), zlabel="z")
    aspect = (high - low) / (high - low).max()
    axis.set_box_aspect(aspect, zoom=0.8)
    axis.locator_params(nbins=3)
    axis.locator_params("y", prune="lower")  # it would meet the last tick of x
    for ruler, length in zip((axis.xaxis, axis.yaxis, axis.zaxis), aspect, strict=True):
        if length < _SHORT_AXIS:
            ruler.set_ticks([])
