"""The kinds of ladder, the sizes that their rates go by, and who chooses their last level."""

from collections.abc import Container
from enum import Enum, StrEnum, auto


class Measure(StrEnum):
    """The size of a level that errors and rates go by. Each value names a column of the table."""

    MESH_SIZE = "h"
    UNKNOWNS = "unknowns"  # on a graded mesh, whose h says little and whose degree may vary

    @property
    def mark_of_level(self) -> str:
        """Return the column that tells the levels apart, besides their unknowns."""
        return "h" if self is Measure.MESH_SIZE else "degree"


class Refinement(Enum):
    """How a study gets from one level to the next."""

    UNIFORM = auto()  # every edge is halved, and errors are estimated by extrapolation
    ADAPTIVE = auto()  # mesh and degree follow the error indicators
    MARKED = auto()  # the cells that an estimator marks are bisected, at one degree

    @classmethod
    def of(cls, given: Container[str]) -> "Refinement":
        """Return the refinement of a study that has the `given` keys."""
        if "estimator" in given:
            return cls.MARKED
        return cls.ADAPTIVE if "accuracy" in given else cls.UNIFORM

    @property
    def is_local(self) -> bool:
        """Tell whether the meshes are graded, so that no level is known before the solves."""
        return self is not Refinement.UNIFORM

    @property
    def chooses_its_levels(self) -> bool:
        """Tell whether it goes on until a request is met, so that only its last level matters."""
        return self is Refinement.ADAPTIVE

    @property
    def shows_its_meshes(self) -> bool:
        """Tell whether the meshes themselves are under study, as those of an estimator are."""
        return self is Refinement.MARKED

    @property
    def measure(self) -> Measure:
        return Measure.UNKNOWNS if self.is_local else Measure.MESH_SIZE


class Chooser(StrEnum):
    """Who has chosen a study's last level, and so answers for its accuracy."""

    USER = auto()
    EIGENLADDER = auto()
