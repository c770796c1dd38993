"""The default scheme beside those that give the same values, as whole processes."""

import sys
from typing import Any

from measuring import Contender, in_turns, measure
from run import header, row

_LIMIT = 30  # seconds
_SCHEMES = ("direct", "full_multigrid")
STRIP = {"shape": "rectangle", "box": [[0, 0], [20, 1]]}

STUDIES: dict[str, dict[str, Any]] = {
    "a small square": {"problem": "laplace", "domain": "rectangle", "refinements": 4},
    "a larger square": {"problem": "laplace", "domain": "rectangle", "refinements": 5},
    "a large square": {"problem": "laplace", "domain": "rectangle", "refinements": 6},
    "40 values": {"problem": "laplace", "domain": "lshape", "eigenvalues": 40},
    "a strip of 20 by 1": {"problem": "laplace", "domain": STRIP},
    "a disk": {"problem": "laplace", "domain": "disk"},
    "Steklov": {"problem": "steklov", "domain": "lshape"},
    "a box": {"problem": "laplace", "domain": "box"},
    "a planar cavity": {"problem": "maxwell", "domain": "lshape"},
    "a cavity": {"problem": "maxwell", "domain": "box"},
    "an elastic sheet": {"problem": "elasticity", "domain": "rectangle", "dirichlet": "left"},
}


def compare(name: str, study: dict[str, Any]) -> None:
    """A named scheme may get another default level, so all are given that of the default."""
    first = measure("solving.py", {"study": study}, _LIMIT)
    study = study | {"refinements": first["level"]}
    studies = [study, *(study | {"schemes": [scheme]} for scheme in _SCHEMES)]
    reports = in_turns(_LIMIT, *(Contender("solving.py", {"study": each}) for each in studies))
    default, *named = (report.get("whole", _LIMIT) for report in reports)
    times = (f"{each:.1f}" for each in (default, *named))
    row(name, f"{first['unknowns']:,}", *times, f"{default / min(named):.2f}")


if __name__ == "__main__":
    header("study", "unknowns", "by default: s", *_SCHEMES, "over the best")
    for name, study in STUDIES.items():
        if name in sys.argv[1:] or not sys.argv[1:]:
            compare(name, study)
