"""A narrow place is meshed as it was typed, or refused with its place and width."""

import pytest
from helpers import DISK, SQUARE, hierarchy_of, run, values
from netgen import occ

from eigenladder import StudyError

FILM = [[0.5, -2], [0.5000001, -2], [0.5000001, 2], [0.5, 2]]


@pytest.mark.parametrize(
    ("domain", "place"),
    [
        (SQUARE | {"slits": {"wall": [[0.5, 0], [0.5, 0.9999999]]}}, r"\(0.5, 1\)"),
        (
            SQUARE | {"slits": {"a": [[0, 0.5], [0.5, 0.5]], "b": [[0.5000001, 0.5], [1, 0.5]]}},
            "0.5",
        ),
        (SQUARE | {"regions": {"film": FILM}}, "0.5"),
        (DISK | {"regions": {"film": FILM}}, "0.866"),
        (DISK | {"regions": {"core": DISK | {"radius": 0.9999999}}}, "1"),
        (SQUARE | {"holes": [DISK | {"centre": [0.5, 0.7499999], "radius": 0.25}]}, r"\(0.5, 1\)"),
    ],
)
def test_a_gap_that_would_close_is_refused(domain, place):
    with pytest.raises(StudyError, match=f"{place}.* a gap or a film of width 1e-07"):
        hierarchy_of(problem="laplace", domain=domain)


def test_a_gap_at_the_tip_of_a_concentric_ellipse_is_refused():
    core = {"shape": "ellipse", "radii": [0.5, 0.9999999]}
    with pytest.raises(StudyError, match=r"\(0, 1\) there is a gap"):
        hierarchy_of(problem="laplace", domain=DISK | {"regions": {"core": core}})


def test_a_slit_may_end_just_beyond_the_wall_or_on_it_up_to_rounding():
    for end in (1.0000001, 0.1 + 0.2 + 0.7 - 1e-16):
        domain = SQUARE | {"slits": {"wall": [[0.5, 0], [0.5, end]]}}
        study = {"domain": domain, "dirichlet": "left", "eigenvalues": 1, "levels": [0]}
        assert values(run(problem="laplace", **study)) == pytest.approx([0], abs=1e-10)


@pytest.mark.slow
def test_a_slit_that_ends_near_a_wall_is_meshed():
    """The leak through a gap of width d falls like 1 / log(1 / d)."""
    found = []
    for end in (0.99, 0.999, 0.9999):
        domain = SQUARE | {"box": [[0, 0], [2, 1]], "slits": {"wall": [[1, 0], [1, end]]}}
        study = {"domain": domain, "dirichlet": "left", "eigenvalues": 1, "accuracy": 1e-4}
        found.append(1 / values(run(problem="laplace", **study))[0])
    assert found[2] - found[1] == pytest.approx(found[1] - found[0], rel=0.02)


@pytest.mark.parametrize("width", [1e-9, 3e-7])
@pytest.mark.slow
def test_a_gap_between_cad_parts_is_not_glued_shut(tmp_path, width):
    boxes = [occ.Box((x, 0, 0), (x + 1, 1, 1)) for x in (0, 1 + width)]
    occ.Compound(boxes).WriteBrep(str(tmp_path / "two.brep"))
    with pytest.raises(StudyError, match=rf"a gap of {width:.2g} between two parts, near \(1, 0.5"):
        run(problem="laplace", domain={"file": str(tmp_path / "two.brep")})
