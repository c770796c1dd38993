"""Define the continuous problem: an equation, with its coefficients and conditions on a domain."""

from functools import cached_property
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from eigenladder.arrays import Array
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.mesh.boundaries.periodic import Period
from eigenladder.mesh.simplices import Mesh
from eigenladder.study.model import Study

S = TypeVar("S", bound=Study)


class Pole(NamedTuple):
    """A coefficient is infinite at this point, so level 0 needs a vertex there."""

    point: tuple[float, ...]
    cell_size: float  # that the cells around it need


class Problem(Generic[S]):
    """A subclass sets `settings`, and provides `equation` and `conditions`."""

    settings: ClassVar[type[Study]]  # the keys of its study files
    symbol: ClassVar[str] = "λ"
    is_displacement: ClassVar[bool] = False  # so its modes are drawn as deformed shapes
    reads_parameters: ClassVar[bool] = False  # by name, and not only in the study's other keys
    reads_inner_names: ClassVar[bool] = False  # it may integrate over named curves or faces inside

    def __init__(self, study: S, mesh: Mesh) -> None:
        """`mesh` is level 0, which stands for the domain."""
        self.study, self.mesh = study, mesh

    def equation(self) -> str:
        """Return the equation as one line of text, for the terminal and the page."""
        raise NotImplementedError

    def conditions(self) -> dict[str, Array]:
        """Return the text of each boundary condition, with its mask of facets in `self.mesh`."""
        raise NotImplementedError

    def check(self) -> list[str]:
        """Raise StudyError for what cannot be solved, and return warnings for what is unsafe."""
        return []

    def coefficients(self) -> list[Coefficient]:
        """Return the coefficients whose local features an adaptive ladder must resolve."""
        return []

    def is_potential(self, coefficient: Coefficient) -> bool:
        """Tell whether one of its coefficients adds to the eigenvalues, and does not scale them."""
        return False

    def scale_of_changes(self, coefficient: Coefficient, sizes: Array) -> Array | float:
        """Return the change in a coefficient of these sizes that would about double a value."""
        return sizes

    def poles(self) -> list[Pole]:
        """Return the poles of its coefficients."""
        return []

    def may_hold_mode(self, mesh: Mesh, value: float) -> Array:
        """Return a mask of the cells in which a mode below this value could be concentrated."""
        return np.ones(len(mesh.cells), bool)

    @property
    def has_varying_medium(self) -> bool:
        """Tell whether the length of a mode's waves varies, so that `wave_numbers` must say how."""
        return False

    def wave_numbers(self, value: float, points: Array, regions: Array) -> Array:
        """Return the highest wave number of a mode of this value at points (n, m, dim).

        `regions` has the tag of each of the n rows. Where such a mode decays, the result is zero.
        """
        raise NotImplementedError

    def confined_wave_number(self, value: float) -> float:
        """Return the highest wave number that a mode below `value` may have in any one part.

        It is zero where the coefficients are uniform, since they then confine no mode to a part.
        """
        return 0

    def may_confine(self, value: float, width: float) -> bool:
        """Tell whether a well of a potential may confine a mode below `value` to about `width`."""
        return False

    def degrees_for_waves(self, mesh: Mesh, value: float) -> Array:
        """Return the degree that each cell needs to follow the waves of a mode of this value.

        Only a problem whose Rayleigh quotients do not reveal such cells has to say.
        """
        return np.zeros(len(mesh.cells))

    @property
    def mode_dimension(self) -> int:
        """Return the dimension of the set on which high modes oscillate."""
        return self.mesh.dim

    def mode_facets(self, mesh: Mesh) -> Array:
        """Return the mask of the facets on which high modes oscillate, if they fill no cells."""
        raise NotImplementedError

    def weyl_terms(self) -> list[tuple[float, float]]:
        """Return the pairs (c, p) of Weyl's law, or none if it is not known.

        About sum c lambda^p eigenvalues lie below lambda.
        """
        return []

    def reported(self, values: Array) -> Array:
        """Return what users see in place of the eigenvalues lambda, such as their roots."""
        return values

    def reported_errors(self, values: Array, errors: Array) -> Array:
        """Convert small errors in the eigenvalues lambda to errors in the values that users see."""
        return errors

    def unreported(self, value: complex) -> complex:
        """Return the eigenvalue lambda that `reported` turns into this value."""
        return value

    @cached_property
    def periods(self) -> list[Period]:
        """Return the pairs of sides whose meshes must match."""
        return []

    @property
    def refines_locally(self) -> bool:
        """Tell whether single cells may be refined. If not, an adaptive ladder refines them all."""
        return True
