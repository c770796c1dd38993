"""Gather a study's coefficients on its mesh, and check their ranges."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError, located
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.coefficients.poles import Poles, find_poles
from eigenladder.mesh.refinement.red import refine
from eigenladder.mesh.simplices import Mesh
from eigenladder.study.keys import as_text
from eigenladder.study.model import Study

# A value below this fraction of a coefficient's greatest counts as zero. The fraction is a margin
# over round-off: a smaller one would miss a zero, and a larger one would refuse a high contrast.
NEGLIGIBLE = 1e-14


class Materials(dict[str, Coefficient]):
    """This dictionary holds each coefficient under its key in the study."""

    def __init__(
        self, study: Study, mesh: Mesh, symbols: Mapping[str, str], singular: str = ""
    ) -> None:
        """Read each key of `symbols`, which maps it to its symbol in the printed equation.

        Only the coefficient with the key `singular` may have poles.
        """
        self._study, self._mesh, self._symbols, self.poles = study, mesh, symbols, Poles([])
        self._singular = singular
        for key in symbols:
            with located(key):
                self[key] = Coefficient.of(getattr(study, key), mesh)
                if key == singular:
                    self.poles = find_poles(self[key], mesh)
                    self[key] = replace(
                        self[key], poles=tuple(tuple(p.tolist()) for p in self.poles.points)
                    )

    @cached_property
    def ranges(self) -> dict[str, tuple[float, float]]:
        """Return the least and greatest value of each coefficient; both are infinite at a pole."""
        result = {}
        for key, coefficient in self.items():
            with located(key):
                is_unbounded = key == self._singular and self.poles
                result[key] = (-inf, inf) if is_unbounded else coefficient.extremes(self._mesh)
        return result

    @property
    def are_uniform(self) -> bool:
        """Tell whether each is one number. A formula's samples may miss a narrow peak."""
        return all(c.is_piecewise_constant and not np.ptp(c.by_region()) for c in self.values())

    def sampled(self, points: Array, regions: Array, *keys: str) -> list[Array]:
        """Return these coefficients at points (n, m, dim), given the region of each row."""
        return [self[key].finite_at(points, regions) for key in keys]

    def least(self, key: str) -> float:
        """Return the least value of a positive coefficient, or its mean if it touches zero."""
        return (
            float(self[key].inside(refine(self._mesh)).mean())
            if self.vanishes(key)
            else self.ranges[key][0]
        )

    def vanishes(self, key: str) -> bool:
        """Tell whether the coefficient is zero or negative anywhere."""
        least, most = self.ranges[key]
        # A formula that touches zero is only sampled near that point.
        return least <= (0 if self[key].is_piecewise_constant else NEGLIGIBLE * abs(most))

    def require_positive(self, *keys: str) -> None:
        """Raise StudyError unless these coefficients are positive inside the domain.

        A formula may vanish on the boundary, as a weight does on the axis of a body of revolution.
        """
        for key in filter(self.vanishes, keys):
            least, most = self.ranges[key]
            if (
                least < -NEGLIGIBLE * abs(most)
                or self[key].is_piecewise_constant
                or self[key].least_inside(self._mesh) <= NEGLIGIBLE * abs(most)
            ):
                raise StudyError(
                    f"{key}: must be positive inside the domain, but reaches {least:.3g}. Raise it."
                )

    def text(self) -> str:
        """Return the settings for a printed equation, as in "a = 1, V = 0"."""
        return ", ".join(
            f"{symbol} = {as_text(getattr(self._study, key))}"
            for key, symbol in self._symbols.items()
        )
