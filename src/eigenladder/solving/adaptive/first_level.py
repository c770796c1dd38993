"""Level 0 of an adaptive ladder, and the way in which it will be refined."""

from dataclasses import dataclass, replace

import numpy as np

from eigenladder import problems
from eigenladder.mesh.refinement.red import refine
from eigenladder.mesh.refinement.shells import with_shells
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.solving.adaptive.features import features_of, resolving
from eigenladder.solving.method import Method
from eigenladder.study.model import Study

# Where no origin is named below, a value is a rule of thumb.

# Level 0 has this many eigenvalues for each one that is computed. With fewer, its modes are too
# poor to steer by; with more, every level carries needless cells.
_RESOLUTION = 6
# To get those, a layered solid raises the degree up to this before it is refined. A lower limit
# multiplies the cells by eight sooner, and a higher one leaves few degrees to rise by.
_FIRST_DEGREE_AT_MOST = 5


@dataclass(frozen=True)
class Start:
    mesh: Mesh
    degree: int
    takes_layers: bool  # or else it is bisected
    notes: list[str]


def start_of(study: Study, method: Method, mesh: Mesh, guards: int) -> Start:
    """Return a level 0 that resolves the coefficients' features, and has enough eigenvalues.

    It refines the study's `mesh`. `guards` counts the modes to compute beyond the wanted ones.
    """

    def hierarchy_on(mesh: Mesh, degree: int) -> Hierarchy:
        return problems.hierarchy_of(study, method.element, [degree], [mesh].__getitem__)

    def is_too_coarse(hierarchy: Hierarchy) -> bool:
        computed = study.eigenvalues + guards + hierarchy.modes_below(0)
        return hierarchy.resolution(0) < _RESOLUTION * computed

    degree = method.degree
    given = hierarchy_on(mesh, degree)
    takes_layers = may_take_layers(given, method)
    features = features_of(mesh, given.discretisation.probes)
    notes = list(features.notes)
    for pole in given.problem.poles() if takes_layers else []:
        mesh = with_shells(mesh, np.array(pole.point), pole.cell_size)
    if given.problem.refines_locally:
        mesh = resolving(mesh, features.rough, given.problem.periods)
    elif features.rough:
        notes.append(
            "accuracy: a coefficient has features as narrow as "
            f"{min(cells.size for cells in features.rough):.1g}, and a periodic solid cannot "
            "be refined locally. They may be missed; give them a region of their own."
        )
    while (
        takes_layers
        and degree < _FIRST_DEGREE_AT_MOST
        and is_too_coarse(hierarchy_on(mesh, degree))
    ):
        degree += 1
    while is_too_coarse(hierarchy_on(mesh, degree)):
        mesh = refined_on_patches(mesh)
    return Start(mesh.as_level_0(), degree, takes_layers, notes)


def refined_on_patches(mesh: Mesh) -> Mesh:
    """Refine all cells, and keep the inner children curved, as later bisections need them."""
    return refine(replace(mesh, curving=mesh.curving and replace(mesh.curving, rim_only=False)))


def may_take_layers(hierarchy: Hierarchy, method: Method) -> bool:
    """Tell whether a solid may take layers. Other schemes and the bounds need nested meshes."""
    return (
        hierarchy.mesh(0).dim == 3
        and hierarchy.discretisation.takes_stretched_cells
        and hierarchy.problem.refines_locally
        and method.schemes == ("direct",)
        and not (hierarchy.study.degree or hierarchy.study.bounds)
    )
