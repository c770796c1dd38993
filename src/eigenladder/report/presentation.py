"""What tables and figures must know of a study, besides its rows."""

from dataclasses import dataclass

from eigenladder.study.model import Refinement


@dataclass(frozen=True)
class Presentation:
    symbol: str  # of an eigenvalue
    refinement: Refinement

    @property
    def is_adaptive(self) -> bool:
        """Then each level has its own degree, h says little, and values are cut to right digits."""
        return self.refinement is Refinement.ADAPTIVE
