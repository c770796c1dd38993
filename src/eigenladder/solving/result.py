"""The result of one scheme on one level, and the outcome of a study."""

from dataclasses import dataclass, field
from typing import Any

from eigenladder.arrays import Array
from eigenladder.linalg.modes import Modes
from eigenladder.problems.common.problem import Problem
from eigenladder.schemes import Step

BOUNDS = "bounds"  # in the place of a scheme, for a step that holds `lower` and `upper`


@dataclass(frozen=True)
class Result:
    scheme: str
    level: int
    coarse_level: int
    h: float  # the longest edge
    unknowns: int
    seconds: float  # of solving, with the steps that led here, and without assembly
    assembly_seconds: float  # of this step; matrices that another step had built count as free
    modes: Modes

    # One entry for each eigenvalue that was asked for.
    values: Array  # as users see them
    residuals: Array
    roundoff: Array

    provenance: dict[str, Any] = field(default_factory=dict)

    @property
    def indices(self) -> list[int]:
        """The place of each value in the spectrum, from 1."""
        count = len(self.values)
        return [int(k) for k in self.modes.columns.get("index", range(1, count + 1))[:count]]

    @property
    def title(self) -> str:
        return f"{self.scheme}: level {self.level}, {self.unknowns:,} unknowns"


@dataclass(frozen=True)
class Outcome:
    """Of a whole study."""

    problem: Problem[Any]  # on the ladder that was used
    results: dict[Step, Result]
    reported: list[Step]  # those that the study asks for
    notes: list[str]
