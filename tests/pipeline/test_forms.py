"""A user's file of forms in the workflow."""

import subprocess
import sys

import pytest

import eigenladder

FORMS = """from pathlib import Path
from ngsolve import H1, dx, grad
Path("was run").touch()
def forms(mesh, degree):
    u, v = H1(mesh, order=degree, dirichlet=".*").TnT()
    return grad(u) * grad(v) * dx, u * v * dx
"""


@pytest.mark.slow
def test_the_file_runs_only_for_its_own_study(project):
    own, trace = "config/studies/own.py", project.folder / "was run"
    project.write(own, FORMS)
    project.write(
        "config/studies/own.yaml",
        "problem: custom\nforms: own.py\ndomain: rectangle\neigenvalues: 1\nrefinements: 3\n",
    )
    project.build("drum")
    assert not trace.exists()

    project.build()
    project.edit(own, "u * v * dx", "2 * u * v * dx")
    assert {job.split("/")[0] for job in project.pending("own", "drum", "tank")} == {"own"}
    project.build("own")
    trace.unlink()
    assert "direct-3" in project.command("clean")
    assert not trace.exists()
    assert not project.pending("own")
    assert not trace.exists()  # its plan was kept
    table = eigenladder.load(project.folder / "results/own").table
    printing = "import eigenladder; print(eigenladder.load('results/own'))"
    subprocess.run([sys.executable, "-c", printing], cwd=project.folder, check=True)
    assert not trace.exists()
    assert table["value"].iloc[-1] == pytest.approx(9.8696, rel=1e-4)

    project.edit(own, "grad(v)", "gard(v)")
    project.edit("config/studies/drum.yaml", "penalty: 8", "penalty: 9")
    failed = project.snakemake("own", "drum")
    assert "own.py, line 6" in failed.stdout and "Traceback" not in failed.stdout
    assert "drum: solved" in failed.stdout


HELPED = """import sys
from pathlib import Path
from ngsolve import H1, dx, grad
sys.path.insert(0, str(Path(__file__).parent))
from materials import density
STIFFNESS = next(Path(__file__).parent.glob("data/*.txt"))
if (SCALE := Path(__file__).parent / "scale.txt").exists():
    density /= float(SCALE.read_text())
def forms(mesh, degree):
    u, v = H1(mesh, order=degree, dirichlet=".*").TnT()
    with open("calls.log", "a") as log:
        print(mesh.ne, file=log)
    return float(STIFFNESS.read_text()) * grad(u) * grad(v) * dx, density * u * v * dx
"""


@pytest.mark.slow
@pytest.mark.parametrize("ladder", ["refinements: 2", "accuracy: 1e-4"])
def test_an_edit_to_a_module_or_to_data_of_the_forms_reaches_the_table(project, ladder):
    def first_value():
        project.build("own")
        return eigenladder.load(project.folder / "results/own").table["value"].iloc[-1]

    (project.folder / "config/studies/data").mkdir()
    project.write("config/studies/own.py", HELPED)
    project.write("config/studies/materials.py", "density = 1")
    project.write("config/studies/data/stiffness.txt", "1")
    project.write(
        "config/studies/own.yaml",
        f"problem: custom\nforms: own.py\ndomain: rectangle\neigenvalues: 1\n{ladder}\n",
    )
    plain = first_value()
    assert not project.pending("own")  # though the log has grown
    project.write("config/studies/data/stiffness.txt", "6")
    assert first_value() == pytest.approx(6 * plain, rel=1e-4)
    project.write("config/studies/materials.py", "density = 2.0")
    assert first_value() == pytest.approx(3 * plain, rel=1e-4)
    project.write("config/studies/scale.txt", "5")
    assert first_value() == pytest.approx(15 * plain, rel=1e-4)
