"""The scripts behind the rules: by hand, what they load and read, and where they run."""

import json
import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import meshio
import numpy as np
import pytest
from netgen import occ

import eigenladder
from eigenladder.errors import StudyError
from eigenladder.linalg.slepc.launcher import command as slepc_command
from eigenladder.machine.source_digests import PACKAGE
from eigenladder.pipeline.code import code_of
from eigenladder.pipeline.spec import Spec
from eigenladder.store.results import load_result

pytestmark = pytest.mark.xdist_group("project")

SCRIPTS = sorted(Path(__file__).parents[2].glob("scripts/*.py"))


@pytest.mark.slow
@pytest.mark.parametrize("script", SCRIPTS, ids=lambda path: path.stem)
def test_each_script_explains_its_arguments(script):
    shown = subprocess.check_output([sys.executable, script, "--help"], text=True)
    assert "--spec PATH" in shown and "output: " in shown


@pytest.mark.slow
def test_the_printed_line_runs_by_hand_under_a_debugger(editable):
    result = editable.stored("two_grid-1")
    expected = load_result(result).values
    result.unlink()
    printed = editable.build("drum", "--dry-run", "--printshellcmds")
    python, *arguments = shlex.split(re.search(r"\S+ scripts/correct.py .*", printed)[0])
    environment = os.environ | {"PYTHONPATH": str(editable.folder / "src")}
    options = {"cwd": editable.folder, "env": environment, "capture_output": True, "text": True}
    debugged = subprocess.run(
        [python, "-m", "pdb", *arguments], input="break main\ncontinue\ncontinue\nquit\n", **options
    )
    assert ")main()" in debugged.stdout
    assert load_result(result).values == pytest.approx(expected, rel=1e-13)

    # With edited code, it may write anywhere but among the results.
    editable.prepend("scripts/correct.py", "print('looking')")
    assert "code has changed" in subprocess.run([python, *arguments], **options).stderr
    subprocess.run([python, *arguments, "--out", "trial.npz"], check=True, **options)
    assert (editable.folder / "trial.npz").exists()


# Runs in every Python of a job, and keeps the job from the fork server, which has loaded all.
RECORDER = """
import atexit, gc, json, os, sys

if "--spec" in sys.orig_argv:
    os.environ.pop("EIGENLADDER_FORK_SERVER", None)
    value_of = dict(zip(sys.orig_argv, sys.orig_argv[1:]))
    os.environ["JOB"] = json.dumps([value_of["--spec"], value_of["--log"]])
if "JOB" in os.environ:
    gc.disable()  # which takes a quarter of so short a job
    opened = set()
    def hook(event, args):
        if event == "open" and isinstance(args[0], str) and args[2] & 3 == os.O_RDONLY:
            opened.add(os.path.abspath(args[0]))
    sys.addaudithook(hook)

    @atexit.register
    def record():
        modules = [getattr(m, "__file__", None) or "" for m in list(sys.modules.values())]
        line = [*json.loads(os.environ["JOB"]), [*modules, sys.argv[0]], list(opened)]
        with open("loaded.jsonl", "a") as stream:
            stream.write(json.dumps(line) + "\\n")
        gc.freeze()
"""
SMALL = "problem: laplace\neigenvalues: 1\n"
PAPER = """title: A note
authors: A test
summary: One unknown on the unit square.
settings: {problem: laplace, degree: 1, eigenvalues: 1, levels: [0], schemes: direct}
cases: {square: {label: Square, studies: {only: {domain: rectangle}}}}
limits: {accuracy: 1e-2, bounds: true}
"""
PRINTED = """table,case,scheme,element,coarse_cells,cells,index,published,tolerance
1,square,direct,lagrange1,,2,1,32.000,1e-3
"""
EVERY_KIND = {
    "cad": SMALL + "domain: {file: plate.step}\nrefinements: 1\nschemes: direct\nbounds: true",
    "mesh_file": SMALL + "domain: {file: plate.vtu}\naccuracy: 1e-2\nschemes: [direct, two_grid]",
    "sweep": SMALL + "domain: rectangle\nparameters: {c: [1, 2]}\ndiffusion: c\nrefinements: 2",
    "adaptive_sweep": SMALL
    + "domain: {shape: disk, radius: r}\nparameters: {r: [1, 2]}\naccuracy: 1e-2",
    "slices": "problem: laplace\ndomain: {shape: rectangle, cells: 16}\neigenvalues: 250\n"
    "degree: 6\nrefinements: 0",
    "mpi": SMALL + "domain: rectangle\nlevels: [2]\nschemes: slepc",
}


@pytest.mark.slow
def test_each_job_loads_only_what_its_digest_covers_and_reads_only_its_inputs(empty_with_code):
    own, studies = empty_with_code, dict(EVERY_KIND)
    try:
        slepc_command(1)
    except StudyError:
        del studies["mpi"]
    for name, text in studies.items():
        own.write(f"config/studies/{name}.yaml", text)
    own.write("config/papers/note.yaml", PAPER)
    own.write("config/papers/note.csv", PRINTED)
    occ.Rectangle(2, 1).Face().WriteStep(str(own.folder / "config/studies/plate.step"))
    square = meshio.Mesh(
        np.array([[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0.0]]), {"quad": [[0, 1, 2, 3]]}
    )
    square.write(own.folder / "config/studies/plate.vtu")
    quick = ("--config", "scale=quick")
    planned = re.sub(r" \(update\)", "", own.build("--dry-run", *quick))
    jobs = re.findall(r"input: (.*)\n +output: (.*)\n +log: (.*)", planned)
    declared = {log: f"{inputs}, {outputs}".split(", ") for inputs, outputs, log in jobs}
    own.write("src/sitecustomize.py", RECORDER)
    own.build(*quick)

    copy, scripts, loaded_anywhere = own.folder / "src/eigenladder", set(), set()
    for line in (own.folder / "loaded.jsonl").read_text().splitlines():
        path, log, modules, opened = json.loads(line)
        spec = Spec.read(own.folder / path)
        scripts.add(spec.script)
        covered = {p.relative_to(PACKAGE) for p in code_of(spec.script, *spec.modules).files[1:]}
        loaded = {Path(p).relative_to(copy) for p in modules if Path(p).is_relative_to(copy)}
        assert loaded <= covered, spec.name
        loaded_anywhere |= {p.name for p in loaded}
        if any("/meshio/" in module for module in modules):
            assert "meshio" in spec.libraries

        allowed = [own.folder / name for name in declared[log]]
        for file in (Path(name) for name in opened if not name.endswith(".receipt")):
            if any(
                file.is_relative_to(own.folder / top) for top in ("results", "config", "workflow")
            ):
                assert any(file.is_relative_to(each) for each in allowed), (spec.name, file)
    assert scripts == {script.name for script in SCRIPTS}
    assert {"cad.py", "vtu.py"} | ({"worker.py"} if "mpi" in studies else set()) <= loaded_anywhere


# It answers what Snakemake asks of conda. Its environment has our libraries, but not our package.
CONDA = """#!/bin/sh
case "$1 $2" in
    "info --json") echo '{{"conda_prefix": "{prefix}", "platform": "linux-64"}}' ;;
    "--version ") echo conda 25.1.0 ;;
    "config --get") echo '{{"get": {{"channel_priority": "strict"}}}}' ;;
    "env create")
        for environment; do :; done
        "{python}" -m venv --without-pip "$environment"
        cd "$environment"/lib/*/site-packages
        echo "{libraries}" > libraries.pth
        echo 'import os; open("{prefix}/jobs", "a").write("ran ")' > counting.pth
        ;;
esac
"""


@pytest.mark.slow
def test_with_conda_each_job_runs_in_the_environment_that_snakemake_made(project, tmp_path):
    (tmp_path / "bin").mkdir()
    libraries = Path(np.__file__).parents[1]
    conda = CONDA.format(prefix=tmp_path, python=sys.executable, libraries=libraries)
    (tmp_path / "bin/conda").write_text(conda)
    (tmp_path / "bin/conda").chmod(0o755)
    (tmp_path / "bin/activate").write_text('export PATH="$1/bin:$PATH"')
    before = eigenladder.load(project.folder / "results/drum").table["value"]
    table, path = "results/drum/eigenvalues.csv", f"{tmp_path}/bin:{os.environ['PATH']}"
    finished = project.snakemake(table, "--sdm", "conda", PATH=path)
    assert finished.returncode == 0, finished.stdout
    assert (tmp_path / "jobs").read_text().count("ran") >= 5  # two meshes, two solves, the table
    after = eigenladder.load(project.folder / "results/drum").table["value"]
    assert list(after) == pytest.approx(list(before), rel=1e-13)
