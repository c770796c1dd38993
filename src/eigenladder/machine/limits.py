"""The memory and the cores that this process may use.

SLURM, systemd and containers put their limits on the process's own control group or on one of
its ancestors, so all of these are read, in both versions of the kernel's interface.
"""

import os
from collections.abc import Iterator
from math import ceil, inf
from pathlib import Path, PurePosixPath

_PROC = Path("/proc")


def megabytes() -> int:
    names = "memory.max", "memory.high", "memory.limit_in_bytes"
    limits = [_numbers(group / name)[0] for group in _groups("memory") for name in names]
    return int(min([_physical_bytes(), *limits]) / 1e6)


def cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    shares: list[float] = [allowed or 1]
    for group in _groups("cpu"):
        older = [_numbers(group / f"cpu.cfs_{name}_us")[0] for name in ("quota", "period")]
        shares += [
            pair[0] / pair[-1] for pair in (_numbers(group / "cpu.max"), older) if pair[0] < inf
        ]
    return ceil(min(shares))


def _physical_bytes() -> float:
    for line in _read(_PROC / "meminfo").splitlines():
        if line.startswith("MemTotal:"):
            return 1024 * int(line.split()[1])
    import psutil

    return float(psutil.virtual_memory().total)


def _groups(controller: str) -> Iterator[Path]:
    """The folders of this process's group and its ancestors, as far as they are mounted."""
    own = {}
    for line in _read(_PROC / "self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or controller in controllers.split(","):
            own["cgroup" if controllers else "cgroup2"] = PurePosixPath(group)
    for line in _read(_PROC / "self/mountinfo").splitlines():
        _, _, _, root, place, *_, kind, _, options = line.split(" ")
        if kind in own and (kind == "cgroup2" or controller in options.split(",")):
            inside = own[kind].relative_to(root) if own[kind].is_relative_to(root) else Path()
            yield from (Path(place, part) for part in (inside, *inside.parents))


def _numbers(path: Path) -> list[float]:
    """No limit is written as `max` or as -1."""
    return [int(word) if word.isdigit() else inf for word in _read(path).split()] or [inf]


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""
