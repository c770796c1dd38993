"""SLEPc against our own factorisation. These need Debian's python3-slepc4py, which CI installs."""

import numpy as np
import pytest
from helpers import CUBE, SQUARE, run, values
from scipy.sparse import csr_array

from eigenladder import StudyError
from eigenladder.linalg.slepc import launcher

PERIODIC = {"periodic": [["left", "right"]], "wavevector": [1, 0]}
STUDIES = {
    "laplace": {
        "problem": "laplace",
        "domain": SQUARE | {"diagonal": "alternating"},
        "levels": [3],
    },
    "maxwell": {"problem": "maxwell", "domain": CUBE, "levels": [1]},
    "steklov": {"problem": "steklov", "domain": SQUARE, "levels": [4]},
    "biharmonic": {"problem": "biharmonic", "domain": SQUARE, "levels": [3]},
    "complex": {"problem": "maxwell", "domain": SQUARE, "levels": [3], **PERIODIC},
    "near": {"problem": "laplace", "domain": SQUARE, "levels": [4], "near": 400},
    "filtered": {"problem": "maxwell", "element": "lagrange", "domain": SQUARE, "levels": [3]},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "ranks"), [*((name, 1) for name in STUDIES), ("laplace", 4), ("maxwell", 4)]
)
def test_it_equals_direct(name, ranks):
    solution = run(**STUDIES[name], schemes=["direct", "slepc"], ranks=ranks)
    assert values(solution, "slepc") == pytest.approx(values(solution, "direct"), rel=1e-9)


def test_an_entry_of_round_off_reaches_it_with_its_mirror_image():
    lopsided = csr_array([[2.0, 1e-17], [0, 2]])
    with launcher.shared(lopsided, lopsided) as folder:
        assert list(np.load(f"{folder}/a-indices.npy")) == [0, 1, 0, 1]
        assert list(np.load(f"{folder}/a-data.npy")) == [2, 5e-18, 5e-18, 2]


def test_it_says_what_to_install(monkeypatch):
    monkeypatch.setenv("EIGENLADDER_SLEPC_PYTHON", "no-such-python")
    with pytest.raises(StudyError, match="Install Debian's python3-slepc4py"):
        run(**STUDIES["laplace"], schemes="slepc")


def test_ranks_need_the_scheme():
    with pytest.raises(StudyError, match="ranks: only the scheme slepc"):
        run(**STUDIES["laplace"], ranks=2)
