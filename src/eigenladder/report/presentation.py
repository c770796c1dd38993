"""Hold what tables and figures must know of a study, besides its rows."""

import re
from dataclasses import dataclass

from eigenladder.study.ladder_kinds import Chooser, Measure, Refinement


@dataclass(frozen=True)
class Presentation:
    symbol: str  # of an eigenvalue
    refinement: Refinement
    mesh_by: Chooser = Chooser.USER

    @property
    def measure(self) -> Measure:
        return self.refinement.measure

    @property
    def cuts_digits(self) -> bool:
        """Tell whether values are cut to their right digits.

        On a mesh that the user did not choose, only the true value's digits are of interest.
        """
        return self.refinement.chooses_its_levels or self.mesh_by is Chooser.EIGENLADDER


def method_label(scheme: str, element: str) -> str:
    """Name a scheme with its element. A user's forms have no name but their degree."""
    if forms := re.fullmatch(r"forms(\d*)", element):
        return f"{scheme}, degree {forms[1]}" if forms[1] else scheme
    return f"{scheme}, {element}"
