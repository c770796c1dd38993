"""Sweeps in the workflow."""

import pandas as pd
import pytest

import eigenladder

STUDY = "config/studies/sweep.yaml"
TEXT = """problem: laplace
parameters: {c: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17]}
domain: rectangle
diffusion: c
eigenvalues: 1
refinements: 1
schemes: direct
"""


def stored(project):
    return {path: path.stat().st_mtime_ns for path in project.folder.glob("results/**/*.npz")}


@pytest.mark.slow
def test_one_more_value_computes_one_more_point(empty):
    empty.write(STUDY, TEXT)
    empty.build("results/sweep/eigenvalues.csv")
    before = stored(empty)
    assert len(before) == 2 + 17 * 2  # the points share their meshes

    empty.edit(STUDY, "[1, ", "[0.5, -1, 1, ")
    finished = empty.snakemake("sweep")
    assert finished.returncode
    assert "c = -1 failed: diffusion" in finished.stdout
    assert stored(empty).items() >= before.items()
    assert len(stored(empty)) == len(before) + 2
    assert "c = -1 failed" in (empty.folder / "results/sweep/index.html").read_text()

    with pytest.warns(eigenladder.StudyWarning):
        direct = eigenladder.solve(empty.folder / STUDY)
    loaded = eigenladder.load(empty.folder / "results/sweep")
    assert loaded.failures == direct.failures
    assert loaded.eigenfunction(1, at={"c": 2}).space.ndof
    for table in (loaded.table, pd.read_csv(empty.folder / "results/sweep/eigenvalues.csv")):
        columns = ["c", "level", "value"]
        assert table[columns].to_numpy() == pytest.approx(direct.table[columns].to_numpy())


@pytest.mark.slow
def test_a_solver_that_fails_at_one_point_holds_up_no_other(empty):
    # Two-grid from so coarse a mesh loses its way at a heavy spot.
    empty.write(
        STUDY,
        "problem: laplace\nparameters: {k: [0, 900]}\ndomain: {shape: rectangle, cells: 4}\n"
        "density: 1 + k * exp(-900 * ((x - 0.3)^2 + (y - 0.3)^2))\neigenvalues: 2\n"
        "coarse: 0\nlevels: [2]\nschemes: two_grid\nverify: true\n",
    )
    finished = empty.snakemake("sweep")
    assert "k = 900 failed: two_grid on level 2" in finished.stdout
    assert set(eigenladder.load(empty.folder / "results/sweep").table["k"]) == {0}


@pytest.mark.slow
def test_a_deleted_result_is_made_again_and_nothing_needed_is_cleaned(empty):
    empty.write(STUDY, TEXT.replace("refinements: 1", "accuracy: 1e-3"))
    empty.build("sweep")
    assert not empty.pending("sweep")
    assert "Deleted 0 files" in empty.command("clean")
    (lost := next(empty.folder.glob("results/sweep/solves/*/direct-1.*"))).unlink()
    empty.build("sweep")
    assert lost.exists()
