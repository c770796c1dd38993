"""The V-cycle of a level of a hierarchy."""

from eigenladder.arrays import Sparse
from eigenladder.linalg.hierarchy import MatrixHierarchy
from eigenladder.linalg.multigrid.projecting import ROUGH, Projector
from eigenladder.linalg.multigrid.vcycle import VCycle
from eigenladder.linalg.pencil import Pencil

TIGHT = 1e-6 * ROUGH  # the share of a search direction that may stay in the kernel, for many digits
_SMALL = 2000  # eigenvalues of a level whose factorisation costs nothing


def cycle_for(hierarchy: MatrixHierarchy, level: int, coarse: int, kernel_share: float) -> VCycle:
    """For A - shift B on `level`. It factorises the level `coarse`."""
    projector = _projector(hierarchy, level, coarse)
    # Going through the smooth part first makes the cycle robust in an interior penalty.
    inner, injection = hierarchy.smooth_part(level) or (hierarchy, None)
    matrices = [_definite(inner.pencil(k)) for k in range(coarse, level + 1)]
    prolongations = [inner.prolongation(k) for k in range(coarse + 1, level + 1)]
    if injection is not None:
        matrices.append(_definite(hierarchy.pencil(level)))
        prolongations.append(injection)
    return VCycle(matrices, prolongations, projector, kernel_share)


def full_cycle(hierarchy: MatrixHierarchy, level: int) -> VCycle:
    """Down to the last level that is small."""
    coarse = 0
    while coarse + 1 < level and hierarchy.capacity(coarse + 1) <= _SMALL:
        coarse += 1
    return cycle_for(hierarchy, level, coarse, TIGHT)


def _projector(hierarchy: MatrixHierarchy, level: int, coarse: int) -> Projector | None:
    if hierarchy.pencil(level).kernel is None:
        return None
    pencils = [hierarchy.pencil(k) for k in range(coarse, level + 1)]
    prolongations = [hierarchy.kernel_prolongation(k) for k in range(coarse + 1, level + 1)]
    return Projector([p.kernel for p in pencils], [p.b for p in pencils], prolongations)


def _definite(pencil: Pencil) -> Sparse:
    return pencil.a - pencil.shift * pencil.b if pencil.shift else pencil.a
