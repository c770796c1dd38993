"""What a Snakemake user expects to work: hooks, modules, forcing, deleting and reports."""

import json
import re
import zipfile

import pytest

import eigenladder

pytestmark = pytest.mark.slow

BOX = """problem: laplace
domain: {shape: rectangle, box: [[0, 0], [%d, 1]]}
eigenvalues: 1
levels: [2]
schemes: direct
"""
SWEEP = (
    "problem: laplace\ndomain: rectangle\nparameters: {c_: [1, 2]}\ndiffusion: c_\neigenvalues: 1\n"
)
LADDERS = {
    "sweep": SWEEP + "refinements: 1\nschemes: direct",
    "adaptive_sweep": SWEEP + "accuracy: 1e-3",
    "adaptive": "problem: laplace\ndomain: lshape\neigenvalues: 1\naccuracy: 1e-3",
}
INCLUDED = 'include: "ours.smk"\n'
WITH_HOOK = INCLUDED + 'onstart:\n    print("my hook")\n'
AS_MODULE = """
module ladder:
    snakefile: "ours.smk"
use rule * from ladder as ladder_*
"""


@pytest.mark.parametrize("snakefile", [WITH_HOOK, AS_MODULE], ids=["onstart", "module"])
def test_a_projects_own_snakefile_gets_no_stale_table(empty, snakefile):
    def first_value(width):
        empty.write("config/studies/box.yaml", BOX % width)
        shown = empty.build("results/box/index.html")
        assert len(shown.splitlines()) < 25
        return eigenladder.load(empty.folder / "results/box").table["value"].item()

    (empty.folder / "Snakefile").rename(empty.folder / "ours.smk")
    empty.write("Snakefile", INCLUDED)
    assert first_value(1) == pytest.approx(19.744, abs=1e-3)
    assert first_value(2) == pytest.approx(12.338, abs=1e-3)
    empty.write("Snakefile", snakefile)
    assert first_value(1) == pytest.approx(19.744, abs=1e-3)
    assert first_value(3) == pytest.approx(10.967, abs=1e-3)


def test_forcing_repeats_and_deleting_removes_every_step_of_a_ladder_or_a_sweep(empty):
    def dates(pattern):
        return {path: path.stat().st_mtime_ns for path in empty.folder.glob(f"results/*/{pattern}")}

    for name, text in LADDERS.items():
        empty.write(f"config/studies/{name}.yaml", text)
    tables = [f"results/{name}/eigenvalues.csv" for name in LADDERS]
    empty.build(*tables)
    for force, pattern in (
        (["--forceall"], "**/*.npz"),
        (["--forcerun", "solve_points", "climb_ladder", "climb_small_ladder"], "solves/*/*.npz"),
    ):
        before = dates(pattern)
        empty.build(*tables, *force)
        assert len(before) > 10 and dates(pattern).keys() == before.keys()
        assert not dates(pattern).items() & before.items()
    empty.build(*tables, "--delete-all-output")
    assert not dates("**/*.npz")


def test_a_study_has_no_audit_and_says_so(empty):
    empty.write("config/studies/box.yaml", BOX % 1)
    failed = empty.snakemake("results/box/audit.csv")
    assert failed.returncode and "only a paper has an audit" in failed.stdout
    assert "Traceback" not in failed.stdout


def test_a_refusal_is_shown_as_it_was_written(empty):
    empty.write("config/studies/bad.yaml", 'problem: "{x} <results> $(ls) \'"')
    for target in ("bad", "results/bad/index.html", "results/bad/eigenfunctions.vtu"):
        failed = empty.snakemake(target)
        assert failed.returncode and "'{x} <results> $(ls) '' is not known" in failed.stdout


def test_the_report_has_the_captions_of_the_page(empty):
    empty.write("config/studies/sweep.yaml", LADDERS["sweep"])
    empty.build("sweep")
    empty.build("sweep", "--report", "report.zip")
    page = zipfile.ZipFile(empty.folder / "report.zip").read("report/report.html").decode()
    shown = {
        json.loads(f'"{name}"'): json.loads(f'"{caption}"')
        for name, caption in re.findall(r'"name": "([^"]*)",.*?"caption": "(.*?[^\\])"', page, re.S)
    }
    for folder, suffix in (("figures", "png"), ("tables", "csv")):
        captions = json.loads((empty.folder / f"results/sweep/{folder}/captions.json").read_text())
        assert "sweep" in captions
        for name, caption in captions.items():
            assert caption in shown[f"{name}.{suffix}"]
    assert not empty.pending("sweep")
