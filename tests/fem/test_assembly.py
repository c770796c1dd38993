from dataclasses import replace
from itertools import product
from unittest.mock import patch

import ngsolve as ng
import numpy as np
import pytest
from helpers import CUBE, DISK, LSHAPE, SQUARE, hierarchy_of
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import eigvalsh
from scipy.sparse import block_array, random_array

from eigenladder.fem.assembly import cellwise
from eigenladder.fem.assembly.affine_forms import AffineForms
from eigenladder.fem.assembly.blocks import two_by_two
from eigenladder.fem.assembly.edge_forms import by_quadrature, from_tables
from eigenladder.fem.assembly.penalty import sufficient_penalty
from eigenladder.fem.assembly.scatter import scatter, scatter_blocks
from eigenladder.fem.assembly.split_forms import SplitForms
from eigenladder.fem.assembly.unassembled import CellSum
from eigenladder.fem.assembly.weak_forms import WeakForms
from eigenladder.fem.coefficients.coefficient import Coefficient
from eigenladder.fem.spaces.nedelec import Nedelec
from eigenladder.fem.spaces.numbering import Numbering, conforming, discontinuous
from eigenladder.mesh.construction import box_sides, build_mesh, name_sides
from eigenladder.mesh.generation.request import Resolution
from eigenladder.mesh.geometry import true_volumes
from eigenladder.mesh.polynomials import Lagrange
from eigenladder.mesh.refinement.insertion import graded_towards
from eigenladder.mesh.refinement.red import refine
from eigenladder.mesh.refinement.shells import with_shells
from eigenladder.study.domains import select_domain


def crooked_mesh(dim, seed):
    """A grid with shuffled numbers, moved vertices and two regions."""
    grid, random = select_domain(SQUARE if dim == 2 else CUBE).mesh(), np.random.default_rng(seed)
    order = random.permutation(len(grid.points))
    cells = np.argsort(order)[grid.cells]
    mesh = build_mesh(grid.points[order], cells, regions={"a": cells[::2], "b": cells[1::2]})
    mesh = name_sides(mesh, box_sides(mesh))
    mesh.points[:] += random.uniform(-0.08, 0.08, mesh.points.shape)
    return mesh


def assert_same(first, second):
    assert abs(first - second).max() <= 1e-11 * abs(second).max()


@pytest.mark.parametrize(("dim", "degree"), [*product([2, 3], [1, 2, 3, 4]), (2, 7), (2, 12)])
def test_the_fast_route_equals_ngsolve(dim, degree):
    mesh, basis = crooked_mesh(dim, degree), Lagrange(dim, degree)
    weight, marked = Coefficient.of({"a": 1.0, "b": 7.0}, mesh), mesh.boundary(["left", "top"])
    for space in (
        conforming(mesh, basis, mesh.boundary(["right"])),
        discontinuous(mesh, basis),
    ):
        fast, reference = AffineForms(space), WeakForms(space)
        assert_same(fast.operator(weight), reference.operator(weight))
        x = np.random.default_rng(0).standard_normal((space.size, 2))
        for forms in (fast, reference):
            assert_same(forms.energy(weight)(x, x), x.T @ (fast.operator(weight) @ x))
        unsummed = AffineForms(space, CellSum).operator(weight)
        assert_same(unsummed @ x, fast.operator(weight) @ x)
        assert_same(unsummed.diagonal(), fast.operator(weight).diagonal())
        assert_same(fast.mass(weight), reference.mass(weight))
        shear = Coefficient.of({"a": 3.0, "b": 0.5}, mesh)
        assert_same(fast.elastic(weight, shear), reference.elastic(weight, shear))
        assert_same(fast.boundary_mass(weight, marked), reference.boundary_mass(weight, marked))
    assert_same(
        fast.interior_penalty(weight, 9, marked), reference.interior_penalty(weight, 9, marked)
    )


@pytest.fixture(scope="module")
def ball_with_shells():
    ball = select_domain({"shape": "ball"}).resolved_to(Resolution(1e-6)).mesh()
    centre = np.zeros(3)
    return ball, with_shells(graded_towards(ball, centre, 2), centre, 0.2), tuple(centre)


def test_shells_are_straight_inside_and_fill_the_same_domain(ball_with_shells):
    ball, mesh, _ = ball_with_shells
    assert 0 < (mesh.curving.patch >= 0).mean() < 0.6
    assert true_volumes(mesh).sum() == pytest.approx(true_volumes(ball).sum(), rel=1e-9)


@pytest.mark.parametrize(
    "cells", ["straight", pytest.param("mixed", marks=pytest.mark.slow), "curved", "planar"]
)
def test_mixed_routes_equal_ngsolve(ball_with_shells, cells):
    ball, shells, centre = ball_with_shells
    mesh, degree, poles = {
        "straight": (crooked_mesh(3, 1), 4, ()),
        "mixed": (shells, 4, (centre,)),
        "curved": (ball, 4, ()),
        "planar": (select_domain({"shape": "disk"}).mesh(), 7, ()),
    }[cells]
    space = conforming(mesh, Lagrange(mesh.dim, degree), mesh.boundary())
    mixed, applied = (SplitForms(space, summing) for summing in (scatter, CellSum))
    reference, random = WeakForms(space), np.random.default_rng(0)

    def assert_same_form(name, *coefficients):
        matrix, unassembled = (getattr(each, name)(*coefficients) for each in (reference, applied))
        x = random.standard_normal((matrix.shape[0], 2))
        assert_same(getattr(mixed, name)(*coefficients), matrix)
        assert_same(unassembled @ x, matrix @ x)
        assert_same(unassembled.diagonal(), matrix.diagonal())

    formula = replace(Coefficient.of("sin(5*x) + y*x - 0.3", mesh), poles=poles)
    for weight, shear in [(Coefficient.of(3.0, mesh), 0.5), (formula, "2 + y")]:
        assert_same_form("mass", weight)
        assert_same_form("operator", weight)
        assert_same_form("elastic", weight, Coefficient.of(shear, mesh))
        y, x = random.standard_normal((2, space.size, 2)) + 1j
        assert_same(mixed.energy(weight)(y, x), reference.energy(weight)(y, x))


@pytest.mark.parametrize(("dim", "degree"), [(2, 1), (2, 5), (3, 1), (3, 3)])
def test_unassembled_edge_matrices_equal_ngsolve(dim, degree):
    mesh = crooked_mesh(dim, degree)
    space = conforming(mesh, Nedelec(dim, degree), mesh.boundary(["left"]))
    mu, eps = (Coefficient.of({"a": 1.0, "b": value}, mesh) for value in (7.0, 0.5))
    x = np.random.default_rng(0).standard_normal((space.size, 3))
    pairs = zip(from_tables(space, mu, eps, CellSum), by_quadrature(space, mu, eps), strict=True)
    for applied, reference in pairs:
        assert_same(applied @ x, reference @ x)
        assert_same(applied.diagonal(), reference.diagonal())


@pytest.mark.parametrize("domain", [LSHAPE, CUBE])
def test_the_gram_matrix_of_the_gradients_is_that_of_the_kernel(domain):
    settings = {"problem": "maxwell", "degree": 3, "permittivity": 4, "magnetic": "left"}
    pencil = hierarchy_of(domain=domain, refinements=0, **settings).pencil(0)
    assert_same(pencil.kernel_gram(), pencil.kernel.T @ pencil.b @ pencil.kernel)


@pytest.mark.parametrize("dim", [2, 3])
def test_our_numbering_gives_the_spectrum_of_ngsolves_own_space(dim):
    mesh = crooked_mesh(dim, 0)
    own = ng.H1(cellwise.ngsolve_mesh(mesh), order=3)
    u, v = own.TnT()
    theirs = (cellwise.assemble(form * ng.dx) for form in (ng.grad(u) * ng.grad(v), u * v))
    forms, one = AffineForms(conforming(mesh, Lagrange(dim, 3))), Coefficient.of(1.0, mesh)
    ours = eigvalsh(forms.operator(one).toarray(), forms.mass(one).toarray())
    assert ours == pytest.approx(eigvalsh(*(m.toarray() for m in theirs)), rel=1e-9, abs=1e-9)


@pytest.mark.parametrize(
    "settings",
    [
        {"problem": "laplace", "degree": 4, "domain": LSHAPE},
        {"problem": "laplace", "degree": 3, "domain": CUBE, "dirichlet": ["top"]},
        {"problem": "maxwell", "degree": 3, "domain": LSHAPE},
        {"problem": "maxwell", "degree": 2, "domain": CUBE},
        {
            "problem": "maxwell",
            "element": "lagrange",
            "domain": {"polygon": [[0, 0], [2, 1], [0, 3]]},
        },
        {"problem": "biharmonic", "support": "periodic", "degree": 3, "domain": SQUARE},
        {"problem": "transmission", "domain": LSHAPE | {"cells": 4}},
    ],
    ids=lambda settings: settings["problem"],
)
def test_spaces_are_nested(settings):
    hierarchy = hierarchy_of(**settings, eigenvalues=1, refinements=1, schemes="direct")
    coarse, fine, up = hierarchy.pencil(0), hierarchy.pencil(1), hierarchy.prolongation(1)
    assert_same(up.T @ fine.a @ up, coarse.a)
    assert_same(up.T @ fine.b @ up, coarse.b)


@given(st.integers(0, 1000), st.integers(1, 4))
def test_the_sufficient_penalty_suffices(seed, degree):
    coarse = crooked_mesh(2, seed)
    penalty, mesh = sufficient_penalty(coarse, degree, coarse.boundary()), refine(coarse)
    forms = AffineForms(discontinuous(mesh, Lagrange(2, degree)))
    matrix = forms.interior_penalty(
        Coefficient.of({"a": 1.0, "b": 100.0}, mesh), penalty, mesh.boundary()
    )
    assert eigvalsh(matrix.toarray())[0] > 0


def test_curved_cells_fill_the_disk():
    mesh = cellwise.ngsolve_mesh(refine(select_domain(DISK).mesh()), degree=5)
    assert ng.Integrate(1, mesh, order=12) == pytest.approx(np.pi, rel=1e-8)


@pytest.mark.parametrize(("dim", "degree"), [(2, 1), (2, 3), (2, 10), (3, 1), (3, 2), (3, 4)])
def test_the_fast_route_equals_ngsolve_for_edge_elements(dim, degree):
    mesh = crooked_mesh(dim, degree)
    space = conforming(mesh, Nedelec(dim, degree), mesh.boundary(["left"]))
    materials = [Coefficient.of({"a": 1.0, "b": own}, mesh) for own in (3.0, 7.0)]
    for fast, reference in zip(
        from_tables(space, *materials), by_quadrature(space, *materials), strict=True
    ):
        assert_same(fast, reference)


@given(st.integers(1, 40), st.integers(1, 6), st.integers(1, 3), st.integers(0, 99))
def test_both_ways_of_summing_equal_a_dense_sum(cells, functions, fields, seed):
    random = np.random.default_rng(seed)
    labels = random.integers(0, 30, (cells, functions))
    numbering = Numbering.of(labels, np.setdiff1d(labels[:, 0], labels[0])[:3])
    blocks = random.standard_normal((cells, fields, fields, functions, functions))
    gather = numbering.dofs[..., None] == np.arange(numbering.size)
    dense = np.einsum("cam,cijab,cbn->imjn", gather, blocks, gather, optimize=True)
    for large in (0, np.inf):
        with (
            patch("eigenladder.machine.backends.SUMMATION_ENTRIES", large),
            patch("eigenladder.fem.assembly.scatter._ENTRIES", 9),
        ):
            for source in (blocks, blocks.__getitem__):
                matrix = scatter_blocks(numbering, source, fields)
                assert_same(matrix.toarray(), dense.reshape(matrix.shape))


@pytest.mark.parametrize("empty", [(), (0,), (3,), (0, 3), (1, 2)])
def test_block_matrices_equal_scipys(empty):
    shapes = enumerate(product((5, 3), (4, 6)))
    a, b, c, d = (None if k in empty else random_array(s, density=0.4, rng=k) for k, s in shapes)
    assert_same(two_by_two((a, b), (c, d)), block_array([[a, b], [c, d]]))


@pytest.mark.parametrize(("domain", "by_kernel"), [("box", False), ("box", True), ("ball", False)])
@pytest.mark.parametrize("problem", ["laplace", "elasticity"])
def test_products_without_a_matrix_equal_those_with_it(problem, domain, by_kernel, monkeypatch):
    monkeypatch.setattr("eigenladder.machine.backends.kernels_apply", lambda *_: by_kernel)
    own = hierarchy_of(problem=problem, domain=domain, refinements=0, eigenvalues=1)
    assembled, applied = own.pencil(0), own.discretisation.assemble_for_products(own.fields(0))
    x = np.random.default_rng(0).standard_normal((assembled.size, 2))
    for matrix, operator in ((assembled.a, applied.a), (assembled.b, applied.b)):
        assert operator @ x == pytest.approx(matrix @ x, abs=1e-11)
