"""What the error estimates add to a study, as whole processes."""

from typing import Any

from measuring import Contender, in_turns
from run import header, row

_LIMIT = 200  # seconds
SQUARE = {"problem": "laplace", "domain": {"shape": "rectangle", "cells": 4}, "eigenvalues": 3}
BOX = {"domain": {"shape": "box", "cells": 3}, "eigenvalues": 3}
STUDIES: dict[str, dict[str, Any]] = {
    "a ladder whose orders have settled": SQUARE,
    "one level, degree 1, `two_grid`": SQUARE
    | {"degree": 1, "coarse": 3, "levels": [8], "schemes": "two_grid"},
    "one level, degree 2": SQUARE | {"levels": [7]},
    "one level of a box": BOX | {"problem": "laplace", "levels": [4]},
    "one level of a cavity": BOX | {"problem": "maxwell", "levels": [2]},
    "one level of an elastic box": BOX | {"problem": "elasticity", "levels": [3]},
    "one level of a plate": SQUARE | {"problem": "biharmonic", "levels": [5]},
    "one level of a disk": SQUARE | {"domain": "disk", "levels": [5]},
    "400 values": SQUARE | {"eigenvalues": 400},
}

if __name__ == "__main__":
    header("study", "unknowns", "s", "GB", "with estimates: times as long", "times the memory")
    for name, study in STUDIES.items():
        requests = ({"study": study | {"estimate": estimate}} for estimate in (False, True))
        plain, checked = in_turns(
            _LIMIT, *(Contender("solving.py", request) for request in requests)
        )
        ratios = (f"{checked[key] / plain[key]:.2f}" for key in ("whole", "gigabytes"))
        row(
            name,
            f"{plain['unknowns']:,}",
            f"{plain['whole']:.1f}",
            f"{plain['gigabytes']:.2f}",
            *ratios,
        )
