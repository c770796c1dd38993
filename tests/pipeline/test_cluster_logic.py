"""What a cluster run relies on, with a stand-in for the scheduler."""

import os
import subprocess
from pathlib import Path

import pytest

import eigenladder

STATUS = Path(__file__).parents[2] / "workflow/profiles/generic/status.sh"
STUDY = "problem: laplace\ndomain: rectangle\nlevels: [6]\nschemes: direct\neigenvalues: 1\n"


@pytest.mark.parametrize(
    ("report", "expected"),
    [
        ("job_state = Q", "running"),
        ("job_state = F; Exit_status = 0", "success"),
        ("job_state = F; Exit_status = -29", "failed"),
        ("job_state = C; exit_status = 271", "failed"),
        ("job_state = F", "failed"),
        ("qstat: cannot connect to server", "running"),
    ],
)
def test_the_pbs_profile_notices_a_killed_job(tmp_path, report, expected):
    (tmp_path / "qstat").write_text(f"#!/bin/sh\necho '{report}'")
    (tmp_path / "qstat").chmod(0o755)
    path = {"PATH": f"{tmp_path}:{os.defpath}"}
    assert subprocess.check_output(["sh", STATUS, "7.pbs"], env=path, text=True).strip() == expected


@pytest.mark.slow
def test_a_limit_on_jobs_is_no_cluster(empty):
    empty.write("config/studies/huge.yaml", STUDY.replace("[6]", "[11]"))
    failed = empty.snakemake("huge", "--jobs", "2")
    assert "GB of memory" in failed.stdout
    assert "refuse_study" in empty.build("huge", "--jobs", "2", "--dry-run")
    submitted = empty.build("huge", "--profile", "workflow/profiles/generic", "--dry-run")
    assert "refuse_study" not in submitted


@pytest.mark.slow
def test_queued_jobs_finish_as_they_were_submitted(empty):
    empty.write("config/studies/drum.yaml", STUDY.replace("[6]", "[4]") + "degree: 3\n")
    empty.write("config/config.yaml", "scale: quick")
    empty.write("submit.sh", "echo 'degre: 1' > config/studies/drum.yaml; sh \"$1\" >&2; echo 4711")
    options = ["--executor", "cluster-generic", "--cluster-generic-submit-cmd", "sh submit.sh"]
    options += ["--jobs", "1", "--seconds-between-status-checks", "1"]
    assert "4711" in empty.build("drum", *options)  # the job's id
    assert "degre" in (empty.folder / "config/studies/drum.yaml").read_text()
    assert (empty.folder / "results/quick/drum/eigenfunctions.vtu").exists()
    table = eigenladder.load(empty.folder / "results/quick/drum").table
    assert table["value"].iloc[-1] == pytest.approx(19.7392088022)
