"""The default scheme beside those that give the same values, as whole processes."""

from typing import Any

from measuring import best
from run import header, row

_LIMIT = 30  # seconds
_SCHEMES = ("direct", "full_multigrid")
STRIP = {"shape": "rectangle", "box": [[0, 0], [20, 1]]}

STUDIES: dict[str, dict[str, Any]] = {
    "a small square": {"problem": "laplace", "domain": "rectangle", "refinements": 4},
    "a large square": {"problem": "laplace", "domain": "rectangle", "refinements": 7},
    "40 values": {"problem": "laplace", "domain": "lshape", "eigenvalues": 40},
    "a strip of 20 by 1": {"problem": "laplace", "domain": STRIP},
    "a disk": {"problem": "laplace", "domain": "disk"},
    "Steklov": {"problem": "steklov", "domain": "lshape"},
    "a box": {"problem": "laplace", "domain": "box"},
    "a planar cavity": {"problem": "maxwell", "domain": "lshape"},
    "a cavity": {"problem": "maxwell", "domain": "box"},
    "an elastic sheet": {"problem": "elasticity", "domain": "rectangle", "dirichlet": "left"},
}


def seconds(study: dict[str, Any]) -> float:
    return float(best("solving.py", {"study": study}, _LIMIT).get("whole", _LIMIT))


if __name__ == "__main__":
    header("study", "by default: s", *_SCHEMES, "over the best")
    for name, study in STUDIES.items():
        default, named = seconds(study), [seconds(study | {"schemes": [s]}) for s in _SCHEMES]
        row(name, *(f"{each:.1f}" for each in (default, *named)), f"{default / min(named):.2f}")
