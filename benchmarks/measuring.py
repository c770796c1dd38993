"""Running one contender as a process of its own, with its wall time and peak memory."""

import json
import os
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import psutil

from eigenladder.machine import limits

# A contender runs again until it has had so many runs, or so much time. Short runs vary most.
_MOST_RUNS, _ENOUGH_SECONDS = 3, 10


class Contender(NamedTuple):
    script: str
    request: dict[str, Any]
    blas_threads: int = 1
    source: Path | None = None  # the folder of another version of the package


def best(
    script: str, request: dict[str, Any], limit: float, blas_threads: int = 1
) -> dict[str, Any]:
    """The fastest of a few runs."""
    return in_turns(limit, Contender(script, request, blas_threads))[0]


def in_turns(limit: float, *contenders: Contender) -> list[dict[str, Any]]:
    """The best run of each contender. They take turns, since a machine's speed drifts."""
    rounds: list[list[dict[str, Any]]] = []
    spent = 0.0
    while len(rounds) < _MOST_RUNS and spent < _ENOUGH_SECONDS * len(contenders):
        rounds.append([_run(contender, limit) for contender in contenders])
        spent += sum(run.get("whole", limit) for run in rounds[-1])
    by_contender = zip(*rounds, strict=True)
    return [min(runs, key=lambda run: run.get("whole", limit)) for runs in by_contender]


def measure(script: str, request: dict[str, Any], limit: float) -> dict[str, Any]:
    """A single run."""
    return _run(Contender(script, request), limit)


def _run(contender: Contender, limit: float) -> dict[str, Any]:
    """The contender's report with `whole` and `gigabytes`, or only `failed` with the cause."""
    script, request, blas_threads, source = contender
    command = [sys.executable, str(Path(__file__).with_name(script)), json.dumps(request)]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": str(blas_threads)}
    if source is not None:
        environment["PYTHONPATH"] = str(source)
    with tempfile.TemporaryFile("w+") as output:
        started, peak = time.perf_counter(), 0
        process = psutil.Popen(
            command,
            stdout=output,
            stderr=subprocess.STDOUT,
            env=environment,
            start_new_session=True,
        )
        while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
            with suppress(psutil.Error):  # a contender's own subprocesses count together
                peak = max(
                    peak, sum(child.memory_info().rss for child in process.children(recursive=True))
                )
                in_use = peak + process.memory_info().rss
                late, full = (
                    time.perf_counter() - started > limit,
                    in_use > 0.93e6 * limits.megabytes(),
                )
                if late or full:
                    for child in process.children(recursive=True):
                        child.kill()
                    os.killpg(process.pid, signal.SIGKILL)
                    process.wait()
                    return {"failed": f"stopped after {limit:.0f} s" if late else "out of memory"}
            time.sleep(min(0.1, (time.perf_counter() - started) / 100))
        whole = time.perf_counter() - started
        output.seek(0)
        lines = output.read().splitlines() or ["no output"]
    if ended[1]:
        return {"failed": lines[-1][:80]}
    report = dict(json.loads(lines[-1]))
    gigabytes = max(peak, ended[2].ru_maxrss * 1024) / 1e9
    return report | {"whole": whole - report.get("untimed", 0), "gigabytes": gigabytes}
