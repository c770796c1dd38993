"""Find out what kind of pencil a user's forms make, by assembling them on a small mesh.

That sample gives the symmetry, the scale and any large kernel, which are taken to hold on all
levels.
"""

from functools import cached_property

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError
from eigenladder.linalg import pencil_structure
from eigenladder.linalg.pencil import Pencil
from eigenladder.mesh.refinement.red import refine
from eigenladder.problems.custom.forms_caller import Assembled, FormsCaller

ON_FACETS = "a field that lies on facets alone has no transfer"

# The sample has at least this many cells, enough for a dozen rough eigenvalues and for a stable
# pair of spaces to be stable. More would slow the start of every study. The value is a judgement.
_SAMPLE_CELLS = 100
# The median of the sampled values, or the target, is taken as this many times the scale. It is a
# rule of thumb: a larger number tightens every threshold, and a smaller one loosens them.
_TYPICAL_OVER_SCALE = 10


class Sample:
    """This holds what the forms show on a small mesh. Each fact is found when first asked for."""

    def __init__(self, caller: FormsCaller) -> None:
        self.caller, self.problem = caller, caller.problem

    @cached_property
    def forms(self) -> Assembled:
        """Return the forms on a small mesh, which tells what holds for all levels."""
        mesh = self.problem.mesh
        while len(mesh.cells) < _SAMPLE_CELLS:
            mesh = refine(mesh)
        return self.caller.assembled(mesh, self.caller.degree)

    @cached_property
    def values(self) -> Array:
        """Return the eigenvalues nearest zero, or raise StudyError if the pencil has none."""
        a, b, file = self.forms.a, self.forms.b, self.problem.study.forms.file
        if not b.count_nonzero():
            raise StudyError(
                f"forms: {file}: the right side is zero on all free unknowns. Check it, and "
                "`dirichlet`."
            )
        if (vector := pencil_structure.null_vector(a, b)) is not None:
            field = self.field_of(np.abs(vector) > np.abs(vector).max() / 2)
            where = "a function" if field is None else f"a function in field {field + 1}"
            raise StudyError(
                f"forms: {file}: the pencil is singular, since neither side sees {where}. The "
                "likely cause is a free constant, as in a pressure: fix its mean with a "
                "NumberSpace. Otherwise the spaces are not inf-sup stable, or a term is missing."
            )
        return pencil_structure.values_near_zero(a, b)

    @cached_property
    def kernel_value(self) -> float | None:
        """Return the lowest value if it has more copies than symmetry explains, or else None."""
        values = self.values
        if len(values) < pencil_structure.SAMPLED:
            return None
        if np.allclose(values, values[0], rtol=pencil_structure.SAME_COPY, atol=0):
            return float(values[0].real)

        # A multiple of B in A moves the lowest value away from zero, where the sample is blurred.
        lowest, highest = values.real.min(), values.real.max()
        is_moved = lowest < 0 or highest < 2 * lowest
        if is_moved and (pencil := self._sampled_pencil).symmetric:
            return pencil_structure.crowded_lowest_value(pencil, highest + abs(highest))
        return None

    @cached_property
    def pencil(self) -> Pencil:
        if self.kernel_value is None:
            return self._sampled_pencil
        return self._classified(max(abs(self._target), abs(self._target - self.kernel_value)))

    @cached_property
    def _sampled_pencil(self) -> Pencil:
        return self._classified(float(np.median(np.abs(self.values[self.values != 0]))))

    def _classified(self, typical_value: float) -> Pencil:
        scale = typical_value / _TYPICAL_OVER_SCALE
        return pencil_structure.classified(self.forms.a, self.forms.b, scale)

    @cached_property
    def gap(self) -> float:
        """Return the pencil's scale, without the part of it that a multiple of B in A adds."""
        if self.kernel_value is None:
            spread = np.abs(self.values - self.values[0]).max()
        else:
            spread = abs(self._target - self.kernel_value)
        return min(self.pencil.scale, float(spread) / _TYPICAL_OVER_SCALE or np.inf)

    @property
    def _target(self) -> complex:
        """Return the size of the values that the study asks for, which a kernel hides."""
        study = self.problem.study
        return (study.between[1] if study.between else study.near) or 1

    def field_of(self, marked: Array) -> int | None:
        """Return the field of the first marked unknown, or None if the space is no product."""
        ends = np.cumsum(self.forms.spaces[0].blocks)
        return int(np.searchsorted(ends, marked.argmax(), "right")) if len(ends) else None

    def why_no_next_degree(self) -> str | None:
        """The next degree shows no error of a part that it leaves as it is."""
        if reason := self.why_no_growth():
            return reason
        if any(call.keywords.get("nograds") for call in self.caller.calls):
            return "with `nograds` the gradients do not grow with `degree`"
        if not all(self._grows_by_factor):
            return "a part of the space does not grow with `degree`"
        return None

    def why_no_growth(self) -> str | None:
        if not any(self._grows_by_factor):
            return "this is no space that grows with `degree`"
        return ON_FACETS if self.lies_on_facets() else None

    @cached_property
    def _grows_by_factor(self) -> list[bool]:
        """Tell for each factor of the space, but for numbers, whether it grows with degree."""
        from eigenladder.fem.spaces.user_defined import factors

        (sampled,) = self.forms.spaces
        (raised,) = self.caller.assembled(sampled.mesh, self.caller.degree + 1).spaces
        pairs = zip(factors(sampled.space), factors(raised.space), strict=True)
        return [after.ndof > before.ndof for before, after in pairs if before.ndof > 1]

    def lies_on_facets(self) -> bool:
        from eigenladder.fem.spaces.user_defined import factors, has_values

        return not all(map(has_values, factors(self.forms.spaces[0].space)))
