"""The first mesh of a thin body: a few flat cells, on which an adaptive ladder raises the degree.

By default a box is cut into cubes as small as its shortest side, so a thin one would have thousands
of cells before the first solve. The number of those cubes is what tells that a box is thin.
"""

from math import prod

import numpy as np

from eigenladder import problems
from eigenladder.errors import located
from eigenladder.solving.flat_cells import may_take_flat_cells
from eigenladder.solving.schedule import THREE_DIGITS
from eigenladder.solving.slices import NEAR_AN_END
from eigenladder.study.domains.base import Domain
from eigenladder.study.domains.solids import Box
from eigenladder.study.model import Study

# Where no origin is named below, a value is a rule of thumb.

# So many cells lie along the longest side, and in elasticity along each side that has room for so
# many rim cells. With fewer, the first levels tell little of the six modes that a study has by
# default, and with more each degree is dearer.
_CELLS_ALONG = 4
# The outer cells are so many thicknesses wide, to hold a plate's boundary layer. Narrower ones cut
# it, and wider ones resolve it poorly; from 1.5 to 2.5 the same levels suffice.
_RIM = 2
# From so many cubes on, flat cells are several times faster; below, they gain little. A study with
# no `accuracy` keeps its uniform ladder for longer: as long as that takes only seconds.
_MANY_CUBES, _MANY_CUBES_BY_DEFAULT = 250, 2500


def with_flat_cells(study: Study) -> tuple[Study, float | None]:
    """Return the study of a thin body with such cells and an `accuracy`, and any other as it is.

    The second result is the width of the cells along the narrow faces of such a box in elasticity,
    and otherwise None.
    """
    if _is_shell_of_flat_cells(study.domain):
        return study.model_copy(update={"accuracy": accuracy_to_reach(study)}), None
    box = study.domain
    if not isinstance(box, Box) or box.cells is not None or not may_take_flat_cells(study):
        return study, None
    if prod(box.counts) < (_MANY_CUBES if study.accuracy else _MANY_CUBES_BY_DEFAULT):
        return study, None
    lengths = np.ptp(box.box, axis=0)
    cells = [max(round(_CELLS_ALONG * length / lengths.max()), 1) for length in lengths]
    rim = None
    if problems.load(study.problem).is_displacement:
        rim = _RIM * float(lengths.min())
        cells = [_CELLS_ALONG if length > _CELLS_ALONG * rim else 1 for length in lengths]
    flat = Box.model_validate(dict(box) | {"cells": cells})
    return study.model_copy(update={"domain": flat, "accuracy": accuracy_to_reach(study)}), rim


def accuracy_to_reach(study: Study) -> float:
    """Return the study's `accuracy`, or else the one that we answer for.

    With `between` the latter is finer, to tell on which side of the interval's end a value lies.
    """
    return study.accuracy or (NEAR_AN_END if study.between else THREE_DIGITS)


def _is_shell_of_flat_cells(domain: Domain) -> bool:
    if domain.resolution is None or domain.resolution.flat_cells is None:
        return False
    with located("domain"):
        return domain.mesh().thickness is not None
