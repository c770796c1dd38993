"""Where the error of each eigenvalue arises, for any problem.

An eigenpair's residual vanishes on its own space. Tested with the basis of the next degree, and
divided by each test function's energy, its square is the residual estimator in hierarchical form
(Bank and Smith, A posteriori error estimates based on hierarchical bases). It needs nothing of a
problem but its matrices.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenladder.arrays import Array
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil, Trait, times
from eigenladder.linalg.residuals import row_sizes
from eigenladder.problems._base import Problem

# A basis function whose quotient is below this many times an eigenvalue may stand for a mode.
_UNRESOLVED = 2
_STEPS = 8  # of conjugate gradients; more add little


@dataclass(frozen=True)
class Indicators:
    cells: Array  # (cells, modes) of absolute errors
    inconsistency: Array  # (modes,) what better quadrature and geometry change in each value
    hiding: Array  # (cells,) true where a mode that the space cannot show may lie


def indicators(problem: Problem[Any], level: int, modes: Modes) -> Indicators:
    fields = problem.discretise(problem.mesh(level), problem.degree_on(level) + 1)
    pencil, raising = problem.for_products(fields), fields.transfer(problem.fields(level))
    masses = pencil.b.diagonal()
    # A mixed system has zeros on its diagonal.
    stiffness = np.abs(pencil.a.diagonal()) if len(fields.sizes) == 1 else row_sizes(pencil.a)
    energies = stiffness[:, None] + np.outer(np.abs(masses), np.abs(modes.values))

    def on_cells(values: Array) -> list[Array]:
        parts = np.split(values, np.cumsum(fields.sizes[:-1], dtype=int))
        return [s.numbering.to_cells(part) for s, part in zip(fields.spaces, parts, strict=True)]

    def squares(residuals: Array) -> list[Array]:
        return on_cells(np.abs(residuals) ** 2 / energies)

    right = times(raising, modes.vectors)
    left = right if modes.left is None else times(raising, modes.left)
    weighted = times(pencil.b, right)
    residuals = times(pencil.a, right) - weighted * modes.values
    primal = dual = squares(residuals)
    if not pencil.symmetric:
        dual = squares(times(pencil.a, left) - times(pencil.b.T, left) * modes.values)
    # The derivatives of a mixed system couple its first field with its last.
    cells = sum(np.sqrt(own * other) for own, other in zip(primal, dual[::-1], strict=True))
    if pencil.kernel is not None and len(fields.sizes) == 1:
        cells *= _dual_norms(pencil, modes.values, residuals, energies) / cells.sum(axis=0)

    hiding = np.zeros(len(problem.mesh(level).cells), bool)
    if Trait.ELLIPTIC in problem.elements[problem.element].traits:
        low = (
            stiffness - pencil.floor * masses
            < _UNRESOLVED * (modes.values.max() - pencil.floor) * masses
        )
        hiding = on_cells(low.astype(float))[0] > 0
    return Indicators(
        cells / np.abs((left * weighted).sum(axis=0)),
        np.abs(pencil.quotients(left, right) - modes.values),
        hiding,
    )


def _dual_norms(pencil: Pencil, values: Array, residuals: Array, diagonal: Array) -> Array:
    """r^T (A + lambda B)^-1 r, which for edge elements the diagonal alone understates."""
    total, direction, before = np.zeros(len(values)), np.zeros_like(residuals), np.inf
    for _ in range(_STEPS):
        product = (residuals**2 / diagonal).sum(axis=0)
        direction = residuals / diagonal + product / before * direction
        image = pencil.a @ direction + values * (pencil.b @ direction)
        length = product / (direction * image).sum(axis=0)
        total, residuals, before = total + length * product, residuals - length * image, product
    return total
