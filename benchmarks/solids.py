"""Solids to a given accuracy beside an expert's script, as whole processes."""

import sys
import tempfile
from dataclasses import dataclass, field
from math import pi
from pathlib import Path
from typing import Any

import numpy as np
from measuring import Contender, in_turns
from netgen import occ
from run import header, row

_LIMIT = 200  # seconds
STEEL = {"young": 200000, "poisson": 0.33, "density": 7.85e-9, "dirichlet": []}
HYDROGEN = {"diffusion": 0.5, "potential": "-1 / sqrt(x^2 + y^2 + z^2)"}


@dataclass(frozen=True)
class Solid:
    study: dict[str, Any]
    exact: list[float]  # or none, and the script's values stand in
    script: dict[str, int] = field(default_factory=dict)  # what it is told, if there is one


def tuning_fork() -> Any:
    """Of round wire: two prongs, a half ring and a handle."""
    wire, gap, prong = 2.5, 7.5, 75
    ring = occ.WorkPlane(occ.Axes((gap, 0, 0), n=occ.Z, h=occ.X)).Circle(wire).Face()
    bend = ring.Revolve(occ.Axis((0, 0, 0), occ.Y), 180)
    prongs = [occ.Cylinder((x, 0, 0), occ.Z, wire, prong) for x in (-gap, gap)]
    return bend + prongs[0] + prongs[1] + occ.Cylinder((0, 0, -gap), -occ.Z, 0.8 * wire, 40)


def solids(folder: Path) -> dict[str, Solid]:
    def saved(name: str, shape: Any) -> dict[str, str]:
        shape.WriteStep(str(folder / name))
        return {"file": str(folder / name)}

    def study(
        problem: str, domain: Any, accuracy: float, count: int, **more: Any
    ) -> dict[str, Any]:
        return {
            "problem": problem,
            "domain": domain,
            "accuracy": accuracy,
            "eigenvalues": count,
        } | more

    thick_l = saved("l.step", occ.Box((-1, -1, 0), (1, 1, 1)) - occ.Box((0, 0, -1), (2, 2, 2)))
    corner = saved("c.step", occ.Box((-1, -1, -1), (1, 1, 1)) - occ.Box((0, 0, 0), (2, 2, 2)))
    fork = saved("fork.step", tuning_fork())
    return {
        "thick L": Solid(
            study("laplace", thick_l, 1e-6, 3),
            [19.5093282451113, 25.0668563275437, 29.6088132032681],
            {"degree": 8, "layers": 7},
        ),
        "Fichera": Solid(
            study("laplace", corner, 1e-5, 3),
            [10.532055, 16.588618, 16.588618],
            {"degree": 6, "layers": 5},
        ),
        "ball": Solid(
            study("laplace", "ball", 1e-6, 4), [pi**2, *[20.190728556426] * 3], {"degree": 9}
        ),
        "fork": Solid(study("elasticity", fork, 1e-3, 8, **STEEL), [], {"degree": 4}),
        "Maxwell, thick L": Solid(
            study("maxwell", thick_l, 1e-6, 3), [9.639723844022, 11.34522622506, 13.40363576787]
        ),
        "hydrogen": Solid(
            study("laplace", {"shape": "ball", "radius": 30}, 1e-6, 1, **HYDROGEN), [-0.5]
        ),
        "transmission, ball": Solid(
            study("transmission", "ball", 1e-5, 4), [1.15026199151093, *[1.46085590207601] * 3]
        ),
    }


def compare(name: str, solid: Solid) -> None:
    request = {"study": solid.study}
    ours, peer = in_turns(
        _LIMIT,
        Contender("solving.py", request),
        Contender("peer_solids.py", request | solid.script),
    )
    if failure := ours.get("failed") or peer.get("failed"):
        return row(name, failure)
    exact = np.array(solid.exact or peer["values"])
    nonzero = np.abs(exact) > 1e-6 * np.abs(exact).max()

    def cells(report: dict[str, Any]) -> list[str]:
        error = np.abs(np.array(report["values"])[nonzero] / exact[nonzero] - 1).max()
        return [f"{report['unknowns']:,}", f"{error:.0e}", f"{report['whole']:.1f}"]

    beside = [*cells(peer), f"{ours['whole'] / peer['whole']:.2f}"]
    row(name, f"{solid.study['accuracy']:g}", *cells(ours), f"{ours['gigabytes']:.1f}", *beside)


if __name__ == "__main__":
    header(
        "case", "asked", "unknowns", "error", "s", "GB", "script: unknowns", "error", "s", "ratio"
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, solid in solids(Path(folder)).items():
            if solid.script and (name in sys.argv[1:] or not sys.argv[1:]):
                compare(name, solid)
