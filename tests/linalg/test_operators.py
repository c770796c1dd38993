import numpy as np
import pytest
import scipy.sparse as sparse
from hypothesis import given
from hypothesis import strategies as st

from eigenladder.linalg import operators
from eigenladder.linalg.operators import Operator
from eigenladder.linalg.pencil import times
from eigenladder.machine.backends import SMOOTHING_ROWS


@given(st.integers(1, 60), st.sampled_from([4, 8, 12, 20]), st.integers(0, 99))
def test_compiled_products_equal_scipys(size, width, seed):
    random = np.random.default_rng(seed)
    matrix = sparse.random_array((size, 2 * size), density=0.1, rng=random, format="csr")
    x = random.standard_normal((2 * size, width))
    assert Operator(matrix, within=SMOOTHING_ROWS + 1) @ x == pytest.approx(matrix @ x, abs=1e-13)


@pytest.mark.parametrize("fields", [1, 3])
def test_a_divided_sweep_and_its_reverse_are_adjoint_and_converge(monkeypatch, fields):
    monkeypatch.setattr(operators, "_SPLITS", (1, 2))
    line = sparse.diags_array([-1.0, 3.0, -1.0], offsets=[-1, 0, 1], shape=(40, 40))
    matrix = sparse.kron(1 + np.eye(fields), line, format="csr")
    sweep, identity = (
        Operator(matrix, within=SMOOTHING_ROWS + 1).gauss_seidel(),
        np.eye(40 * fields),
    )
    forward, backward = np.zeros((2, *identity.shape))
    sweep(identity, forward, False)
    sweep(identity, backward, True)
    assert forward == pytest.approx(backward.T, abs=1e-14)
    for _ in range(150):
        sweep(identity, forward, False)
    assert matrix @ forward == pytest.approx(identity, abs=1e-9)


@pytest.mark.parametrize("shape", [(), (1,), (3,), (8,)])
def test_large_products_take_any_vectors(monkeypatch, shape):
    monkeypatch.setattr("eigenladder.machine.backends.PRODUCT_ENTRIES", 0)
    random, size = np.random.default_rng(0), SMOOTHING_ROWS + 1
    matrix = sparse.random_array((size, size), density=1e-3, rng=random, format="csr")
    real, imaginary = random.standard_normal((2, size, *shape))
    for x in (real, real + 0j, real + 1j * imaginary, real[::-1]):
        assert np.allclose(times(matrix, x), matrix @ x, rtol=0, atol=1e-13)
    assert (times(matrix, matrix) != matrix @ matrix).nnz == 0
