import platform
import shutil
import subprocess
import sys

import pytest
from helpers import RELEASED

import eigenladder
from eigenladder.pipeline import fingerprint

pytestmark = pytest.mark.xdist_group("project")

DRUM = "config/studies/drum.yaml"
TABLE = "results/drum/eigenvalues.csv"


def solves(jobs):
    return {job for job in jobs if job[-1].isdigit()}


def targets(jobs):
    return {job.split("/")[0] for job in jobs if "/" in job}


def test_a_touch_or_a_comment_reruns_nothing(project):
    project.edit(DRUM, "penalty: 8", "# a remark\npenalty: 8.0")
    project.edit("src/eigenladder/schemes/two_grid.py", "SCHEME =", "# a remark\n\nSCHEME =")
    project.edit("src/eigenladder/schemes/direct.py", "Shift-invert", "Another docstring")
    for folder in ("config", "rules", "src", "workflow"):  # as a reinstall does
        for path in (project.folder / folder).rglob("*"):
            path.touch()
    assert project.pending() == set()


@pytest.mark.slow
def test_one_more_level_and_one_more_scheme_compute_only_the_new_jobs(project):
    project.edit(DRUM, "refinements: 1", "refinements: 2")
    assert solves(project.pending()) == {"drum/level-2", "drum/two_grid-2"}
    project.edit(DRUM, "[two_grid]", "[two_grid, direct]")
    assert solves(project.pending()) == {
        "drum/level-2",
        "drum/two_grid-2",
        "drum/direct-1",
        "drum/direct-2",
    }


def test_a_changed_penalty_reruns_only_that_study_even_without_snakemakes_records(project):
    project.edit(DRUM, "penalty: 8", "penalty: 9")
    shutil.rmtree(project.folder / ".snakemake")
    pending = project.pending()
    assert solves(pending) == {"drum/direct-0", "drum/two_grid-1"}
    assert targets(pending) == {"drum"}


def test_an_edited_mesh_file_reruns_only_that_study(project):
    project.edit("config/studies/tank.msh", "1.0", "1.5")
    pending = project.pending()
    assert solves(pending) == {"tank/level-0", "tank/direct-0"}
    assert targets(pending) == {"tank"}


def test_an_edited_problem_reruns_only_the_studies_that_use_it(project):
    for name in ("steklov", "maxwell"):
        project.edit(f"src/eigenladder/problems/{name}.py", "PROBLEM =", "EDITED = 1\nPROBLEM =")
    pending = project.pending()
    assert solves(pending) == {"tank/direct-0"}
    assert targets(pending) == {"tank"}


def test_edited_plotting_reruns_no_solve(project):
    project.edit("src/eigenladder/report/style.py", "PALETTE =", "EDITED = 1\nPALETTE =")
    redrawn = {
        f"{study}/{rule}" for study in ("drum", "tank") for rule in ("draw_figures", "write_page")
    }
    assert project.pending() == redrawn | {"write_index"}


def test_an_edit_to_shared_numerics_reruns_every_solve(project):
    project.edit("src/eigenladder/linalg/eigen/lanczos.py", "_DENSE =", "EDITED = 1\n_DENSE =")
    assert solves(project.pending()) == {"drum/direct-0", "drum/two_grid-1", "tank/direct-0"}


def test_only_the_numerical_libraries_versions_are_in_a_name(monkeypatch):
    def digest_with(**versions):
        monkeypatch.setattr(fingerprint, "version", lambda name: versions.get(name, "1"))
        monkeypatch.setattr(platform, "python_version", lambda: versions.get("python", "3.11.0"))
        return fingerprint.digest(fingerprint.library_versions.__wrapped__())

    assert digest_with() == digest_with(eigenladder="2", python="3.11.1") != digest_with(scipy="2")


@pytest.mark.slow
def test_going_back_costs_no_solve_and_serves_no_stale_table(project):
    table, mine = project.folder / TABLE, project.stored("direct-0").with_name("direct-0.keep.npz")
    first = table.read_text()
    shutil.copy(project.stored("direct-0"), mine)
    project.edit(DRUM, "penalty: 8", "penalty: 9")
    assert "Superseded and kept: 5 files" in project.build(TABLE)
    assert table.read_text() != first

    project.edit(DRUM, "penalty: 9", "penalty: 8")
    shutil.rmtree(project.folder / ".snakemake")
    assert not solves(project.pending())
    project.build(TABLE)
    assert table.read_text() == first

    before = set(project.folder.glob("results/**/*.*"))
    listed = project.command("clean", "--dry-run").splitlines()[:-1]
    assert set(project.folder.glob("results/**/*.*")) == before
    project.command("clean")
    deleted = before - set(project.folder.glob("results/**/*.*"))
    assert deleted == {project.folder / path for path in listed}
    assert sorted(path.name.split(".")[0] for path in deleted) == sorted(
        ["manifest", *["direct-0", "two_grid-1"] * 2]
    )
    assert mine.exists()
    assert eigenladder.load(table.parent).eigenfunction(1).space.ndof == 384


@pytest.mark.slow
def test_a_released_project_runs_and_keeps_its_files(tmp_path):
    folder = shutil.copytree(RELEASED, tmp_path / "released")
    old = {path: path.read_bytes() for path in folder.glob("results/**/*.*.*")}
    before = eigenladder.load(folder / "results/plate").table["value"]
    command = [sys.executable, "-m", "eigenladder", "run", "--cores", "2", "plate"]
    shown = subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stderr
    assert "plate: solved" in shown
    assert len(shown.splitlines()) < 30
    assert all(path.read_bytes() == content for path, content in old.items())
    assert list(eigenladder.load(folder / "results/plate").table["value"]) == pytest.approx(
        list(before)
    )


@pytest.mark.slow
def test_an_adaptive_ladder_resumes_and_more_digits_reuse_its_steps(project):
    def steps():
        return {path: path.stat().st_mtime_ns for path in folder.glob("solves/*/direct-*")}

    folder, table = project.folder / "results/corner", "results/corner/eigenvalues.csv"
    study = "problem: laplace\ndomain: lshape\neigenvalues: 1\naccuracy: 1e-3\n"
    project.write("config/studies/corner.yaml", study)
    project.build(table)
    before = steps()
    del before[last := max(before)]
    last.unlink()  # as if the job had been killed in its last step
    project.edit("config/studies/corner.yaml", "1e-3", "1e-7")
    project.build(table)
    assert before.items() < steps().items()
    loaded, solved = (
        eigenladder.load(folder),
        eigenladder.solve(project.folder / "config/studies/corner.yaml"),
    )
    assert list(loaded.table["value"]) == pytest.approx(list(solved.table["value"]), rel=1e-13)
    assert loaded.eigenfunction(1).space.globalorder == loaded.table["degree"].max()


@pytest.mark.slow
def test_adding_bounds_repeats_no_solve(project):
    project.edit(DRUM, "penalty: 8", "penalty: 8\nbounds: true")
    assert solves(project.pending()) == {"drum/bounds-1"}
    project.build("drum")
    table = eigenladder.load(project.folder / "results/drum").table
    assert 15 < table["lower"].item() < 19.7392 < table["upper"].item() < 21
    assert (project.folder / "results/drum/figures/widths.png").exists()
