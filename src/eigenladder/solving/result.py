"""The outcome of one scheme on one level."""

from dataclasses import dataclass, field
from typing import Any

from eigenladder.arrays import Array
from eigenladder.linalg.modes import Modes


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
    def title(self) -> str:
        return f"{self.scheme}: level {self.level}, {self.unknowns:,} unknowns"
