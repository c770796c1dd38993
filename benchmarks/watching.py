"""An ideal stopping rule for a peer's iteration: it ends at the first step that is accurate."""

import io
import re
import sys
from collections.abc import Callable
from contextlib import redirect_stdout
from typing import Any

import numpy as np
from stopwatch import request


class _Accurate(Exception):
    pass


def until_accurate(iterate: Callable[[], object], prefix: str, power: int = 1) -> Any:
    """Both LOBPCGs show their steps only by printing `prefix` and the values to this `power`."""
    goal, allowed = request()["goal"], request()["allowed"]

    class Watcher(io.StringIO):
        def write(self, text: str) -> int:
            if text.startswith(prefix):
                printed = np.array(re.findall(r"-?\d+\.\d*(?:e.\d+)?", text), float)
                values = np.sort(printed**power)[: len(goal)]
                if (np.abs(values - goal) <= allowed).all():
                    raise _Accurate(values)
            return len(text)

    try:
        with redirect_stdout(Watcher()), np.printoptions(precision=17):
            iterate()
    except _Accurate as accurate:
        return accurate.args[0]
    sys.exit("not accurate at its last step")
