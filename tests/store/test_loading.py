"""Projects as each release left them: `init` and `run`, without pages, figures and logs."""

import shutil
from pathlib import Path

import meshio
import ngsolve as ng
import numpy as np
import pandas as pd
import pytest
from helpers import RELEASES

import eigenladder

STUDIES = [study for release in RELEASES for study in sorted(release.glob("config/studies/*.yaml"))]
QUICK = {"disk", "jumps", "plate", "bracket", "oval", "interval", "rollers"}  # of every release
RELEASED = RELEASES[0]
ADDED_COLUMNS = {"work", "solver", "right_digits"}  # since the first release


@pytest.mark.parametrize(
    "study",
    [pytest.param(s, marks=[pytest.mark.slow] * (s.stem not in QUICK)) for s in STUDIES],
    ids=lambda path: path.stem,
)
def test_a_released_result_opens_whole_and_its_study_keeps_its_values(study, tmp_path):
    folder = study.parents[2] / "results" / study.stem
    loaded = eigenladder.load(folder)
    stored = pd.read_csv(folder / "eigenvalues.csv", dtype={"remark": str}).fillna({"remark": ""})
    pd.testing.assert_frame_equal(loaded.table, stored[loaded.table.columns], rtol=1e-12)

    solved = eigenladder.solve(study, threads=1)
    kept = [column for column in solved.table if column not in ADDED_COLUMNS]
    assert kept == [column for column in loaded.table if column not in ADDED_COLUMNS]
    assert solved.table["value"].to_numpy() == pytest.approx(stored["value"].to_numpy(), rel=1e-11)
    at = {"t": 1} if "t" in stored else None
    index = stored["index"].iloc[-1]
    functions = [solution.eigenfunction(index, at=at) for solution in (loaded, solved)]
    fields = [u.components[0] if study.stem == "stokes" else u for u in functions]
    norms = [ng.Integrate(ng.Norm(u) ** 2, u.space.mesh) for u in fields]
    assert norms[0] == pytest.approx(norms[1], rel=1e-6)

    loaded.write_vtu(tmp_path / "a.vtu", at=at)
    assert np.abs(meshio.read(tmp_path / "a.vtu").point_data[f"mode_{index}"]).max() > 0.1
    assert ("last level" if at else f"level {stored['level'].max()}") in repr(loaded)


def test_a_moved_folder_opens_without_a_solver(tmp_path, monkeypatch):
    monkeypatch.setattr("eigenladder.problems.common.hierarchy.Hierarchy.pencil", None)
    solution = eigenladder.load(shutil.copytree(RELEASED / "results/membrane", tmp_path / "kept"))
    solution.write_picture(tmp_path / "a.png", "two_grid", 2)
    assert (tmp_path / "a.png").stat().st_size > 10_000


@pytest.mark.parametrize(
    ("lost", "message"),
    [
        ("provenance.json", "no finished study"),
        ("manifest.*", "manifest is missing"),
        ("solves/*/direct-1*", r"direct-1\..*is missing"),
    ],
)
def test_a_lost_file_is_named(tmp_path, lost, message):
    folder = shutil.copytree(RELEASED / "results/disk", tmp_path / "disk")
    Path.unlink(*folder.glob(lost))
    with pytest.raises(eigenladder.EigenladderError, match=message):
        eigenladder.load(folder)
