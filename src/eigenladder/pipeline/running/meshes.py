"""What the job for one mesh is told."""

from dataclasses import dataclass
from typing import Any

from eigenladder.mesh.refinement.uniform import refine
from eigenladder.mesh.simplices import Mesh
from eigenladder.study.domains import select_domain
from eigenladder.study.recipe import Recipe


@dataclass(frozen=True)
class MeshSettings:
    """Only level 0 has any."""

    domain: dict[str, Any] | None = None
    recipe: Recipe | None = None

    def mesh(self, coarser: Mesh | None) -> Mesh:
        if coarser is not None:
            return refine(coarser)
        if self.recipe is None:
            raise ValueError("a level above 0 is made from the mesh below it")
        return self.recipe.mesh(select_domain(self.domain))
