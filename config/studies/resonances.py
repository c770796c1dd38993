from ngsolve import H1, dx, grad, pml


def forms(mesh, degree):
    """Waves that leave a rod of index 3 are absorbed in a perfectly matched layer."""
    mesh.SetPML(pml.Radial(rad=1.5, alpha=3j, origin=(0, 0)), "background")
    u, v = H1(mesh, order=degree, complex=True, dirichlet="circle").TnT()
    permittivity = mesh.MaterialCF({"rod": 9}, default=1)
    return grad(u) * grad(v) * dx, permittivity * u * v * dx
