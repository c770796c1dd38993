"""The equation that the bounds are for, as plain numbers on a mesh.

    (a grad u, grad v) + (V u, v) = lambda b(u, v),

where b is (rho u, v) over the domain, or over the Steklov boundary.
"""

from dataclasses import dataclass

import numpy as np

from eigenladder.arrays import Array
from eigenladder.mesh.simplices import Mesh


@dataclass(frozen=True)
class Equation:
    # One value for each region tag.
    diffusion: Array
    potential: Array
    density: Array

    # Tags of the boundary.
    dirichlet: Array
    steklov: Array

    def fixed(self, mesh: Mesh) -> Array:
        return np.isin(mesh.sides, self.dirichlet)

    def spectral(self, mesh: Mesh) -> Array:
        return np.isin(mesh.sides, self.steklov)

    @property
    def inner_density(self) -> Array:
        return self.density * (len(self.steklov) == 0)
