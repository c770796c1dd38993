"""Checking a file, and saying in words what it has proved."""

import sys
from collections.abc import Iterator
from decimal import Context, Inexact
from math import factorial
from pathlib import Path

from flint import fmpq

from .proof import Proof
from .reading import Array, Condition, NotProvedError, Problem, read
from .tiling import Cells


def report(path: Path) -> int:
    """Returns the exit status: 0 only if every claim is proved."""
    try:
        certificate = read(path)
        proof = Proof(certificate)
        verdicts = [proof.proves(claim) for claim in certificate.claims]
    except (NotProvedError, OverflowError, MemoryError) as error:
        cause = error if isinstance(error, NotProvedError) else "its numbers are too large"
        print(f"error: {path}: {cause}. Nothing is proved.", file=sys.stderr)
        return 1
    print(*_problem(certificate.problem, proof.meshes[0]), "", sep="\n")
    for claim, holds in zip(certificate.claims, verdicts, strict=True):
        interval = f"{claim.lower or '-inf'} <= lambda_{claim.index} <= {claim.upper or 'inf'}"
        print(f"proved: {interval}" if holds else f"NOT PROVED: the claim on lambda_{claim.index}")
    return 0 if all(verdicts) else 1


def _problem(problem: Problem, cells: Cells) -> Iterator[str]:
    measure = _exactly(cells.determinants.sum() / factorial(cells.dim))
    yield f"-div(a grad u) + V u = lambda rho u in a domain of measure {measure}, with"
    materials = zip(problem.diffusion, problem.potential, problem.density, strict=True)
    for material, own in enumerate(materials):
        yield "material {}: a = {}, V = {}, rho = {}, bounded by".format(
            material, *map(_exactly, own)
        )
        for side in (problem.material == material).nonzero()[0]:
            corners = " - ".join(map(_point, problem.corners[side]))
            yield f"  {corners}: {_condition(problem, side)}"
    if problem.skipped:
        yield f"The lowest {problem.skipped} eigenvalue(s) are left out of the numbering."


def _condition(problem: Problem, side: int) -> str:
    if problem.condition[side] != Condition.NATURAL:
        return "u = 0" if problem.condition[side] == Condition.DIRICHLET else "interface"
    robin, density = problem.robin[side], problem.side_density[side]
    left = "a du/dn" + (f" + ({_exactly(robin)}) u" if robin else "")
    return f"{left} = {_exactly(density)} lambda u" if density else f"{left} = 0"


def _point(coordinates: Array) -> str:
    return f"({', '.join(map(_exactly, coordinates))})"


def _exactly(number: fmpq) -> str:
    """As a decimal if that ends, and else as a fraction."""
    try:
        return str(Context(prec=60, traps=[Inexact]).divide(int(number.p), int(number.q)))
    except Inexact:
        return str(number)
