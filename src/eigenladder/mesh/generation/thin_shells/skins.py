"""Tell whether a CAD solid looks like a thin shell: two skins, and narrow walls between them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from netgen import occ

# A shell is thin if the root of half its surface area is so many times its thickness. This is a
# rule of thumb: for a stouter body Netgen's cells are few enough, and one layer may be too few.
_SLENDER = 30
# A wall is narrower than so many thicknesses. It is a margin above 1, since the thickness is only
# estimated at first. A larger one would take the inside of a tight bend for a wall.
_NARROW = 1.2


@dataclass(frozen=True)
class Skin:
    """This is the larger of a shell's two skins, which is the outer one where it is curved."""

    faces: list[Any]
    thickness: float  # the least distance of the other skin


def skin_of(solid: Any) -> Skin | None:
    """Return the solid's skin, or None if it is not thin or has not exactly two."""
    faces = list(dict.fromkeys(solid.faces))
    skin_area = sum(face.mass for face in faces) / 2
    mean_thickness = solid.mass / skin_area
    if np.sqrt(skin_area) < _SLENDER * mean_thickness:
        return None
    skins = _connected([face for face in faces if _width(face) > _NARROW * mean_thickness])
    if len(skins) != 2:
        return None
    smaller, larger = sorted(skins, key=lambda skin: sum(face.mass for face in skin))
    return Skin(larger, occ.Compound(larger).Distance(occ.Compound(smaller)))


def _width(face: Any) -> float:
    """Return twice the area over the perimeter, which is the width of a long strip."""
    return float(2 * face.mass / sum(edge.mass for edge in face.edges))


def _connected(faces: list[Any]) -> list[list[Any]]:
    """Return the groups of faces that shared edges join."""
    groups: list[tuple[list[Any], set[Any]]] = []  # each with its edges
    for face in faces:
        joined, edges, apart = [face], set(face.edges), []
        for members, their_edges in groups:
            if their_edges.isdisjoint(face.edges):
                apart.append((members, their_edges))
            else:
                joined, edges = members + joined, edges | their_edges
        groups = [*apart, (joined, edges)]
    return [members for members, _ in groups]
