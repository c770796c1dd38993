import math
import os
import re
import shutil
import subprocess
import sys

import pytest
from helpers import RELEASES, shared_fork_server
from netgen import occ

import eigenladder
from eigenladder.pipeline.code import code_of
from eigenladder.project import packaged
from eigenladder.solving.adaptive.loop import AdaptiveSchedule

pytestmark = pytest.mark.xdist_group("project")

DRUM = "config/studies/drum.yaml"
TABLE = "results/drum/eigenvalues.csv"


def solves(jobs):
    return {job for job in jobs if job[-1].isdigit()}


def targets(jobs):
    return {job.split("/")[0] for job in jobs if "/" in job}


@pytest.mark.slow
def test_a_touch_or_a_comment_reruns_nothing(editable):
    editable.edit(DRUM, "penalty: 8", "# a remark\npenalty: 8.0")
    editable.append("src/eigenladder/schemes/two_grid.py", "# a remark")
    editable.prepend("src/eigenladder/schemes/direct.py", '"""Another docstring."""')
    editable.append("scripts/correct.py", "# a remark")
    editable.edit("rules/solve.smk", "rule correct", "# a remark\nrule correct")
    for folder in ("config", "rules", "scripts", "src", "workflow"):  # as a reinstall does
        for path in (editable.folder / folder).rglob("*"):
            path.touch()
    assert editable.pending() == set()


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


@pytest.mark.slow
def test_a_changed_penalty_reruns_only_that_study_even_without_snakemakes_records(project):
    project.edit(DRUM, "penalty: 8", "penalty: 9")
    shutil.rmtree(project.folder / ".snakemake")
    pending = project.pending()
    assert solves(pending) == {"drum/direct-0", "drum/two_grid-1"}
    assert targets(pending) == {"drum"}


@pytest.mark.slow
def test_an_edited_mesh_file_reruns_only_that_study(project):
    project.edit("config/studies/tank.msh", "1.0", "1.5")
    pending = project.pending()
    assert solves(pending) == {"tank/level-0", "tank/direct-0"}
    assert targets(pending) == {"tank"}


@pytest.mark.slow
def test_an_edited_problem_reruns_only_the_studies_that_use_it(editable):
    for name in ("steklov", "maxwell/__init__"):
        editable.edit(f"src/eigenladder/problems/{name}.py", "PROBLEM =", "EDITED = 1\nPROBLEM =")
    pending = editable.pending()
    assert solves(pending) == {"tank/direct-0"}
    assert targets(pending) == {"tank"}


@pytest.mark.slow
def test_edited_plotting_reruns_no_solve(editable):
    editable.append("src/eigenladder/report/style.py")
    redrawn = {
        f"{study}/{rule}" for study in ("drum", "tank") for rule in ("draw_figures", "write_page")
    }
    assert editable.pending() == redrawn | {"write_index"}


@pytest.mark.slow
def test_an_edit_to_shared_numerics_reruns_every_solve(editable):
    editable.append("src/eigenladder/linalg/eigen/lanczos.py")
    assert solves(editable.pending()) == {"drum/direct-0", "drum/two_grid-1", "tank/direct-0"}


@pytest.mark.slow
def test_the_constants_of_adaptive_ladders_rerun_nothing_uniform(editable):
    editable.append("src/eigenladder/checker/proof.py")
    editable.append("src/eigenladder/solving/adaptive/marking.py")
    assert editable.pending() == set()


@pytest.mark.slow
def test_an_edited_reader_reruns_only_the_studies_that_read_with_it(editable):
    for reader in ("gmsh", "cad"):
        editable.edit(f"src/eigenladder/mesh/files/{reader}.py", "\ndef ", "\nEDITED = 1\ndef ")
    assert solves(editable.pending()) == {"tank/level-0", "tank/direct-0"}


def test_only_the_libraries_that_a_job_computes_with_are_in_its_digest():
    solve = code_of("solve.py", "eigenladder.problems.laplace").libraries
    assert {"numpy", "scipy", "numba", "ngsolve"} <= set(solve)
    assert not {"eigenladder", "pydantic", "meshio", "matplotlib"} & set(solve)
    assert "h5py" in code_of("make_mesh.py", "eigenladder.mesh.files.med").libraries
    assert "python-flint" in code_of("bound.py").libraries
    assert "python-flint" not in solve | code_of("adapt.py", AdaptiveSchedule.__module__).libraries


def test_the_estimates_of_adaptive_ladders_are_in_no_uniform_solve():
    for script in ("solve.py", "correct.py"):
        files = code_of(script, "eigenladder.problems.laplace").files
        assert not [path for path in files if {"adaptive", "estimation"} & set(path.parts)]


@pytest.mark.slow
def test_no_spec_holds_the_path_of_the_installation(project):
    specs = list(project.folder.glob("results/**/*specs/*.json"))
    assert len(specs) > 10
    assert not [path for path in specs if packaged("") in path.read_text()]


@pytest.mark.slow
def test_a_reinstall_in_another_place_reruns_no_solve(editable, tmp_path):
    for name in ("src", "scripts", "workflow", "environment.yml"):
        shutil.move(editable.folder / name, tmp_path)
    shutil.copytree(tmp_path / "workflow", editable.folder / "workflow")
    shutil.copy(tmp_path / "environment.yml", editable.folder)
    shown = editable.snakemake("--dry-run", PYTHONPATH=str(tmp_path / "src"))
    assert shown.returncode == 0
    assert "solves/" not in "".join(re.findall(r"output: .*", shown.stdout))


@pytest.mark.slow
def test_going_back_costs_no_solve_and_serves_no_stale_table(project):
    table, mine = project.folder / TABLE, project.stored("direct-0").with_name("direct-0.keep.npz")
    first = table.read_text()
    shutil.copy(project.stored("direct-0"), mine)
    project.edit(DRUM, "penalty: 8", "penalty: 9")
    assert "Superseded and kept: 16 files" in project.build(TABLE)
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
    assert sorted(p.name.split(".")[0] for p in deleted if "specs" not in p.parts) == sorted(
        ["direct-0", "two_grid-1", "estimate"] * 2
    )
    assert not solves(project.pending())
    assert mine.exists()
    assert eigenladder.load(table.parent).eigenfunction(1).space.ndof == 384


@pytest.mark.slow
def test_a_copy_without_dates_or_records_serves_no_stale_table(project):
    table = project.folder / TABLE
    first = table.read_text()
    project.edit(DRUM, "penalty: 8", "penalty: 9")
    project.build("drum")
    project.edit(DRUM, "penalty: 9", "penalty: 8")
    project.pending()
    shutil.rmtree(project.folder / ".snakemake")
    now = table.stat().st_mtime
    for path in project.folder.glob("results/**/*"):  # every spec now looks older than the table
        os.utime(path, (now, now - 100 * ("specs" in path.parts)))
    project.build("drum")
    assert table.read_text() == first


@pytest.mark.slow
@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_a_released_project_runs_and_keeps_its_files(tmp_path, release):
    folder = shutil.copytree(release, tmp_path / "released")
    names = [path.stem for path in folder.glob("config/studies/*.yaml")]
    old = {path: path.read_bytes() for path in folder.glob("results/**/*.*.*")}
    before = {name: eigenladder.load(folder / "results" / name).table["value"] for name in names}
    command = [sys.executable, "-m", "eigenladder", "run", "--cores", "2"]
    shown = subprocess.run(
        command,
        cwd=folder,
        env=os.environ | shared_fork_server(),
        check=True,
        capture_output=True,
        text=True,
    ).stderr
    assert len(shown.splitlines()) < 30 + len(names)
    assert all(path.read_bytes() == content for path, content in old.items())
    for name in names:
        assert f"{name}: solved" in shown
        after = eigenladder.load(folder / "results" / name).table["value"]
        assert list(after) == pytest.approx(list(before[name]))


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
def test_a_step_that_was_aimed_at_one_accuracy_serves_no_other(project):
    study, levels = "config/studies/corner.yaml", set()
    for accuracy in ("2e-5", "2e-6"):
        project.write(study, f"problem: laplace\ndomain: lshape\naccuracy: {accuracy}\n")
        project.build("results/corner/eigenvalues.csv")
        loaded = eigenladder.load(project.folder / "results/corner").table
        solved = eigenladder.solve(project.folder / study).table
        assert list(loaded["value"]) == pytest.approx(list(solved["value"]), rel=1e-13)
        levels.add(tuple(loaded.iloc[-1][["level", "unknowns"]]))
    (level, unknowns), (same_level, more_unknowns) = sorted(levels)
    assert level == same_level and unknowns < more_unknowns


@pytest.mark.slow
def test_a_bisected_solid_takes_no_step_from_the_layered_one(project):
    study = "config/studies/solid.yaml"
    project.write(study, "problem: laplace\ndomain: box\neigenvalues: 1\naccuracy: 1e-3\n")
    project.build("results/solid/eigenvalues.csv")
    project.append(study, "schemes: [direct, two_grid]")
    project.build("results/solid/eigenvalues.csv")
    loaded = eigenladder.load(project.folder / "results/solid").table
    solved = eigenladder.solve(project.folder / study).table
    assert list(loaded["unknowns"]) == list(solved["unknowns"])
    assert list(loaded["value"]) == pytest.approx(list(solved["value"]), rel=1e-13)


@pytest.mark.slow
def test_the_mesh_job_gives_a_thin_shell_the_flat_cells_that_were_planned(project):
    study = "config/studies/plate.yaml"
    project.write(study, "problem: laplace\ndomain: {file: a.step}\ndirichlet: 1\neigenvalues: 1\n")
    occ.Box((0, 0, 0), (300, 200, 2)).WriteStep(str(project.folder / "config/studies/a.step"))
    project.build("plate")
    loaded = eigenladder.load(project.folder / "results/plate").table
    solved = eigenladder.solve(project.folder / study).table
    assert list(loaded["unknowns"]) == list(solved["unknowns"])
    assert loaded["value"].iloc[-1] == pytest.approx((math.pi / 600) ** 2, rel=1e-3)


@pytest.mark.slow
def test_adding_bounds_repeats_no_solve(project):
    project.edit(DRUM, "penalty: 8", "penalty: 8\nbounds: true")
    assert solves(project.pending()) == {"drum/bounds-1"}
    project.build("drum")
    table = eigenladder.load(project.folder / "results/drum").table
    assert 15 < table["lower"].item() < 19.7392 < table["upper"].item() < 21
    assert (project.folder / "results/drum/certificate.json").exists()


@pytest.mark.slow
def test_a_title_reaches_the_pages_as_text_and_reruns_no_solve(project):
    project.append("config/studies/drum.yaml", "title: A <b>drum\ndescription: It is square.")
    assert not any(job[-1].isdigit() or "estimate" in job for job in project.pending())
    project.build()
    for page in ("index.html", "drum/index.html"):
        text = (project.folder / "results" / page).read_text()
        assert "A &lt;b&gt;drum" in text and "It is square." in text
