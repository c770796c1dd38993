"""Files that the real Gmsh has written."""

import numpy as np
import pytest
from helpers import run, values, warned

from eigenladder import StudyError
from eigenladder.mesh.files.conversion import read_mesh
from eigenladder.mesh.geometry import true_measures, true_volumes

try:
    import gmsh
except (ImportError, OSError) as error:
    pytest.skip(f"Gmsh cannot be loaded: {error}", allow_module_level=True)


@pytest.fixture
def model():
    gmsh.initialize(interruptible=False)
    gmsh.option.setNumber("General.Terminal", 0)
    yield gmsh.model
    gmsh.finalize()


def saved(path, **options):
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.write(str(path))
    return path


def meshed(dim, order=1, **options):
    for name, value in options.items():
        gmsh.option.setNumber(f"Mesh.{name}", value)
    gmsh.model.mesh.generate(dim)
    gmsh.model.mesh.setOrder(order)


def plate(model):
    """The unit square. `ends` holds its left side reversed; a curve and the face are `steel`."""
    model.occ.addRectangle(0, 0, 0, 1, 1)
    model.occ.synchronize()
    model.addPhysicalGroup(1, [2, -4], 1, "ends")
    model.addPhysicalGroup(1, [4], 2, "steel")
    model.addPhysicalGroup(1, [2, 4], 7)
    model.addPhysicalGroup(2, [1], 3, "steel")
    meshed(2, MeshSizeMax=0.3)


def first_value(path, **settings):
    study = {"problem": "laplace", "domain": {"file": path}, "refinements": 0, "eigenvalues": 1}
    return values(run(**study | {"degree": 4} | settings))[0]


@pytest.mark.slow
@pytest.mark.parametrize("option", ["", "Binary", "SaveAll", "SaveParametric", "partitions", "all"])
@pytest.mark.parametrize("version", [2.2, 4.0, 4.1])
def test_one_model_has_one_spectrum_however_it_is_saved(model, tmp_path, version, option):
    plate(model)
    expected = first_value(saved(tmp_path / "plain.msh"), dirichlet="ends")
    assert expected == pytest.approx(np.pi**2, rel=1e-7)
    options = {
        name: 1 for name in ("Binary", "SaveAll", "SaveParametric") if option in (name, "all")
    }
    if option in ("partitions", "all"):
        model.mesh.partition(3)
    if version == 4.0:
        options.pop("Binary", None)  # which Gmsh no longer writes
    path = saved(tmp_path / "a.msh", MshFileVersion=version, **options)
    if version == 2.2 and "SaveAll" in options:
        with pytest.raises(StudyError, match=r"with SaveAll, version 2\.2 drops them"):
            first_value(path, dirichlet="ends")
        return
    for name in ("ends", 1, 7):
        assert first_value(path, dirichlet=name) == pytest.approx(expected, rel=1e-12)
    assert first_value(path, dirichlet="steel", density={"steel": 2}) == pytest.approx(np.pi**2 / 8)


@pytest.mark.parametrize("suffix", ["inp", "mesh", "med"])
def test_gmshs_other_formats(model, tmp_path, suffix):
    plate(model)
    model.removePhysicalGroups([(1, 1), (1, 2), (1, 7)])
    model.addPhysicalGroup(1, [2, 4], 1, "ends")
    path = saved(tmp_path / f"a.{suffix}", SaveElementTagType=2)
    assert first_value(path, dirichlet=1 if suffix == "mesh" else "ends") == pytest.approx(np.pi**2)


def solid(model, kind):
    """A cylinder or a disk, of the given cells."""
    disk = model.occ.addDisk(0, 0, 0, 1, 1)
    if kind not in ("triangle", "quad"):
        layers = {"numElements": [2], "recombine": True} if kind in ("hexahedron", "prism") else {}
        model.occ.extrude([(2, disk)], 0, 0, 1, **layers)
    model.occ.synchronize()
    if kind in ("quad", "hexahedron", "pyramid"):
        model.mesh.setRecombine(2, disk)
    return 2 if kind in ("triangle", "quad") else 3


@pytest.mark.slow
@pytest.mark.parametrize(("order", "incomplete"), [(1, 0), (2, 0), (2, 1), (3, 0), (3, 1), (4, 0)])
@pytest.mark.parametrize("kind", ["triangle", "quad", "tetra", "hexahedron", "prism", "pyramid"])
def test_cells_fill_what_gmsh_says_they_do(model, tmp_path, kind, order, incomplete):
    dim = solid(model, kind)
    meshed(dim, order, MeshSizeMax=0.6, SecondOrderIncomplete=incomplete)
    if (kind, order, incomplete) == ("pyramid", 3, 1):
        with pytest.raises(StudyError, match="type 125, which is not read"):
            read_mesh(saved(tmp_path / "a.msh"))
        return
    mesh = read_mesh(saved(tmp_path / "a.msh"))
    cells = np.concatenate(model.mesh.getElements(dim)[1])
    assert true_volumes(mesh).sum() == pytest.approx(
        model.mesh.getElementQualities(cells, "volume").sum() if order == 1 else np.pi,
        rel=[1e-12, 1e-3, 1e-3, 1e-5][order - 1],
    )
    surface = true_measures(mesh, mesh.boundary()).sum()
    assert surface == pytest.approx(2 * np.pi * (dim - 1), rel=0.05 if order == 1 else 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("order", [2, 3, 4])
def test_a_curved_ball_converges_to_the_value_of_its_cells(model, tmp_path, order):
    model.occ.addSphere(0, 0, 0, 1)
    model.occ.synchronize()
    meshed(3, order, MeshSizeMin=0.9, MeshSizeMax=0.9)
    path = saved(tmp_path / "a.msh")
    solution = run(problem="laplace", domain={"file": path}, degree=4, refinements=1, eigenvalues=1)
    radius = (true_volumes(read_mesh(path)).sum() / (4 / 3 * np.pi)) ** (1 / 3)
    assert 1 < values(solution)[0] / (np.pi / radius) ** 2 < 1.0005  # Faber and Krahn's inequality
    assert sum("estimates are for those cells" in warning for warning in solution.warnings) == 1


@pytest.mark.slow
def test_a_wall_inside_a_solid(model, tmp_path):
    """It parts a box into two of lengths 0.4 and 0.6."""
    model.occ.fragment(
        [(3, model.occ.addBox(0, 0, 0, 1, 1, 1))], [(2, model.occ.addRectangle(0, 0, 0.4, 1, 1))]
    )
    model.occ.synchronize()
    model.addPhysicalGroup(
        2,
        [tag for _, tag in model.getEntitiesInBoundingBox(-1, -1, 0.3, 2, 2, 0.5, 2)],
        name="wall",
    )
    meshed(3, MeshSizeMin=0.4, MeshSizeMax=0.4)
    path = saved(tmp_path / "a.msh", SaveAll=1)
    assert first_value(path, dirichlet="wall") == pytest.approx((np.pi / 1.2) ** 2, rel=1e-5)
    cavity = {"problem": "maxwell", "degree": 3, "refinements": 0, "eigenvalues": 2}
    parted = values(run(**cavity, domain={"file": path, "slits": "wall"}))
    assert parted == pytest.approx([2 * np.pi**2] * 2, rel=1e-3)
    assert warned(run(**cavity, domain={"file": path}), "ignored: wall")


@pytest.mark.parametrize(("shift", "outcome"), [(0.7, "overlap near"), (1, "Two parts touch at")])
@pytest.mark.parametrize("dim", [2, 3])
def test_parts_that_were_not_fused(model, tmp_path, dim, shift, outcome):
    for x, y in ((0, 0), (shift, 0.31)):
        model.occ.addBox(x, y, 0.1 * y, 1, 1, 1) if dim == 3 else model.occ.addRectangle(
            x, y, 0, 1, 1
        )
    model.occ.synchronize()
    meshed(dim, MeshSizeMin=0.5, MeshSizeMax=0.5)
    try:
        said = " ".join(read_mesh(saved(tmp_path / "a.msh")).notes)
    except StudyError as refusal:
        said = str(refusal)
    assert outcome in said or (shift == 1 and "hanging node at" in said)


def test_periodic_sides_of_a_file(model, tmp_path):
    model.occ.addRectangle(0, 0, 0, 1, 1)
    model.occ.synchronize()
    for name, curves in {"plates": [1, 3], "east": [2], "west": [4]}.items():
        model.addPhysicalGroup(1, curves, name=name)
    model.addPhysicalGroup(2, [1])
    model.mesh.setPeriodic(1, [2], [4], (np.eye(4) + np.eye(4, k=3)).ravel())
    meshed(2, MeshSizeMax=0.3)
    solution = run(
        problem="laplace",
        domain={"file": str(saved(tmp_path / "cell.msh"))},
        periodic=[["west", "east"]],
        refinements=3,
        eigenvalues=4,
    )
    assert values(solution) == pytest.approx(np.pi**2 * np.array([1, 4, 5, 5]), rel=1e-4)
    assert solution.warnings == []
