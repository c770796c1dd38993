from ngsolve import H1, HDivDiv, Id, InnerProduct, Trace, dx, grad, specialcf

POISSON = 0.3


def forms(mesh, degree):
    """A free Kirchhoff plate of unit stiffness, by Hellan, Herrmann and Johnson's elements."""
    moments = HDivDiv(mesh, order=degree - 1, dirichlet=".*")
    (w, m), (v, t) = (H1(mesh, order=degree) * moments).TnT()
    n = specialcf.normal(2)

    def bending(m, v):
        in_cells = InnerProduct(m, v.Operator("hesse")) * dx
        return in_cells - (m * n * n) * (grad(v) * n) * dx(element_boundary=True)

    curvature = (m - POISSON / (1 + POISSON) * Trace(m) * Id(2)) / (1 - POISSON)
    return bending(m, v) + bending(t, w) - InnerProduct(curvature, t) * dx, w * v * dx
