"""-div(a grad u) + V u = lambda rho u, with u = 0 on part of the boundary, no flux elsewhere."""

from eigenladder.arrays import Array, Sparse
from eigenladder.fem.forms import Forms
from eigenladder.mesh.geometry import cell_geometry
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems._elliptic import Elliptic, EllipticStudy


class LaplaceStudy(EllipticStudy):
    """The Laplace eigenvalue problem."""


class Laplace(Elliptic[LaplaceStudy]):
    settings = LaplaceStudy

    def mass(self, forms: Forms, mesh: Mesh) -> Sparse:
        return forms.mass(self.coefficients["density"])

    def mass_measure(self, mesh: Mesh) -> float:
        return float(cell_geometry(mesh)[0].sum())

    def lower_bound(self) -> float:
        # A little lower, since the ranges of formulas are sampled.
        return 0.99 * max(self.ranges["potential"][0], 0) / self.ranges["density"][1]

    def conditions(self) -> dict[str, Array]:
        fixed = self.dirichlet(self.mesh(0))
        return {"u = 0": fixed, "∂u/∂n = 0": self.mesh(0).boundary() & ~fixed}

    def equation(self) -> str:
        if (self.study.diffusion, self.study.potential, self.study.density) == (1, 0, 1):
            return "−Δu = λu"
        return f"−∇·(a∇u) + Vu = λρu, with {self.coefficients_text()}"


PROBLEM = Laplace
