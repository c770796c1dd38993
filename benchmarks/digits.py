"""Time to accuracy, as whole processes: the best of a few runs each. Run nothing else meanwhile."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from math import pi
from pathlib import Path
from timeit import repeat
from typing import Any

import numpy as np
from measuring import Contender, best, in_turns, measure
from run import header, row

_LIMIT = 400  # seconds
L_SHAPE = {"shape": "lshape", "box": [[-1, -1], [1, 1]]}
L_VALUES = [9.639723844022, 15.197251926454, 2 * pi**2, 29.521481114145, 31.912635957138]
L_VALUES += [41.474509890215]
SLIT = {"shape": "rectangle", "box": [[-1, -1], [1, 1]], "slits": {"cut": [[0, 0], [1, 0]]}}
STEKLOV = [0, 0.387215494211, 0.795948105347, 1.580701757002, 1.589948701902]

# A problem, a domain, an accuracy, and the known values.
CASES: dict[str, tuple[str, Any, float, list[float]]] = {
    "Laplace, slit square": ("laplace", SLIT, 1e-10, [8.3713297112]),
    "Laplace, ellipse": ("laplace", "ellipse", 1e-10, [3.566726602928861, 6.275430620157517]),
    "Steklov, L-shape": ("steklov", L_SHAPE, 1e-10, STEKLOV),
    "Maxwell, L-shape": ("maxwell", L_SHAPE, 1e-8, [1.47562182397, 3.53403136679, pi**2, pi**2]),
    "transmission, disk": (
        "transmission",
        {"shape": "disk", "radius": 0.5},
        1e-8,
        [1.987995123771, 2.612929963903],
    ),
    "clamped plate, L-shape": ("biharmonic", L_SHAPE, 1e-5, [418.97529285, 690.90651]),
}


def ours(
    problem: str, domain: Any, accuracy: float, exact: list[float], **more: Any
) -> dict[str, Any]:
    study = {"problem": problem, "domain": domain, "accuracy": accuracy, "eigenvalues": len(exact)}
    study |= {"potential": 0} if problem == "steklov" else {}
    return best("solving.py", {"study": study | more}, _LIMIT)


def show(name: str, report: dict[str, Any], exact: list[float], *more: str) -> None:
    error = np.max(np.abs(np.subtract(report["values"], exact)) / np.maximum(exact, 0.1))
    cells = (
        f"{report['unknowns']:,}",
        f"{error:.0e}",
        f"{report['whole']:.2f}",
        f"{report['gigabytes']:.2f}",
    )
    row(name, *cells, *more)


def beside_peers() -> None:
    header("six L-shape values to 1e-10", "unknowns", "error", "s", "GB", "ratio")
    study = {"problem": "laplace", "domain": L_SHAPE, "accuracy": 1e-10}
    reports = in_turns(
        _LIMIT, Contender("solving.py", {"study": study}), Contender("peer_hp.py", {})
    )
    contenders = dict(zip(("eigenladder", "hand-tuned hp script"), reports, strict=True))
    loop = {"goal": L_VALUES, "accuracy": 1e-10}
    runs = {
        degree: measure("peer_hp.py", loop | {"degree": degree}, _LIMIT) for degree in (4, 5, 6, 8)
    }
    degree = min(runs, key=lambda degree: runs[degree]["whole"])
    contenders[f"adaptive loop at its best degree, {degree}"] = runs[degree]
    for name, report in contenders.items():
        show(name, report, L_VALUES, f"{report['whole'] / contenders['eigenladder']['whole']:.2f}")

    for count in (6, 50):
        print(f"\n{count} values. {certified(count, 1e-10 if count == 6 else 1e-8)}")
    study = {"problem": "laplace", "domain": "rectangle", "refinements": 2, "eigenvalues": 1}
    trivial, imports = best("solving.py", {"study": study}, _LIMIT), best("solving.py", {}, _LIMIT)
    print(
        f"\nA trivial study: {trivial['whole']:.2f} s. "
        f"Importing NGSolve and SciPy: {imports['whole']:.2f} s.\n"
    )


def certified(count: int, accuracy: float) -> str:
    """The command as users run it: without bounds, with a certificate, and the check of that."""

    def seconds(*arguments: object) -> float:
        command = [sys.executable, "-m", "eigenladder", *map(str, arguments)]
        return min(repeat(partial(subprocess.check_output, command), number=1, repeat=3))

    with tempfile.TemporaryDirectory() as folder:
        plain, proved, proof = (Path(folder, name) for name in ("a.yaml", "b.yaml", "c.json"))
        study = {
            "problem": "laplace",
            "domain": L_SHAPE,
            "accuracy": accuracy,
            "eigenvalues": count,
        }
        plain.write_text(json.dumps(study))
        proved.write_text(json.dumps(study | {"bounds": True}))
        without, solve = seconds("solve", plain), seconds("solve", proved, "--certificate", proof)
        check = seconds("check", proof)
    return (
        f"Without bounds {without:.2f} s, with a certificate {solve:.2f} s, and its check "
        f"{check:.2f} s: together {(solve + check) / without:.1f} times as long."
    )


def other_cases() -> None:
    header("case", "unknowns", "error", "s", "GB", "asked for")
    for name, case in CASES.items():
        show(name, ours(*case), case[3], f"{case[2]:g}")


if __name__ == "__main__":
    beside_peers()
    other_cases()
