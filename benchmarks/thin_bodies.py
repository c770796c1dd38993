"""Thin bodies and the hardest solids, as whole processes, beside the package of another commit.

Usage: thin_bodies.py [COMMIT]
"""

import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from measuring import Contender, best, in_turns
from netgen import occ
from run import header, row
from solids import solids

_LIMIT = 120  # seconds
THIN_BOX = {"shape": "box", "box": [[0, 0, 0], [1, 1, 0.02]]}
MEMBRANE = {"problem": "laplace", "dirichlet": ["left", "right"], "accuracy": 1e-6}
STEEL = {"problem": "elasticity", "young": 210000, "density": 7.85e-9}
PLATE = STEEL | {"domain": {"shape": "box", "box": [[0, 0, 0], [300, 200, 2]]}, "dirichlet": "left"}
TRIVIAL = {"problem": "laplace", "domain": "rectangle", "refinements": 2, "eigenvalues": 1}


def tube(folder: Path) -> dict[str, Any]:
    outer, inner = (occ.Cylinder((0, 0, 0), occ.Z, radius, 100) for radius in (20, 19))
    (outer - inner).WriteStep(str(file := folder / "tube.step"))
    free = {"domain": {"file": str(file)}, "dirichlet": [], "eigenvalues": 10, "accuracy": 1e-3}
    return STEEL | free


def cells(report: dict[str, Any]) -> list[str]:
    if "failed" in report:
        return [report["failed"], ""]
    return [f"{report['whole']:.1f}", f"{report['gigabytes']:.1f}"]


def main(folder: Path, commit: str | None) -> None:
    header("case", "s", "GB", *([f"{commit}: s", "GB", "times sooner"] if commit else []))
    boxes = {
        "a trivial study": TRIVIAL,
        "thin box": MEMBRANE | {"domain": THIN_BOX},
        "the same with `cells: [4, 4, 1]`": MEMBRANE | {"domain": THIN_BOX | {"cells": [4, 4, 1]}},
        "clamped thin plate, by default": PLATE,
    }
    reports = in_turns(_LIMIT, *(Contender("solving.py", {"study": s}) for s in boxes.values()))
    for name, report in zip(boxes, reports, strict=True):
        row(name, *cells(report))
    if commit:
        archive = subprocess.check_output(["git", "archive", commit, "src"])
        subprocess.run(["tar", "x", "-C", folder], input=archive, check=True)
        warm_up = {"study": boxes["the same with `cells: [4, 4, 1]`"]}  # which compiles its kernels
        in_turns(_LIMIT, Contender("solving.py", warm_up, source=folder / "src"))
    hard = {name: solid.study for name, solid in solids(folder).items() if not solid.script}
    for name, study in {"free tube": tube(folder), **hard}.items():
        if not commit:
            row(name, *cells(best("solving.py", {"study": study}, _LIMIT)))
            continue
        present = Contender("solving.py", {"study": study})
        ours, other = in_turns(_LIMIT, present, present._replace(source=folder / "src"))
        ratio = other.get("whole", _LIMIT) / ours.get("whole", _LIMIT)
        row(name, *cells(ours), *cells(other), f"{ratio:.1f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), sys.argv[1] if sys.argv[1:] else None)
