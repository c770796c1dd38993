import shutil

import pytest

pytestmark = pytest.mark.xdist_group("project")

DRUM = "config/studies/drum.yaml"


def solves(jobs):
    return {job for job in jobs if job[-1].isdigit()}


def targets(jobs):
    return {job.split("/")[0] for job in jobs if "/" in job}


def test_a_touch_or_a_comment_reruns_nothing(project):
    project.edit(DRUM, "penalty: 8", "# a remark\npenalty: 8.0")
    for name in (
        "config/config.yaml",
        "config/studies/tank.msh",
        "src/eigenladder/solving/step.py",
    ):
        (project.folder / name).touch()
    assert project.pending() == set()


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
        project.edit(f"src/eigenladder/problems/{name}.py", "PROBLEM =", "# edited\nPROBLEM =")
    pending = project.pending()
    assert solves(pending) == {"tank/direct-0"}
    assert targets(pending) == {"tank"}


def test_edited_plotting_reruns_no_solve(project):
    project.edit("src/eigenladder/report/style.py", "PALETTE =", "# edited\nPALETTE =")
    redrawn = {
        f"{study}/{rule}" for study in ("drum", "tank") for rule in ("draw_figures", "write_page")
    }
    assert project.pending() == redrawn | {"write_index"}


def test_an_edit_to_shared_numerics_reruns_every_solve(project):
    project.edit("src/eigenladder/linalg/eigen/lanczos.py", "_DENSE =", "# edited\n_DENSE =")
    assert solves(project.pending()) == {"drum/direct-0", "drum/two_grid-1", "tank/direct-0"}
