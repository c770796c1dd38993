"""A file's bytes, and the names in them."""

import gzip
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import islice
from pathlib import Path

from eigenladder.errors import StudyError

MAX_BYTES = 2**30


def suffix_of(path: Path) -> str:
    return path.name.lower().removesuffix(".gz").rpartition(".")[2]


def bytes_of(path: Path) -> bytes:
    """Unpacked if it ends in .gz, and without a byte order mark."""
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


@contextmanager
def plain_copy(data: bytes, suffix: str) -> Iterator[str]:
    """For a library that takes only a path, and tells the format by a suffix in lower case."""
    with tempfile.TemporaryDirectory() as folder:
        (copy := Path(folder, f"copy.{suffix}")).write_bytes(data)
        yield str(copy)


def beside(folder: Path, name: str) -> Path:
    """A file that another one refers to."""
    if not (path := folder / name).is_file():
        raise StudyError(
            f"keeps a part of its mesh in {name}, which is missing. Put that beside it."
        )
    return path


def decoded(name: bytes) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:  # as Windows programs write it
        return name.decode("cp1252", "replace")


def damaged(cause: object) -> StudyError:
    """Only for a file that breaks its format's rules. What we do not read is refused by name."""
    if isinstance(cause, Exception):
        cause = f"{type(cause).__name__}: {str(cause)[:120]}"
    return StudyError(f"is truncated or damaged ({cause}). Export it again.")


def not_read(what: str, mend: str = "Export the mesh without, best as Gmsh's .msh.") -> StudyError:
    return StudyError(f"has {what}, which this reader does not know. {mend}")
