import numpy as np
import pytest
import scipy.linalg
from helpers import LSHAPE, SQUARE, finest, hierarchy_of, run, slope, values, warned

from eigenladder import StudyError

DISK_VALUES = [
    1.987995123771,
    2.612929963903,
    2.612929963903,
    3.22664794789,
    3.22664794789,
    3.7409249351,
]


@pytest.mark.slow
def test_disk_has_the_roots_of_the_bessel_determinant():
    common = {
        "problem": "transmission",
        "domain": {"shape": "disk", "radius": 0.5},
        "refinements": 2,
    }
    assert values(run(**common, degree=4)) == pytest.approx(DISK_VALUES, rel=2e-8)
    assert slope(run(**common, eigenvalues=1), DISK_VALUES[0]) == pytest.approx(4, abs=0.4)


@pytest.mark.parametrize(
    "index",
    [
        4,
        *(
            pytest.param(n, marks=pytest.mark.slow)
            for n in (0.2, "6 + 2*sin(3*x)*exp(y)", "0.3 - x*y^2/10")
        ),
    ],
)
@pytest.mark.slow
def test_the_two_formulations_agree(index):
    common = {"problem": "transmission", "index": index, "domain": SQUARE, "eigenvalues": 4}
    mixed = run(**common, element="lagrange", degree=4, levels=[3])
    assert values(run(**common, levels=[4])) == pytest.approx(values(mixed), rel=5e-5)


def test_inverting_the_index_scales_k():
    common = {"problem": "transmission", "domain": LSHAPE, "levels": [2], "eigenvalues": 4}
    assert values(run(**common, index=1 / 9)) == pytest.approx(3 * values(run(**common, index=9)))


@pytest.mark.parametrize(("index", "count"), [(4, 12), (1.5, 7), (16, 3), ("2 + x", 9)])
def test_order_is_by_real_part_with_no_eigenvalue_missed(index, count):
    settings = {
        "problem": "transmission",
        "index": index,
        "domain": SQUARE,
        "levels": [2],
        "eigenvalues": count,
    }
    pencil = hierarchy_of(**settings).pencil(2)
    dense = np.sqrt(
        1 / scipy.linalg.eigvals(np.linalg.solve(pencil.a.toarray(), pencil.b.toarray()))
    )
    found = values(run(**settings))
    assert found.real == pytest.approx(np.sort(dense.real)[:count], rel=1e-8)
    for position in np.flatnonzero(found.imag < 0):
        assert found[position - 1] == pytest.approx(found[position].conjugate())


@pytest.mark.slow
def test_multilevel_correction_keeps_order_four_and_close_modes_apart():
    solution = run(
        problem="transmission",
        index="8 + x - y",
        domain=SQUARE | {"cells": 8},
        coarse=0,
        refinements=3,
        eigenvalues=6,
        schemes="multilevel_correction",
    )
    direct = run(
        problem="transmission", index="8 + x - y", domain=SQUARE, levels=[4], eigenvalues=6
    )
    corrected = solution.table.query("level == 2")
    assert list(corrected["value"] + 1j * corrected["value_imag"]) == pytest.approx(
        values(direct), rel=2e-7
    )
    assert finest(solution)["order"].to_numpy() == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize(
    "index", [1, "0.5 + x", "1 + x", "1 + (x - 0.3)^2 + (y - 0.217)^2", "1 - abs(x - 0.33)"]
)
def test_an_index_that_touches_one_is_refused(index):
    with pytest.raises(StudyError, match="index: touches 1"):
        run(problem="transmission", index=index, domain=SQUARE)


def test_lagrange_is_flagged_at_a_reentrant_corner():
    solution = run(
        problem="transmission", element="lagrange", domain=LSHAPE, levels=[2], eigenvalues=1
    )
    assert warned(solution, "use the element bfs")


@pytest.mark.slow
def test_cells_too_long_for_the_waves_of_a_thin_strip_are_doubted():
    def on_strip(cells):
        strip = SQUARE | {"box": [[0, 0], [1, 0.03]], "cells": cells}
        return run(problem="transmission", domain=strip, levels=[2], eigenvalues=1)

    coarse, fine = on_strip([2, 4]), on_strip([24, 2])
    assert values(coarse)[0] > 1.02 * values(fine)[0]
    assert warned(coarse, "too large for a mode")
    assert not fine.warnings
