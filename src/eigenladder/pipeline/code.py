"""The code behind a job: its script, the modules that this loads, and the libraries they use."""

from dataclasses import dataclass
from functools import cache
from importlib import metadata
from pathlib import Path

from eigenladder.machine.sources import imported_by, joint_digest, read_source
from eigenladder.project import packaged

# The libraries whose release can change a number or a figure, by the name under which we import
# them. A new release of any other, such as Pydantic, is no reason to compute again.
_DISTRIBUTIONS = {
    "h5py": ["h5py"],
    "matplotlib": ["matplotlib"],
    "meshio": ["meshio"],
    "netgen": ["netgen-mesher", "netgen-occt"],
    "ngsolve": ["ngsolve", "netgen-mesher"],
    "numba": ["numba", "llvmlite"],
    "numpy": ["numpy"],
    "pandas": ["pandas"],
    "pymetis": ["pymetis"],
    "scipy": ["scipy"],
    "seaborn": ["seaborn"],
}


@dataclass(frozen=True)
class Code:
    files: list[Path]
    digest: str  # of those files
    libraries: dict[str, str]  # with their versions


@cache
def code_of(script: str, *loaded_by_name: str) -> Code:
    """`script` is a file of scripts/. Modules that it loads by name are in no import statement."""
    path = Path(packaged(f"scripts/{script}"))
    own = read_source(path)
    sources = {path: own} | imported_by([*own.imports, *loaded_by_name])
    imported = {name.partition(".")[0] for source in sources.values() for name in source.imports}
    used = sorted({each for name in imported for each in _DISTRIBUTIONS.get(name, [])})
    return Code(list(sources), joint_digest(sources), {name: version_of(name) for name in used})


@cache
def version_of(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "not installed"
