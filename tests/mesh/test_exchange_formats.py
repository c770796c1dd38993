"""VTU, XDMF, MED and Medit files, as other programs write them, and CAD files."""

import re

import meshio
import ngsolve as ng
import numpy as np
import pytest
from helpers import run, values, warned
from netgen import occ
from netgen.geom2d import unit_square

from eigenladder.errors import StudyError
from eigenladder.mesh.files.conversion import read_mesh
from eigenladder.mesh.geometry import true_measures, true_volumes

POINTS = np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0.0]])
TRIANGLES, LEFT = np.array([[0, 1, 2], [0, 2, 3]]), np.array([[3, 0]])


def lowest(path, **settings):
    study = {"problem": "laplace", "degree": 5, "refinements": 1, "eigenvalues": 1}
    return run(domain={"file": path}, **study | settings)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("suffix", "key", "options"),
    [
        ("vtu", "part", {"binary": False}),
        ("vtu", "part", {"compression": None}),
        ("VTU", "part", {"compression": "lzma", "header_type": "UInt64"}),
        ("xdmf", "part", {}),
        ("xdmf", "part", {"data_format": "XML"}),
        ("xdmf", "part", {"data_format": "Binary"}),
        ("med", "cell_tags", {}),
        ("mesh", "medit:ref", {}),
    ],
)
def test_what_meshio_writes(tmp_path, suffix, key, options):
    groups = {key: [np.array([5, 6]), np.array([1])]}
    source = meshio.Mesh(POINTS, [("triangle", TRIANGLES), ("line", LEFT)], cell_data=groups)
    meshio.write(path := tmp_path / f"a.{suffix}", source, **options)
    mesh = read_mesh(path)
    assert set(mesh.region_names) == {"5", "6"}
    assert not mesh.points[mesh.facet_vertices(mesh.boundary(["1"])), 0].any()
    assert true_measures(mesh, mesh.boundary(["1"])).sum() == true_volumes(mesh).sum() == 1


def numbers(array):
    return " ".join(map(str, np.ravel(array)))


def piece(points, cells, kind=5):
    count, width = np.shape(cells)
    arrays = {
        "connectivity": cells,
        "offsets": width * np.arange(1, count + 1),
        "types": [kind] * count,
    }
    return (
        f'<Piece NumberOfPoints="{len(points)}" NumberOfCells="{count}"><Points>'
        f'<DataArray type="Float64" NumberOfComponents="3">{numbers(points)}</DataArray>'
        "</Points><Cells>"
        + "".join(
            f'<DataArray type="Int32" Name="{n}">{numbers(a)}</DataArray>'
            for n, a in arrays.items()
        )
        + "</Cells></Piece>"
    )


def vtu(path, *pieces):
    grid = f"<UnstructuredGrid>{''.join(pieces)}</UnstructuredGrid>"
    path.write_text(f'<VTKFile type="UnstructuredGrid" version="2.2">{grid}</VTKFile>')
    return path


def test_pieces_are_joined_within_a_file_and_across_files(tmp_path):
    halves = [piece(POINTS + np.array([x, 0, 0]), TRIANGLES) for x in (0, 1)]
    sources = [vtu(tmp_path / f"{k}.vtu", half).name for k, half in enumerate(halves)]
    listing = "".join(f'<Piece Source="{name}"/>' for name in sources)
    (tmp_path / "a.pvtu").write_text(
        f"<VTKFile><PUnstructuredGrid>{listing}</PUnstructuredGrid></VTKFile>"
    )
    for path in (vtu(tmp_path / "a.vtu", *halves), tmp_path / "a.pvtu"):
        assert values(solution := lowest(path)) == pytest.approx([1.25 * np.pi**2])
        assert warned(solution, "pieces are joined")
    (tmp_path / "1.vtu").unlink()
    with pytest.raises(StudyError, match=r"1\.vtu, which is missing"):
        lowest(tmp_path / "a.pvtu")


@pytest.mark.parametrize("subdivision", [0, 1])
def test_ngsolves_output_gives_each_cell_its_own_nodes(tmp_path, subdivision):
    mesh = ng.Mesh(unit_square.GenerateMesh(maxh=0.5))
    ng.VTKOutput(mesh, [ng.x], ["x"], str(tmp_path / "a"), subdivision).Do()
    assert values(lowest(tmp_path / "a.vtu")) == pytest.approx([2 * np.pi**2])


def test_a_cubic_lagrange_triangle(tmp_path):
    """It is the image of the unit triangle under (x, y + x^2 y), whose Jacobian is 1 + x^2."""
    lattice = [(0, 0), (3, 0), (0, 3), (1, 0), (2, 0), (2, 1), (1, 2), (0, 2), (0, 1), (1, 1)]
    points = [(x, y + x**2 * y, 0) for x, y in np.array(lattice) / 3]
    mesh = read_mesh(vtu(tmp_path / "a.vtu", piece(points, [range(10)], kind=69)))
    assert true_volumes(mesh).sum() == pytest.approx(1 / 2 + 1 / 12)


def test_cells_that_are_not_read_are_named(tmp_path):
    with pytest.raises(StudyError, match="has triangle strips"):
        read_mesh(vtu(tmp_path / "a.vtu", piece(POINTS, [range(4)], kind=6)))


def test_the_grid_of_tags_that_dolfinx_adds(tmp_path):
    def item(array):
        return f'<DataItem Dimensions="{numbers(np.shape(array))}">{numbers(array)}</DataItem>'

    (tmp_path / "a.xdmf").write_text(
        '<Xdmf xmlns:xi="http://www.w3.org/2001/XInclude"><Domain><Grid Name="mesh">'
        f'<Topology TopologyType="Triangle">{item(TRIANGLES)}</Topology>'
        f'<Geometry GeometryType="XY">{item(POINTS[:, :2])}</Geometry></Grid>'
        '<Grid Name="tags"><xi:include xpointer="xpointer(/Xdmf/Domain/Grid/Geometry)"/>'
        f'<Topology TopologyType="PolyLine" NodesPerElement="2">{item(LEFT)}</Topology>'
        f'<Attribute Name="tags" Center="Cell">{item([[7]])}</Attribute></Grid></Domain></Xdmf>'
    )
    assert values(lowest(tmp_path / "a.xdmf", dirichlet=7)) == pytest.approx([np.pi**2 / 4])


@pytest.mark.slow
def test_a_step_file_in_capitals_and_solids_that_overlap(tmp_path):
    first = occ.Box((0, 0, 0), (1, 1, 1))
    first.WriteStep(str(tmp_path / "a.STEP"))
    assert true_volumes(read_mesh(tmp_path / "a.STEP")).sum() == pytest.approx(1)
    occ.Compound([first, occ.Box((0.9, 0, 0), (2, 1, 1))]).WriteStep(str(tmp_path / "b.stp"))
    with pytest.raises(StudyError, match=r"solids overlap, in a volume of 0\.1"):
        read_mesh(tmp_path / "b.stp")


@pytest.mark.slow
@pytest.mark.parametrize("is_solid", [True, False])
def test_a_step_file_of_separate_parts_is_not_read_as_its_first(tmp_path, is_solid):
    texts, path = [], tmp_path / "a.step"
    for x in (0, 2):
        face = occ.WorkPlane().MoveTo(x, 0).Rectangle(1, 1).Face()
        (face.Extrude(1) if is_solid else face).WriteStep(str(path))
        texts.append(re.split(r"DATA;|ENDSEC;\s*END-ISO-10303-21;", path.read_text()))
    (header, first, _), (_, second, _) = texts
    second = re.sub(r"#(\d+)", lambda number: f"#{10_000 + int(number[1])}", second)
    path.write_text(f"{header}DATA;{first}{second}ENDSEC;\nEND-ISO-10303-21;\n")
    with pytest.raises(StudyError, match="has 2 separate parts"):
        read_mesh(path)
