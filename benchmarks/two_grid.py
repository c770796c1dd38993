"""`two_grid` beside `direct` on the same finest level, as whole processes."""

import numpy as np
from measuring import Contender, in_turns
from run import header, row

_LIMIT = 400  # seconds
SQUARE = {"problem": "laplace", "element": "sipg", "degree": 1, "penalty": 8, "dirichlet": "right"}
SQUARE |= {"domain": {"shape": "rectangle", "cells": 8}, "eigenvalues": 3, "coarse": 2}


def request(level: int, scheme: str) -> Contender:
    study = SQUARE | {"levels": [level], "schemes": [scheme], "estimate": False}
    return Contender("solving.py", {"study": study})


if __name__ == "__main__":
    header("unknowns", "s", "GB", "`direct`: s", "GB", "ratio", "values apart")
    for level in (5, 6):
        ours, direct = in_turns(_LIMIT, request(level, "two_grid"), request(level, "direct"))
        costs = (f"{each[key]:.1f}" for each in (ours, direct) for key in ("whole", "gigabytes"))
        apart = np.abs(np.divide(ours["values"], direct["values"]) - 1).max()
        ratio = direct["whole"] / ours["whole"]
        row(f"{ours['unknowns']:,}", *costs, f"{ratio:.1f}", f"{apart:.0e}")
