"""Mesh files with the traits that real ones have, written here."""

import gzip
import re

import meshio
import ngsolve as ng
import numpy as np
import pytest
from helpers import box_spectrum, run, values, warned
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from netgen import occ
from netgen.csg import unit_cube
from netgen.geom2d import unit_square
from scipy.special import jn_zeros

from eigenladder.errors import StudyError
from eigenladder.mesh.files.conversion import read_mesh
from eigenladder.mesh.geometry import true_volumes
from eigenladder.mesh.refinement.red import refine

LINE, TRIANGLE, QUAD, TRIANGLE6 = 1, 2, 3, 9
POINTS = [(x / 2, y / 2, 0) for y in range(3) for x in range(3)]
SQUARES = [(1, 2, 5, 4), (2, 3, 6, 5), (4, 5, 8, 7), (5, 6, 9, 8)]
TRIANGLES = [(TRIANGLE, 9, nodes) for a, b, c, d in SQUARES for nodes in ((a, b, c), (a, c, d))]


def gmsh22(points=POINTS, elements=TRIANGLES, names=()):
    sections = {
        "PhysicalNames": [f'{dim} {tag} "{name}"' for dim, tag, name in names],
        "Nodes": [" ".join(map(str, (k, *point))) for k, point in enumerate(points, 1)],
        "Elements": [
            " ".join(map(str, (k, kind, 2, tag, 1, *nodes)))
            for k, (kind, tag, nodes) in enumerate(elements, 1)
        ],
    }
    parts = (
        f"${name}\n{len(rows)}\n" + "\n".join(rows) + f"\n$End{name}\n"
        for name, rows in sections.items()
        if rows
    )
    return "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n" + "".join(parts)


@pytest.fixture
def saved(tmp_path):
    def save(content, name="part.msh"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


def solve_file(path, **settings):
    return run(
        **{
            "problem": "laplace",
            "domain": {"file": path},
            "degree": 3,
            "refinements": 2,
            "eigenvalues": 3,
        }
        | settings
    )


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(gmsh22(), id="no boundary elements"),
        pytest.param(gmsh22().replace("\n", "\r\n"), id="Windows line ends"),
        pytest.param(gmsh22(points=[*POINTS, (7, 7, 3)]), id="unused node"),
        pytest.param(gmsh22(points=[(x, 5, y) for x, y, _ in POINTS]), id="in another plane"),
        pytest.param(gmsh22(points=[(x, 0.6 * y, 0.8 * y) for x, y, _ in POINTS]), id="tilted"),
        pytest.param(
            gmsh22(elements=TRIANGLES[:4] + [(k, t, n[::-1]) for k, t, n in TRIANGLES[4:]]),
            id="clockwise",
        ),
        pytest.param(
            gmsh22(elements=[*TRIANGLES, (TRIANGLE, 8, TRIANGLES[0][2])]), id="cell in two groups"
        ),
        pytest.param(
            gmsh22(elements=TRIANGLES[:4] + [(QUAD, 9, q) for q in SQUARES[2:]]),
            id="quadrilaterals",
        ),
        pytest.param(
            gmsh22(elements=[(LINE, 1, (1, 2)), (LINE, 1, (2, 1)), (LINE, 2, (2, 5)), *TRIANGLES]),
            id="doubled and interior lines",
        ),
    ],
)
def test_the_unit_square_however_it_is_stored(saved, text):
    assert values(solve_file(saved(text))) == pytest.approx(box_spectrum([1, 1], 3), rel=1e-5)


@pytest.mark.slow
def test_names_may_overlap_and_hold_any_character(saved):
    lines = [(LINE, tag, nodes) for tag in (1, 2) for nodes in ((3, 6), (6, 9))] + [
        (LINE, 2, (1, 2)),
        (LINE, 3, (2, 5)),
    ]
    names = [(1, 1, "wall (east|.*)"), (1, 2, "more"), (1, 3, "inside")]
    path = saved(gmsh22(elements=lines + TRIANGLES, names=names))
    assert set(read_mesh(path).side_names) == {"wall (east|.*)", "more", "unnamed"}
    for element in ("lagrange", "sipg"):
        solution = solve_file(
            path, dirichlet=["wall (east|.*)"], element=element, density="1 + 0*x"
        )
        assert values(solution) == pytest.approx(np.pi**2 / 4 * np.array([1, 5, 9]), rel=1e-5)
        assert warned(solution, "off the boundary are ignored: inside")


def test_a_value_for_each_region(saved):
    """Two strips with a rho = 1: a string with matched impedance, of optical length 3/2."""
    cells = [(kind, 8 + (k // 2) % 2, nodes) for k, (kind, _, nodes) in enumerate(TRIANGLES)]
    lines = [(LINE, 1, nodes) for nodes in ((1, 4), (4, 7), (3, 6), (6, 9))]
    path = saved(
        gmsh22(elements=lines + cells, names=[(1, 1, "ends"), (2, 8, "west"), (2, 9, "east")])
    )
    for slow in (0.5, "0.5 + 0*y"):
        materials = {"diffusion": {"west": 1, "east": slow}, "density": {"west": 1, "east": 2}}
        assert values(solve_file(path, dirichlet="ends", **materials))[0] == pytest.approx(
            (np.pi / 1.5) ** 2
        )
    with pytest.raises(StudyError, match=r"density: every region needs a value\. Add: east"):
        solve_file(path, density={"west": 1})


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("version", ["gmsh22", "gmsh"])
def test_gmsh_versions(tmp_path, version, binary):
    cells = [("triangle", np.array([nodes for *_, nodes in TRIANGLES]) - 1)]
    meshio.write(
        tmp_path / "a.msh", meshio.Mesh(np.array(POINTS, float), cells), version, binary=binary
    )
    assert len(read_mesh(tmp_path / "a.msh").cells) == 8


def test_gmsh41_with_groups_on_some_entities_only(saved):
    text = (
        "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n"
        '$PhysicalNames\n2\n1 1 "a"\n1 2 "b"\n$EndPhysicalNames\n'
        "$Entities\n0 1 1 0\n1 0 0 0 1 0 0 2 1 2 0\n1 0 0 0 1 1 0 0 0\n$EndEntities\n"
        "$Nodes\n1 3 1 3\n2 1 0 3\n1\n2\n3\n0 0 0\n1 0 0\n0 1 0\n$EndNodes\n"
        "$Elements\n2 2 1 2\n1 1 1 1\n1 1 2\n2 1 2 1\n2 1 2 3\n$EndElements\n"
    )
    mesh = read_mesh(saved(text))
    assert [mesh.boundary([name]).sum() for name in ("a", "b", "unnamed")] == [1, 1, 2]


def test_second_order_cells_are_solved_as_given(saved):
    rim = [(np.cos(t), np.sin(t), 0) for t in np.arange(12) * np.pi / 6]
    points = [*rim, (0, 0, 0), *((x / 2, y / 2, 0) for x, y, _ in rim[::2])]
    cells = [
        (TRIANGLE6, 1, (13, 2 * k + 1, (2 * k + 2) % 12 + 1, 14 + k, 2 * k + 2, 14 + (k + 1) % 6))
        for k in range(6)
    ]
    path = saved(gmsh22(points, cells))
    # Six triangles, each with a parabolic segment of 2/3 times its chord times its height.
    area = 6 * (np.sqrt(3) / 4 + 2 / 3 * (1 - np.sqrt(3) / 2))
    assert true_volumes(refine(read_mesh(path))).sum() == pytest.approx(area, rel=1e-14)
    solution = solve_file(path, refinements=3)
    assert values(solution)[0] == pytest.approx(jn_zeros(0, 1)[0] ** 2 * np.pi / area, rel=1e-4)
    assert warned(solution, "solved as given")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("geometry", "name", "dim"), [(unit_square, "a.vol", 2), (unit_cube, "a.vol.gz", 3)]
)
def test_netgen_files(tmp_path, geometry, name, dim):
    geometry.GenerateMesh(maxh=0.5).Save(str(tmp_path / name))
    assert {"left", "right", "top", "bottom"} <= set(read_mesh(tmp_path / name).side_names)
    solution = solve_file(tmp_path / name, refinements=1, eigenvalues=1)
    assert values(solution) == pytest.approx(dim * np.pi**2, rel=2e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "name", "message"),
    [
        (gmsh22()[:-40], "a.msh", "truncated"),
        (gmsh22().replace("$Nodes\n9", "$Nodes\n12"), "a.msh", "damaged"),
        ("mesh3d\ndimension\n2\n", "a.vol", "truncated"),
        (gzip.compress(b"mesh3d\n" * 99)[:-9], "a.vol.gz", "truncated"),
        ("solid", "a.stl", "an STL surface, which is not read"),
        ("solid", "a.xyz", "format is not known"),
        ('(1 "meshio")', "a.msh", "ANSYS"),
        ("solid", "a.step", ""),
        (gmsh22(elements=[(LINE, 1, (1, 2))]), "a.msh", "no triangles"),
        (gmsh22(elements=[(TRIANGLE, 1, (1, 2, 77))]), "a.msh", "node that is not listed"),
        (
            gmsh22(elements=[*TRIANGLES, (TRIANGLE, 9, (1, 2, 3))]),
            "a.msh",
            r"\(0.5, 0\) is degenerate",
        ),
        (gmsh22(points=[*POINTS[:4], (1.2, 0.4, 0), *POINTS[5:]]), "a.msh", "overlaps"),
        (gmsh22(points=[*POINTS[:4], (0.5, 0.5, 0.2), *POINTS[5:]]), "a.msh", "curved surface"),
        (
            gmsh22(elements=[*TRIANGLES[:2], *TRIANGLES[4:6], (QUAD, 9, (2, 3, 9, 8))]),
            "a.msh",
            "hanging node",
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 30 else "",
)
def test_faulty_files_are_named_with_the_cause(saved, content, name, message):
    with pytest.raises(StudyError, match=f"{name}: .*{message}"):
        read_mesh(saved(content, name))


def test_parts_that_touch_in_a_point_give_a_warning(saved):
    touching = saved(gmsh22(elements=TRIANGLES[:2] + TRIANGLES[-2:]))
    assert warned(solve_file(touching), "touches itself at (0.5, 0.5)")
    assert not warned(solve_file(saved(gmsh22())), "touches itself")


@pytest.mark.slow
@pytest.mark.parametrize(("dim", "quads"), [(2, False), (2, True), (3, False)])
def test_netgens_curved_cells_are_solved_as_given(tmp_path, dim, quads):
    """With dim = 3, Netgen saves a face as a surface in space."""
    geometry = occ.OCCGeometry(occ.Circle((0, 0), 1).Face(), dim=dim)
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=0.7, quad_dominated=quads)).Curve(3)
    mesh.ngmesh.Save(str(tmp_path / "a.vol"))
    area = ng.Integrate(1, mesh, ng.VOL if dim == 2 else ng.BND, order=10)
    assert true_volumes(read_mesh(tmp_path / "a.vol")).sum() == pytest.approx(area, rel=1e-9)


def test_a_file_on_which_netgen_crashes_is_refused(tmp_path):
    unit_square.GenerateMesh(maxh=2).Save(str(path := tmp_path / "a.vol"))
    head, _, cells = path.read_text().partition("surfaceelements")
    path.write_text(f"{head}surfaceelements{re.sub(r' 3 [1-4] ', ' 3 99999999 ', cells, count=1)}")
    with pytest.raises(StudyError, match=r"a\.vol: .*Export it again"):
        read_mesh(path)


def test_any_damage_to_a_gmsh_file_is_harmless_or_explained(saved):
    outcomes = set()

    @settings(max_examples=200, suppress_health_check=list(HealthCheck))
    @given(st.integers(0, 200), st.sampled_from(["", "-1", "0", "1e99", "nan", "x", "99999999999"]))
    def damage(position, word):
        words = re.split(r"(\s+)", gmsh22(names=[(2, 9, "a")]))
        words[2 * position % (len(words) - 1)] = word
        try:
            assert true_volumes(read_mesh(saved("".join(words)))).sum() > 0
            outcomes.add("read")
        except StudyError:
            outcomes.add("refused")

    damage()
    assert outcomes == {"read", "refused"}


RIM = [(1, 2), (2, 3), (3, 6), (6, 9), (9, 8), (8, 7), (7, 4), (4, 1)]


@pytest.mark.slow
@pytest.mark.parametrize("problem", ["laplace", "steklov", "maxwell", "biharmonic", "transmission"])
def test_a_wall_inside_holds_for_every_problem(saved, problem):
    """It parts the square into two equal halves, so each value of a half comes twice."""
    lines = [(LINE, 1, nodes) for nodes in [*RIM, (2, 5), (5, 8)]]
    parted = saved(gmsh22(elements=lines + TRIANGLES, names=[(1, 1, "wall")]))
    half = saved(gmsh22(elements=TRIANGLES[:2] + TRIANGLES[4:6]), "half.msh")
    common = {"problem": problem, "refinements": 1, "schemes": "direct"}
    expected = values(solve_file(half, **common, eigenvalues=1))[0]
    assert values(solve_file(parted, **common, eigenvalues=2)) == pytest.approx([expected] * 2)


def test_a_wall_of_one_edge_and_a_periodic_section(saved):
    text = gmsh22(elements=[(LINE, 1, (5, 6)), *TRIANGLES], names=[(1, 1, "wall")])
    path = saved(text + "$Periodic\n1\n1 2 1\n1\n3 1\n$EndPeriodic\n")
    solution = solve_file(path, dirichlet=["wall", "unnamed"], refinements=4)
    assert solution.table.query("index == 1")["extrapolated"].iloc[-1] == pytest.approx(
        4 * 8.3713297112, rel=1e-4
    )
    assert warned(solution, "periodic sides are ignored")
