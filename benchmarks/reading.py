"""Time and memory to read a Gmsh file, and one ten times its size."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import gmsh

from eigenladder.mesh.files.interpreting import read_mesh


def measure(dim: int, size: float, path: Path) -> tuple[int, float, float]:
    gmsh.clear()
    gmsh.model.occ.addBox(0, 0, 0, 1, 1, 1) if dim == 3 else gmsh.model.occ.addDisk(
        0, 0, 0, 0.6, 0.6
    )
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.model.mesh.generate(dim)
    gmsh.write(str(path))
    started = time.perf_counter()
    cells, seconds = len(read_mesh(path).cells), time.perf_counter() - started
    tracemalloc.start()
    read_mesh(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return cells, seconds, peak / 1e6


if __name__ == "__main__":
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    print("| dimension | cells | s | MB | growth: cells | time | memory |\n|" + "--:|" * 7)
    for dim, size in ((2, 0.01), (3, 0.056)):
        with tempfile.TemporaryDirectory() as folder:
            small, large = (
                measure(dim, size / k ** (1 / dim), Path(folder, "a.msh")) for k in (1, 10)
            )
        growth = " | ".join(f"{b / a:.1f}" for a, b in zip(small, large, strict=True))
        print(f"| {dim} | {large[0]:,} | {large[1]:.1f} | {large[2]:.0f} | {growth} |")
