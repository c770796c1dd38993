"""Which reader a file needs."""

import gzip
import re
import tempfile
import zlib
from functools import partial
from importlib import import_module
from itertools import islice
from pathlib import Path

from eigenladder.errors import StudyError
from eigenladder.mesh.files.contents import Contents, decoded
from eigenladder.mesh.files.isolation import damaged, isolated

MAX_BYTES = 2**30

CAD = ("step", "stp", "brep")
_EXCHANGE = ("vtu", "xdmf", "inp", "mesh", "med")
_USE = "Use .msh (Gmsh), .vol, .vol.gz, .step, .brep, .vtu, .xdmf, .inp, .mesh or .med."
_NOT_READ = {
    "an STL surface": "stl",
    "a surface mesh": "obj ply off",
    "a Gmsh or Netgen script": "geo in2d",
    "an IGES file": "igs iges",
    "a legacy VTK file": "vtk",
    "an I-DEAS universal file": "unv",
    "a Nastran file": "bdf nas",
    "an Exodus file": "e exo",
    "a CGNS file": "cgns",
    "an SU2 file": "su2",
    "a DOLFIN XML file": "xml",
}
# Other programs use the same suffixes.
_LOOKALIKES = {
    "an ANSYS Fluent mesh (meshio writes that unless told `gmsh`)": rb"\(\d+ ",
    "MSH version 1": rb"\$NOD\s",
    "an MFEM mesh": rb"MFEM ",
    "a FreeFEM mesh": rb"\d+ \d+ \d+\s",
}


def suffix_of(path: Path) -> str:
    return path.name.lower().removesuffix(".gz").rpartition(".")[2]


def reader_of(path: Path) -> str:
    """The module that reads this file. It is loaded by name, as some readers are slow to import."""
    suffix = suffix_of(path)
    name = {"msh": "gmsh", "vol": "netgen"}.get(suffix, "cad" if suffix in CAD else "exchange")
    return f"{__package__}.{name}"


def read_contents(path: Path, maxh: float | None, per_radius: float) -> Contents:
    """The other arguments say how finely a CAD file is meshed."""
    suffix = suffix_of(path)
    if suffix not in ("msh", "vol", *CAD, *_EXCHANGE):
        kinds = (
            f"is {kind}, which is not read"
            for kind, own in _NOT_READ.items()
            if suffix in own.split()
        )
        raise StudyError(f"{next(kinds, f'the format is not known (.{suffix})')}. {_USE}")
    data = _bytes_of(path)
    for kind, start in _LOOKALIKES.items():
        if re.match(start, data):
            raise StudyError(f"is {kind}, which is not read. {_USE}")

    reader = reader_of(path)
    if suffix == "msh":
        try:
            return import_module(reader).read_gmsh(data)
        except StudyError:
            raise
        except (ValueError, LookupError, OverflowError, TypeError, Warning) as error:
            raise StudyError(damaged(error)) from None
    if suffix in CAD:
        return isolated(reader, "read_cad", path, maxh, per_radius)
    if suffix in _EXCHANGE:
        return isolated(reader, "read_exchange", path, suffix)
    if b"endmesh" not in data:
        raise StudyError("is truncated or not a mesh: 'endmesh' is missing. Export it again.")
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "mesh.vol")
        copy.write_bytes(data.replace(b"\r\n", b"\n"))
        return isolated(reader, "read_netgen", copy)


def companions(path: Path) -> list[Path]:
    """The other files that an XDMF or Abaqus file refers to."""
    pattern = {
        "xdmf": rb">\s*([^<>:\n]+\.(?:h5|hdf5?|bin))\b",
        "inp": rb"(?i)\*INCLUDE.*?=\s*(.*\S)",
    }
    if suffix_of(path) not in pattern:
        return []
    names = re.findall(pattern[suffix_of(path)], _bytes_of(path))
    return [path.parent / decoded(name) for name in dict.fromkeys(names)]


def _bytes_of(path: Path) -> bytes:
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as stream:
            data = b"".join(islice(iter(partial(stream.read, 2**20), b""), MAX_BYTES // 2**20 + 1))
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or f"truncated or damaged: {error}"
        raise StudyError(f"cannot be read ({cause}). Check the path and the file.") from None
    if len(data) > MAX_BYTES:
        raise StudyError("is larger than 1 GiB. Give a coarser mesh and let it be refined.")
    if data.startswith((b"\xff\xfe", b"\xfe\xff")):
        data = data.decode("utf-16", "replace").encode()
    return data.removeprefix(b"\xef\xbb\xbf").lstrip()
