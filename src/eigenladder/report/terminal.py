"""Text for the terminal."""

import numpy as np
import pandas as pd

from eigenladder.mesh.simplices import Mesh
from eigenladder.report.study_tables import finest_tables
from eigenladder.report.tables import Table


def finest_level_text(table: pd.DataFrame, symbol: str) -> str:
    return "\n\n".join(_aligned(finest) for finest in finest_tables(table, symbol))


def _aligned(table: Table) -> str:
    widths = [max(map(len, column)) for column in zip(*table.lines, strict=True)]
    return "\n".join(
        [table.caption, *("  ".join(map(str.rjust, line, widths)) for line in table.lines)]
    )


def mesh_text(mesh: Mesh) -> str:
    cells, facets = ("triangles", "edges") if mesh.dim == 2 else ("tetrahedra", "faces")
    box = " x ".join(f"[{axis.min():g}, {axis.max():g}]" for axis in mesh.points.T)
    lines = [f"{len(mesh.cells)} {cells} and {len(mesh.points)} vertices in {box}"]
    for title, names, tags, unit in (
        ("Boundaries", mesh.side_names, mesh.sides, facets),
        ("Regions", mesh.region_names, mesh.regions, cells),
    ):
        width = max(map(len, names))
        lines += [
            "",
            title,
            *(f"  {n:<{width}}  {np.isin(tags, t).sum():>6} {unit}" for n, t in names.items()),
        ]
    return "\n".join([*lines, *(f"\nNote: {note}" for note in mesh.notes)])
