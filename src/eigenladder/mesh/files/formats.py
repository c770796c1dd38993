"""Reading Gmsh and Netgen files into blocks of cells, with no judgement of their content."""

import contextlib
import gzip
import io
import tempfile
import warnings
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Any
from unittest.mock import patch

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError

MAX_BYTES = 2**30


@dataclass(frozen=True)
class Block:
    """Cells of one shape. Corner nodes come first; mid-side nodes follow in Gmsh's order."""

    shape: str  # line, triangle, quad, tetra, or another that is not supported
    nodes: Array
    name: str | None = None


@dataclass(frozen=True)
class Contents:
    points: Array
    blocks: list[Block]
    notes: tuple[str, ...] = ()


def read_contents(path: Path) -> Contents:
    name = path.name.lower()
    if not name.endswith((".msh", ".vol", ".vol.gz")):
        raise StudyError("the format is not known. Use Gmsh's .msh, or Netgen's .vol or .vol.gz.")
    try:
        with gzip.open(path) if name.endswith(".gz") else path.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or f"truncated or damaged: {error}"
        raise StudyError(f"cannot be read ({cause}). Check the path and the file.") from None
    if len(data) > MAX_BYTES:
        raise StudyError("is larger than 1 GiB. Give a coarser mesh and let it be refined.")

    reader, ending = (
        (_read_gmsh, b"$EndElements") if name.endswith(".msh") else (_read_netgen, b"endmesh")
    )
    if ending not in data:
        raise StudyError(
            f"is truncated or not a mesh: '{ending.decode()}' is missing. Export it again."
        )
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "mesh" + Path(name.removesuffix(".gz")).suffix)
        copy.write_bytes(_plain_text(data))
        try:
            return reader(copy)
        except Exception as error:  # the libraries fail in many ways on a damaged file
            raise StudyError(f"is truncated or damaged ({error!r}). Export it again.") from None


def _plain_text(data: bytes) -> bytes:
    data = data.removeprefix(b"\xef\xbb\xbf").lstrip()
    is_binary = data.split(maxsplit=3)[2:3] == [b"1"] and data.startswith(b"$MeshFormat")
    return data if is_binary else data.replace(b"\r\n", b"\n")


def _read_gmsh(path: Path) -> Contents:
    from meshio.gmsh import _gmsh41, read

    # meshio's own record refuses a 4.1 file in which only some entities have a physical group.
    def unchecked(points: Array, cells: Any, **data: Any) -> Any:
        return SimpleNamespace(points=points, cells=cells, **data)

    with (
        patch.object(_gmsh41, "Mesh", unchecked),
        contextlib.redirect_stderr(io.StringIO()),
        warnings.catch_warnings(action="ignore"),
    ):
        mesh = read(path)
    return Contents(mesh.points, list(_gmsh_blocks(mesh)))


def _gmsh_blocks(mesh: Any) -> Iterator[Block]:
    names = {(int(tag), int(dim)): name for name, (tag, dim) in mesh.field_data.items()}
    physical = mesh.cell_data.get("gmsh:physical", [])
    for position, block in enumerate(mesh.cells):
        shape = block.type.rstrip("0123456789")
        yield Block(shape, block.data)
        for name in names.values():
            members = mesh.cell_sets[name][position] if name in mesh.cell_sets else None
            if members is not None and len(members):
                yield Block(shape, block.data[members], name)
        if len(physical) == len(mesh.cells):
            for tag in np.setdiff1d(physical[position], [0]):
                name = names.get((int(tag), block.dim), str(tag))
                yield Block(shape, block.data[physical[position] == tag], name)


def _read_netgen(path: Path) -> Contents:
    import netgen.meshing
    import ngsolve

    source = netgen.meshing.Mesh()
    source.Load(str(path))
    points = source.Coordinates().copy()
    mesh = ngsolve.Mesh(source)
    shapes = {"SEGM": "line", "TRIG": "triangle", "QUAD": "quad", "TET": "tetra"}
    groups = defaultdict(list)
    for kind in (ngsolve.VOL, ngsolve.BND):
        for element in mesh.Elements(kind):
            name = str(element.index + 1) if element.mat in ("", "default") else element.mat
            shape = shapes.get(element.type.name, element.type.name.lower())
            groups[shape, name].append([vertex.nr for vertex in element.vertices])
    blocks = [Block(shape, np.array(rows), name) for (shape, name), rows in groups.items()]
    text = path.read_bytes()
    has_geometry = text.partition(b"endmesh")[2].strip() or b"curvedelements" in text
    is_second_order = len(points) > mesh.nv
    note = "Only the corners of the cells are read: any curved geometry is taken as straight."
    return Contents(points, blocks, (note,) if has_geometry or is_second_order else ())
