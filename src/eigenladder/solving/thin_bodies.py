"""The first mesh of a thin box: a few flat cells, on which an adaptive ladder raises the degree.

Cubes as small as the thickness would be thousands of cells before the first solve.
"""

from math import prod

import numpy as np

from eigenladder import problems
from eigenladder.solving.schedule import THREE_DIGITS
from eigenladder.solving.slices import NEAR_AN_END
from eigenladder.study.domains.solids import Box
from eigenladder.study.model import Study

# Where no origin is named below, a value is a rule of thumb.

# So many cells lie along the longest side. With fewer, the first levels tell little of six modes,
# and with more each degree is dearer.
_CELLS_ALONG = 4
# The outer cells are so many thicknesses wide, to hold a plate's boundary layer. Narrower ones cut
# it, and wider ones resolve it poorly; from 1.5 to 2.5 the same levels suffice.
_RIM = 2
# From so many cubes on, flat cells are several times faster; below, they gain little. A study with
# no `accuracy` keeps its uniform ladder for longer: as long as that takes only seconds.
_MANY_CUBES, _MANY_CUBES_BY_DEFAULT = 250, 2500
# With any of these keys, the user has had a say in the mesh, or the ladder would have to bisect.
_KEEP_CUBES = ("refinements", "levels", "coarse", "refine", "degree", "estimator", "tolerance")


def with_flat_cells(study: Study) -> tuple[Study, float | None]:
    """Return the study of a thin box with such cells and an `accuracy`, and any other as it is.

    The second result is the width of the cells along its narrow faces, if it has a layer there.
    """
    box = study.domain
    if not isinstance(box, Box) or box.cells is not None or not _may_choose(study):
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

    An interval's values must also be told from its ends.
    """
    return study.accuracy or (NEAR_AN_END if study.between else THREE_DIGITS)


def _may_choose(study: Study) -> bool:
    """Tell whether the study leaves the mesh to us, and can be solved on flat cells."""
    elements = problems.elements(study.problem)
    named = [elements.get(study.element)] if study.element else elements.values()
    return (
        any(element and 3 in element.dims and element.takes_stretched_cells for element in named)
        and all(getattr(study, key) is None for key in _KEEP_CUBES)
        and study.schemes in (None, ["direct"])
        and not (study.bounds or study.periodic_pairs())
        and bool(study.accuracy or not study.eigenfunction_errors)
    )
