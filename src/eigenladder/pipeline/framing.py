"""The frame around every job: its order, its log, and a failure's cause in the terminal."""

import resource
import sys
import time
import traceback
from contextlib import suppress
from pathlib import Path

from eigenladder.errors import EigenladderError
from eigenladder.machine.atomic import guarded
from eigenladder.pipeline.fingerprint import PACKAGE, code_digest, file_digest, sources, stamps
from eigenladder.pipeline.order import Order

# Taken before any job's code is loaded.
SOURCES_AT_START = stamps(PACKAGE.rglob("*.py"))


def run_job(arguments: list[str]) -> int:
    threads, megabytes, log, output, *_ = arguments
    started, job, receipt, failure = time.perf_counter(), "", "", ""
    try:
        order = Order.submitted(output)
        job = order.modules[0].rpartition(".")[2]
        _fulfil(order, Path(output), int(threads))
        receipt = f"{order.receipt}\n"
    except EigenladderError as error:
        failure = "".join(f"error: {line}\n" for line in str(error).splitlines())
    except MemoryError:
        failure = "error: out of memory. Use fewer refinements, or a larger machine.\n"
    except Exception:
        failure = traceback.format_exc()
    with suppress(OSError):  # a full disk must not hide the cause
        Path(log).write_text(
            f"job: {job}\n"
            f"threads: {threads}\n"
            f"seconds: {time.perf_counter() - started:.2f}\n"
            f"peak_mb: {peak_megabytes():.0f}\n"
            f"requested_mb: {megabytes}\n{receipt}{failure}",
            encoding="utf-8",
        )
    sys.stderr.write(failure)
    return int(bool(failure))


def _fulfil(order: Order, output: Path, threads: int) -> None:
    """Nothing is kept unless the code and the files were the ordered ones all along."""
    before = stamps(map(Path, order.files))
    before |= {path: SOURCES_AT_START.get(path) for path in sources(*order.modules)}
    changed = [path for path, known in order.files.items() if file_digest(Path(path)) != known]
    if code_digest(*order.modules) != order.code:
        changed.append("eigenladder's code, or the version of a library,")
    if changed:
        raise EigenladderError(
            f"{output}: {changed[0]} has changed since the run began. Run again."
        )

    def require_unchanged() -> None:
        for path, stamp in stamps(before).items():
            if stamp != before[path]:
                raise EigenladderError(f"{output}: {path} was changed during this job. Run again.")

    with guarded(require_unchanged):
        order.carry_out(output, threads)


def peak_megabytes() -> float:
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, rusage would include the parent's peak before the fork
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
