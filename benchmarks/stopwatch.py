"""How a contender receives its study and reports its phases. It needs only the standard library."""

import json
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

PHASES: dict[str, float] = {}


def request() -> dict[str, Any]:
    return dict(json.loads(sys.argv[1]))


@contextmanager
def phase(name: str) -> Iterator[None]:
    """Time under the name `untimed` is taken off the whole process."""
    started = time.perf_counter()
    yield
    PHASES[name] = PHASES.get(name, 0) + time.perf_counter() - started


def report(values: Any, **more: Any) -> None:
    print(json.dumps({"values": sorted(map(float, values)), **PHASES, **more}), flush=True)
