"""Pictures of eigenfunctions: scalars by sign, fields by magnitude, solids on a slice."""

from dataclasses import dataclass

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from eigenladder.analysis.eigenfunctions import halvings_for, nodal_values
from eigenladder.arrays import Array
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.report import style
from eigenladder.report.mesh_figures import draw_cells, edge_points
from eigenladder.report.numbers import significant
from eigenladder.solving.result import Result

_MAX_PANELS, _MAX_CELLS = 12, 24_000  # more cells would not show
_DEFORMATION = 0.06  # the largest displacement that is drawn, against the body's size
_SLICE_HEIGHT = 0.3819  # off centre, where odd modes do not vanish


@dataclass(frozen=True)
class Panel:
    title: str
    outline: Array  # (edges, points, 2); none for a slice
    points: Array
    triangles: Array
    values: Array  # (points, components)


def panels_of(
    hierarchy: Hierarchy, result: Result, indices: list[int] | None = None, label: str = ""
) -> list[Panel]:
    indices = indices or result.indices[:_MAX_PANELS]
    mesh = hierarchy.mesh(result.level)
    spacings = 2 * hierarchy.degree(result.level)
    nodal = nodal_values(hierarchy, result, indices, 1, halvings_for(mesh, spacings, _MAX_CELLS))
    cells = nodal.cells
    outline = edge_points(mesh)[mesh.boundary()] if mesh.dim == 2 else np.empty((0, 2, 2))
    panels = []
    for index, values in nodal.values.items():
        place = result.indices.index(index)
        value = result.values[place]
        zero = abs(value) <= result.roundoff[place]
        title = f"{index}: {hierarchy.problem.symbol} = {0 if zero else significant(value, 6)}"
        points = nodal.points
        if hierarchy.problem.is_displacement:  # the outline stays where the body was
            points = points + _DEFORMATION * mesh.extent * values.real / np.abs(values.real).max()
        shown = (points, cells, values.real)
        panels.append(
            Panel(
                f"{label}\n{title}".strip(), outline, *(shown if mesh.dim == 2 else _slice(*shown))
            )
        )
    return panels


def _slice(points: Array, cells: Array, values: Array) -> tuple[Array, Array, Array]:
    """The triangles that a plane of constant z cuts out of the tetrahedra."""
    height = points[:, 2] - (points[:, 2].min() + _SLICE_HEIGHT * np.ptp(points[:, 2]))
    cells = np.take_along_axis(cells, np.argsort(height[cells], axis=1), axis=1)
    below = (height[cells] < 0).sum(axis=1)
    cut_edges = [
        (1, [(0, 1), (0, 2), (0, 3)]),
        (2, [(0, 2), (0, 3), (1, 3)]),
        (2, [(0, 2), (1, 2), (1, 3)]),
        (3, [(0, 3), (1, 3), (2, 3)]),
    ]
    low, high = np.vstack(
        [cells[below == count][:, edges].reshape(-1, 2) for count, edges in cut_edges]
    ).T
    share = (height[low] / (height[low] - height[high]))[:, None]
    cut_points, cut_values = (
        data[low] + share * (data[high] - data[low]) for data in (points, values)
    )
    return cut_points[:, :2], np.arange(len(low)).reshape(-1, 3), cut_values


def draw_modes(
    panels: list[Panel], title: str, columns: int = 3, mesh: Mesh | None = None
) -> Figure:
    """A planar `mesh` gets a panel of its own."""
    mesh = mesh if mesh is not None and mesh.dim == 2 else None
    width, height = np.ptp(panels[0].points, axis=0)
    size = 2.5, 0.55 + 2.2 * float(np.clip(height / width, 0.3, 1.3))
    figure, axes = style.panels(len(panels) + (mesh is not None), columns, size, legend=0.9)
    if mesh is not None:
        draw_cells(axes[-1], mesh)
        axes[-1].set_title(f"{len(mesh.cells):,} cells")
        axes[-1].set_axis_off()
    for axis, panel in zip(axes, panels, strict=False):
        is_scalar = panel.values.shape[1] == 1
        shown = panel.values[:, 0] if is_scalar else np.linalg.norm(panel.values, axis=1)
        # A singular field would otherwise be one bright spot.
        top = np.abs(shown).max() if is_scalar else np.quantile(shown, 0.99)
        look = {"cmap": "vlag", "vmin": -1} if is_scalar else {"cmap": "mako", "vmin": 0}
        image = axis.tripcolor(
            *panel.points.T,
            panel.triangles,
            shown / (top or 1),
            shading="gouraud",
            rasterized=True,
            vmax=1,
            **look,
        )
        axis.add_collection(LineCollection(list(panel.outline), colors="0.3", linewidths=0.6))
        axis.autoscale()
        axis.set(title=panel.title, aspect="equal")
        axis.set_axis_off()
    figure.colorbar(
        image,
        ax=axes,
        shrink=0.8,
        aspect=30,
        label="scaled value" if is_scalar else "scaled magnitude",
    )
    figure.suptitle(title)
    return figure
