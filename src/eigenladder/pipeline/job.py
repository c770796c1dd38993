"""The frame around every script: a log, and a failure's cause in the terminal."""

import resource
import sys
import time
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from eigenladder.errors import EigenladderError
from eigenladder.pipeline import warm_start


@contextmanager
def logged(snakemake: Any, warm: bool = False) -> Iterator[None]:
    """A `warm` job imports its libraries inside the frame, so that it can be spared the wait."""
    if warm:
        warm_start.hand_over()
    started, failure = time.perf_counter(), ""
    try:
        yield
    except EigenladderError as error:
        failure = "".join(f"error: {line}\n" for line in str(error).splitlines())
    except MemoryError:
        failure = "error: out of memory. Use fewer refinements, or a larger machine.\n"
    except Exception:
        failure = traceback.format_exc()
    with suppress(OSError):  # a full disk must not hide the cause
        Path(snakemake.log[0]).write_text(
            f"rule: {snakemake.rule}\n"
            f"threads: {snakemake.threads}\n"
            f"seconds: {time.perf_counter() - started:.2f}\n"
            f"peak_mb: {peak_megabytes():.0f}\n"
            f"requested_mb: {snakemake.resources.get('mem_mb')}\n{failure}",
            encoding="utf-8",
        )
    if failure:
        sys.exit(failure)


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, rusage would include the parent's peak before the fork
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
