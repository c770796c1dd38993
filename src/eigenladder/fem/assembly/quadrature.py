"""How far NGSolve's rules go beyond the order that straight cells and constants would need."""

from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.numbering import Space

BONUS = 4
_BONUS_FOR_SHAPE_ALONE = 2  # the error of quadrature is then that of one more degree


def bonus_order(space: Space, *coefficients: Coefficient) -> int:
    """In space the points cost most, so a CAD solid of a high degree gets no more than it needs."""
    mesh = space.mesh
    is_cad_solid = mesh.dim == 3 and mesh.curving is not None and mesh.curving.is_of_exact_shape
    is_constant = all(coefficient.is_piecewise_constant for coefficient in coefficients)
    is_high = space.basis.degree > 3
    return _BONUS_FOR_SHAPE_ALONE if is_cad_solid and is_constant and is_high else BONUS
