"""The benchmark's studies, each with its exact eigenvalues."""

from dataclasses import dataclass
from itertools import product
from math import pi
from typing import Any


@dataclass(frozen=True)
class Case:
    study: dict[str, Any]
    exact: list[float]  # or none, and the extrapolated values stand in
    peers: tuple[str, ...] = ("finest", "SLEPc,", "ARPACK", "PyAMG")  # parts of names
    tolerance: float = 1e-13  # of the run that finds the discrete eigenvalues


def _mixed_square(count: int) -> list[float]:
    return sorted(pi**2 * ((m + 0.5) ** 2 + n**2) for m, n in product(range(12), repeat=2))[:count]


def sipg(problem: str, count: int, cells: int = 2, refinements: int = 8) -> dict[str, Any]:
    return {
        "problem": problem,
        "element": "sipg",
        "degree": 1,
        "penalty": 8,
        "dirichlet": ["right"] if problem == "laplace" else [],
        "domain": {"shape": "rectangle", "cells": cells},
        "refinements": refinements,
        "eigenvalues": count,
    }


def _quadratic(domain: dict[str, Any], refinements: int, count: int) -> dict[str, Any]:
    common = {"problem": "laplace", "element": "lagrange", "degree": 2}
    return common | {"domain": domain, "refinements": refinements, "eigenvalues": count}


_LSHAPE = {"polygon": [[-1, -1], [0, -1], [0, 0], [1, 0], [1, 1], [-1, 1]], "maxh": 0.22}

# Not a cube, on whose multiple eigenvalues the Krylov peers miss a copy.
_SIDES = [1.0, 1.1, 1.2]
_BOX = {"shape": "box", "box": [[0, 0, 0], _SIDES], "cells": 3}
_QUARTIC = {"polygon": _LSHAPE["polygon"]}
_CAVITY = _quadratic({"shape": "box"}, 3, 6) | {"problem": "maxwell", "element": "nedelec"}
_SOLID = _quadratic(_BOX | {"cells": [5, 4, 4]}, 3, 3)
_SOLID |= {"problem": "elasticity", "young": 2.5, "poisson": 0.25}


def _dirichlet_box(count: int) -> list[float]:
    waves = ([(pi * n / side) ** 2 for n in range(1, count + 1)] for side in _SIDES)
    return sorted(map(sum, product(*waves)))[:count]


CASES = {
    "sipg-3": Case(sipg("laplace", 3), _mixed_square(3), (*Case.peers, "eigsh")),
    "sipg-20": Case(sipg("laplace", 20), _mixed_square(20)),
    "steklov": Case(
        sipg("steklov", 4), [0.240079085421, 1.492303134531, 1.492303134531, 2.082647054031]
    ),
    "unstructured": Case(_quadratic(_LSHAPE, 6, 3), [9.639723844022, 15.197251926454, 2 * pi**2]),
    "box": Case(_quadratic(_BOX, 4, 3), _dirichlet_box(3), ("finest", "CHOLMOD", "PyAMG")),
    "quartic": Case(_quadratic(_QUARTIC, 5, 6) | {"degree": 4}, [], ("direct",), 1e-11),
    "cavity": Case(
        _CAVITY, [pi**2 * k for k in (2, 2, 2, 3, 3, 5)], ("finest", "slepc", "BDDC"), 1e-10
    ),
    "solid": Case(_SOLID, [], ("SLEPc, CHOLMOD", "PyAMG"), 1e-9),
}

SCALINGS = {
    "scaling": [sipg("laplace", 3, cells=3, refinements=level) for level in (6, 7, 8, 9)],
    "cavity-scaling": [_CAVITY | {"refinements": level} for level in (3, 4)],
}
