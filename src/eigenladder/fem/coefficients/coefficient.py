"""Evaluate a coefficient, which is a number or a formula on each region of a mesh."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError
from eigenladder.mesh.construction import describe_point
from eigenladder.mesh.refinement.red import refine
from eigenladder.mesh.simplices import Mesh
from eigenladder.study.formula import VARIABLES, Formula, parse

Setting = float | str | Mapping[str, float | str]
# A search for extremes starts on at least this many cells. Fewer could miss a narrow peak, and more
# cost time before every solve. The value is a judgement.
_SAMPLED_CELLS = 5000
# The search halves cells so many times, to 1e-9 of their size, and follows so many at each step.
# Fewer halvings would not show that a formula touches zero, and fewer cells could lose the true
# minimum among local ones. More of either cost time. Both values are judgements.
_ZOOMS, _ZOOMED_CELLS = 30, 48


@dataclass(frozen=True)
class Coefficient:
    pieces: tuple[Formula, ...]  # one for each region tag
    poles: tuple[tuple[float, ...], ...] = ()  # vertices at which it is infinite
    sides: tuple[int, ...] | None = None  # their tags, if it lives on a part of the boundary

    @classmethod
    def of(cls, setting: Setting, mesh: Mesh) -> "Coefficient":
        """Parse a study's setting: a number, a formula, or one of those for each named region."""
        if isinstance(setting, Mapping):
            by_tag = _by_tag(setting, mesh)
            pieces = tuple(parse(by_tag[tag]) for tag in sorted(by_tag))
        else:
            pieces = (parse(setting),) * (int(mesh.regions.max()) + 1)
        if any(piece.variables - set(VARIABLES[: mesh.dim]) for piece in pieces):
            raise StudyError("the domain is planar, so it has no z. Use x and y.")
        return cls(pieces)

    @property
    def is_piecewise_constant(self) -> bool:
        return not any(piece.variables for piece in self.pieces)

    @property
    def may_have_kinks(self) -> bool:
        return any(piece.may_have_kinks for piece in self.pieces)

    def by_region(self) -> Array:
        """Return the value on each region tag. The coefficient must be piecewise constant."""
        return np.array([piece.build([], {}) for piece in self.pieces])

    def on_cells(self, mesh: Mesh) -> Array:
        """Return one value for each cell. A formula is taken at one point of the cell."""
        return self.by_region()[mesh.regions] if self.is_piecewise_constant else self.inside(mesh)

    def function(self) -> Any:
        """Return it as an NGSolve coefficient function."""
        import ngsolve as ng

        functions = {
            name: getattr(ng, name)
            for name in ["sin", "cos", "tan", "atan", "exp", "log", "sqrt", "sinh", "cosh"]
        }
        functions["abs"] = ng.Norm
        # This form cannot overflow at a steep front.
        functions["tanh"] = lambda t: ng.IfPos(t, 1, -1) * (2 / (1 + ng.exp(-2 * ng.Norm(t))) - 1)
        pieces = [ng.CF(piece.build([ng.x, ng.y, ng.z], functions)) for piece in self.pieces]
        return pieces[0] if len(set(self.pieces)) == 1 else ng.CF(pieces)

    def extremes(self, mesh: Mesh) -> tuple[float, float]:
        """Return the least and greatest values, also where they lie between the vertices."""
        if self.is_piecewise_constant:
            values = self.on_cells(mesh)
            return float(values.min()), float(values.max())
        while len(mesh.cells) < _SAMPLED_CELLS:
            mesh = refine(mesh)
        return _least(self._at_vertices, mesh), -_least(lambda m: -self._at_vertices(m), mesh)

    def inside(self, mesh: Mesh) -> Array:
        """Return the value at a point of each cell that no symmetry singles out."""
        weights = np.sqrt(np.arange(2, mesh.dim + 3))
        points = weights / weights.sum() @ mesh.points[mesh.cells]
        return self.at(points[:, None], mesh.regions)[:, 0]

    def least_inside(self, mesh: Mesh) -> float:
        """Return the least value on the cells of a fine mesh that do not touch the boundary."""
        while len(mesh.cells) < _SAMPLED_CELLS:
            mesh = refine(mesh)
        apart = ~np.isin(mesh.cells, mesh.facet_vertices(mesh.boundary())).any(axis=1)
        return _least(self._at_vertices, mesh.part(np.flatnonzero(apart))) if apart.any() else 0.0

    def combined(self, template: str, other: "Coefficient") -> "Coefficient":
        """Return the formula `template`, with this coefficient for {0} and `other` for {1}."""
        pairs = zip(self.pieces, other.pieces, strict=True)
        return Coefficient(
            tuple(parse(template.format(f"({a.text})", f"({b.text})")) for a, b in pairs)
        )

    def _at_vertices(self, mesh: Mesh) -> Array:
        return self.at(mesh.points[mesh.cells], mesh.regions)

    def at(self, corners: Array, regions: Array) -> Array:
        """Return the values at points (n, m, dim), given the region of each of the n rows.

        Raise StudyError if a value is not finite.
        """
        values = self._evaluated(corners, regions)
        if (undefined := ~np.isfinite(values)).any():
            place = describe_point(corners[undefined][0])
            raise StudyError(f"is not a finite real number at {place}. Correct the formula.")
        return values

    def finite_at(self, points: Array, regions: Array) -> Array:
        """Return the values as `at` does, but with zero for any that is not finite."""
        return np.nan_to_num(self._evaluated(points, regions), posinf=0, neginf=0)

    def _evaluated(self, points: Array, regions: Array) -> Array:
        values = np.empty(points.shape[:2])
        for tag, piece in enumerate(self.pieces):
            values[regions == tag] = piece(points[regions == tag])
        return values


def _by_tag(setting: Mapping[str, float | str], mesh: Mesh) -> dict[int, float | str]:
    by_tag: dict[int, float | str] = {}
    for name, value in setting.items():
        for tag in mesh.tags(name, "region"):
            if by_tag.setdefault(tag, value) != value:
                raise StudyError(f"region '{name}' overlaps one with another value. Remove one.")
    if missing := [name for name, tags in mesh.region_names.items() if set(tags) - set(by_tag)]:
        raise StudyError(f"every region needs a value. Add: {', '.join(missing)}.")
    return by_tag


def _least(at_vertices: Callable[[Mesh], Array], mesh: Mesh) -> float:
    """Return a function's least value, by refining again and again the cells where it is least."""
    for _ in range(_ZOOMS):
        chosen = np.argsort(at_vertices(mesh).min(axis=1))[:_ZOOMED_CELLS]
        mesh = refine(mesh.part(chosen))
    return float(at_vertices(mesh).min())
