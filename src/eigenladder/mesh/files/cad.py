"""This module reads and meshes STEP and BREP files.

Sides and parts answer to their names, and to their numbers in the file.
"""

import re
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np
from netgen import occ

from eigenladder.errors import StudyError
from eigenladder.mesh.construction import describe_point
from eigenladder.mesh.files import step_text
from eigenladder.mesh.files.contents import Contents, group_names
from eigenladder.mesh.files.elements import dimension
from eigenladder.mesh.files.raw import bytes_of, plain_copy, suffix_of
from eigenladder.mesh.generation.occ import MAGNIFIED, extent, meshed_with_sides
from eigenladder.mesh.generation.request import MeshRequest
from eigenladder.mesh.generation.thin_shells.one_layer import flat_layer

# Curving more cells would take tens of gigabytes. This is a rough limit, and a lower one would
# refuse meshes that fit.
_MAX_CELLS = 2e6
# Parts overlap if gluing loses this share of their measure. CAD kernels integrate splines to about
# 1e-5, so less would refuse parts that only touch, and more would pass slight overlaps.
_OVERLAP = 1e-4
# Gluing closes gaps up to this width, in the file's unit: OpenCASCADE's 1e-7 for each part, and
# what gluing adds. Less would let a gap close unnoticed, and more would refuse one that is kept.
_GLUED = 9e-7
# Parts within this share of the shape's size were meant to touch. It is a margin above the rounding
# of files: less would refuse such parts, and more would close true gaps.
_TOUCHING = 1e-10
# CAD kernels write these where the user has given no name.
_NO_NAME = re.compile(r"|default|NONE|SOLID|Open CASCADE STEP translator.*")
# Faces lie in the plane z = 0 within this share of their size. This is a margin: less would refuse
# rounded files, and more would flatten tilted faces.
_IN_PLANE = 1e-6
# The kernel widens a bounding box by its tolerance of 1e-7, and this allows twice that.
_BOX_PADDING = 2e-7
# A cube of the side maxh holds about so many regular tetrahedra, which estimates a mesh's size.
_CELLS_PER_CUBE = 8


def read(path: Path, request: MeshRequest) -> Contents:
    """Glue the file's solids, or else its planar faces, and mesh them as `request` asks."""
    if others := step_text.external_files(data := bytes_of(path)):
        raise StudyError(
            f"keeps its parts in other files, such as {others[0]}. Export the assembly as one file."
        )
    with plain_copy(data, suffix_of(path)) as copy:
        shape = occ.OCCGeometry(copy).shape
    if suffix_of(path) == "brep":  # it holds bare numbers, which no unit converts
        request = replace(request, unit=1.0)
    dim = 3 if len(shape.solids) else 2
    if not len(shape.faces):
        raise StudyError("has neither a solid nor a face. Export the body, not only its edges.")
    low, high = shape.bounding_box
    if dim == 2 and max(abs(low[2]), abs(high[2])) > _IN_PLANE * extent(shape) + _BOX_PADDING:
        raise StudyError(
            "has faces but no solid. Close them to a solid, or put them in the plane z = 0."
        )

    found = {3: shape.solids, 2: shape.faces, 1: shape.edges}
    entities = {d: list(dict.fromkeys(found[d])) for d in (dim, dim - 1)}
    _require_all_parts(data, entities[dim], dim)
    names, numbers = {}, {}
    for entity_dim, items in entities.items():
        given = {k: e.name for k, e in enumerate(items, 1) if not _NO_NAME.fullmatch(e.name or "")}
        names[entity_dim], numbers[entity_dim] = group_names(given)
        for number, entity in enumerate(items, 1):
            entity.name = f"#{number}"  # gluing and meshing hand this on

    _require_no_narrow_gap(entities[dim], extent(shape))
    # Parts that touch are joined.
    shape = occ.Glue(entities[dim]) if len(entities[dim]) > 1 else entities[dim][0]
    measure = sum(part.mass for part in entities[dim])
    glued = sum(part.mass for part in set(shape.solids if dim == 3 else shape.faces))
    if measure - glued > _OVERLAP * measure:
        parts, what = ("solids", "a volume") if dim == 3 else ("faces", "an area")
        raise StudyError(
            f"its {parts} overlap, in {what} of {measure - glued:.3g}. Unite them in the CAD "
            "program, or move them until they only touch."
        )
    size, measure = extent(shape) / request.unit, measure / request.unit**dim
    maxh = request.maxh or size / 2
    if _CELLS_PER_CUBE * measure / maxh**dim > _MAX_CELLS:
        raise StudyError(f"maxh: {maxh:g} is too small for a size of {size:g}. Raise it.")
    contents = _flat_layer(entities[dim], request) if dim == 3 else None
    contents = contents or meshed_with_sides(shape, replace(request, maxh=maxh))

    def renamed(entity_dim: int, labels: tuple[str, ...]) -> tuple[str, ...]:
        numbered = [int(label[1:]) for label in labels if label.startswith("#")]
        return tuple(name for k in numbered for name in names[entity_dim].get(k, (str(k),)))

    blocks = [replace(b, names=renamed(dimension(b.shape), b.names)) for b in contents.blocks]
    assert contents.measures is not None
    whole, by_label = contents.measures
    sides = {renamed(dim - 1, (label,))[-1]: value for label, value in by_label.items()}
    notes = []
    if request.unit == 1 and not step_text.is_in_millimetres(data):
        notes.append(
            "Lengths are converted to millimetres. The domain's key `unit` chooses another."
        )
    return replace(
        contents, blocks=blocks, notes=tuple(notes), numbers=numbers, measures=(whole, sides)
    )


def _flat_layer(solids: list[Any], request: MeshRequest) -> Contents | None:
    """Return flat cells if they are asked for, and the body is a thin shell in one piece.

    A later attempt does without them, as the first may have crashed on them.
    """
    if (wanted := request.resolution.flat_cells) is None or request.attempt or len(solids) > 1:
        return None
    return flat_layer(solids[0], wanted, request.unit)


def _require_no_narrow_gap(parts: list[Any], size: float) -> None:
    """Gluing would join two parts across a gap within the kernel's tolerance."""

    def rim(part: Any) -> Any:
        """The kernel measures no distance below its tolerance, so the parts are magnified."""
        sides = part.faces if len(part.solids) else part.edges
        return occ.Compound(list(sides)).Scale((0, 0, 0), MAGNIFIED)

    boxes = [np.array([[end[k] for k in range(3)] for end in part.bounding_box]) for part in parts]
    for (first, box), (second, other_box) in combinations(zip(parts, boxes, strict=True), 2):
        low, high = np.maximum(box[0], other_box[0]), np.minimum(box[1], other_box[1])
        if (low > high + _GLUED).any():
            continue
        if _TOUCHING * size < (width := rim(first).Distance(rim(second)) / MAGNIFIED) < _GLUED:
            raise StudyError(
                f"a gap of {width:.2g} between two parts, near {describe_point((low + high) / 2)}, "
                "is too narrow to be kept. Widen it, or move the parts until they touch."
            )


def _require_all_parts(text: bytes, found: list[Any], dim: int) -> None:
    """Of parts that no assembly joins, Netgen reads only the first, and says nothing."""
    unlike = {f"{body.mass:.9e}" for body in found}
    if (parts := step_text.separate_parts(text)) > 1 and step_text.bodies(text, dim) > len(unlike):
        raise StudyError(
            f"has {parts} separate parts, of which Netgen would read only the first. Export one "
            "part, or all of them as one assembly."
        )
