"""The penalty of the symmetric interior penalty method: its default, and whether it suffices."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from math import comb

from eigenladder.arrays import Array, Sparse
from eigenladder.errors import SolverError, StudyError
from eigenladder.fem.assembly.penalty import sufficient_penalty
from eigenladder.fem.spaces.numbering import Space
from eigenladder.linalg.inertia import negative_eigenvalues
from eigenladder.mesh.simplices import Mesh

PROBE_SIZE = 5000  # unknowns up to which a coercivity test costs nothing


def sipg_load(dim: int, degree: int) -> tuple[float, float]:
    functions = comb(degree + dim, dim)
    return functions, (dim + 2) * functions**2


@dataclass(frozen=True)
class Penalty:
    given: float | None
    coarsest: Mesh
    degree: int
    dirichlet: Callable[[Mesh], Array]
    is_adaptive: bool
    is_affine: bool  # the bound is proved for straight cells with constant diffusion

    @cached_property
    def value(self) -> float:
        return self.given or float(f"{2 * self._safe:.3g}")

    def on(self, space: Space) -> float:
        """Bisection changes the cells' shapes, so each adaptive level has its own default."""
        if self.given or not self.is_adaptive:
            return self.value
        return 2 * sufficient_penalty(space.mesh, space.basis.degree, self.dirichlet(space.mesh), 0)

    def is_in_doubt(self, size: int) -> bool:
        """On a level of this size. Fine cells are nearly affine."""
        if self.given and self.is_adaptive:
            return True
        return self.value <= self._safe or (not self.is_affine and size <= 4 * PROBE_SIZE)

    def require_coercive(self, matrix: Sparse) -> None:
        try:
            coercive = negative_eigenvalues(matrix) == 0
        except SolverError:
            coercive = False
        if not coercive:
            raise StudyError(
                f"penalty: {self.value:g} is too small: the form is not coercive on this "
                f"mesh at degree {self.degree}. Use about {2 * max(self._safe, self.value):.3g}."
            )

    @cached_property
    def _safe(self) -> float:
        return sufficient_penalty(self.coarsest, self.degree, self.dirichlet(self.coarsest))
