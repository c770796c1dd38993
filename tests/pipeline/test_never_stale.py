"""A search for a run that exits with 0 and leaves a file that the present study would not give.

EIGENLADDER_SEQUENCES sets the number of sequences for each of the four targets, and
EIGENLADDER_SEED gives other ones.
"""

import os
import random
import re
import shutil
import signal
import sys
import tempfile
import time
from contextlib import suppress
from functools import cache
from pathlib import Path

import forked_snakemake
import pandas as pd
import pytest
from helpers import shared_fork_server
from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, precondition, rule, run_state_machine_as_test

from eigenladder.pipeline.project_commands import init

MESH = (
    "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n4\n1 0 0 0\n2 {width} 0 0\n3 {width} 1 0\n"
    "4 0 1 0\n$EndNodes\n$Elements\n2\n1 2 2 1 1 1 2 3\n2 2 2 1 1 1 3 4\n$EndElements\n"
)
COMMON = "problem: laplace, eigenvalues: 1, domain: {file: drum.msh}"
UNIFORM = f"{COMMON}, refinements: 1, schemes: direct"
PAPER = """title: T
authors: A
summary: S
settings: {problem: laplace, eigenvalues: 1, refinements: 1, schemes: direct, density: %s}
cases:
  square: {label: L, studies: {only: {domain: rectangle, degree: 1}}}
  file: {label: F, studies: {only: {domain: {file: drum.msh}}}}
"""
PRINTED = (
    "table,case,scheme,element,coarse_cells,cells,index,published,tolerance\n"
    "1,square,direct,lagrange1,,2,1,%s,1e-3\n"
)


def study(text):
    return {"studies/drum.yaml": "{" + text + "}"}


def paper(density):
    return {"papers/drum.yaml": PAPER % density, "papers/drum.csv": PRINTED % (32 / density)}


# For each kind of target, its settings. Some of them make files that the others do not.
SETTINGS = {
    "uniform": [
        study(UNIFORM),
        study(f"{UNIFORM}, density: 3, bounds: true"),
        study(f"{UNIFORM}, parameters: {{c: [2, 3]}}, density: c"),
    ],
    "adaptive": [
        study(f"{COMMON}, accuracy: 1e-2"),
        study(f"{COMMON}, accuracy: 1e-4"),
        study(f"{COMMON}, accuracy: 1e-2, density: 3, bounds: true"),
    ],
    "sweep": [
        study(f"{UNIFORM}, parameters: {{c: [1, 2]}}, density: c"),
        study(f"{UNIFORM}, parameters: {{c: [3, 2]}}, density: c"),
        study(f"{COMMON}, accuracy: 1e-2, parameters: {{c: [1, 2]}}, density: c"),
    ],
    "paper": [paper(1), paper(2), paper(4)],
}
GOALS = st.sampled_from(["drum", "drum", "results/drum/eigenvalues.csv", "results/drum/index.html"])
FORCED = [
    ["make_mesh"],
    ["solve_small_eigenproblem", "climb_small_ladder", "climb_ladder", "solve_points"],
    ["tabulate_eigenvalues"],
    ["draw_figures"],
]
STORED = ("specs", "logs", "meshes", "solves")


def start(folder, *arguments):
    environment = os.environ | shared_fork_server()
    return forked_snakemake.start(folder, arguments, environment, folder / "run.log")


def succeeds(folder, *arguments):
    (process := start(folder, *arguments)).join()
    return process.exitcode == 0


def write_study(folder, kind, setting, width):
    texts = SETTINGS[kind][setting]
    for name, text in texts.items():
        (folder / "config" / name).write_text(text)
        (folder / "config" / name).with_name("drum.msh").write_text(MESH.format(width=width))


def published(folder):
    """What each file under a fixed name holds, apart from measured times."""
    target = folder / "results/drum"
    names = (path.relative_to(target) for path in target.rglob("[!.]*") if path.is_file())
    return {
        str(name): content(target / name)
        for name in names
        if name.parts[0] not in STORED and not re.search(r"\.[0-9a-f]{12}\.", name.name)
    }


def content(path):
    if path.parent.name == "figures":
        return path.read_bytes() if path.suffix == ".png" and "cost" not in path.name else None
    if path.suffix == ".csv" and path.stat().st_size > 1:
        table = pd.read_csv(path, dtype=str)
        return table.drop(columns=list(table.filter(regex="seconds"))).to_csv()
    if path.suffix in (".html", ".md", ".tex"):  # no time is shown with so many digits
        return re.findall(r"\d+\.\d{6,}|\b[0-9a-f]{12}\b", path.read_text())
    if path.name == "captions.json":
        return re.sub(r"solved in [\d.]+ s", "", path.read_text())
    return path.read_bytes()


@cache
def fresh(base, kind, setting, width):
    """A project in which only this setting has ever been built."""
    folder = base / f"{kind}-{setting}-{width}"
    init(folder)
    for shipped in folder.glob("config/*/*"):
        shipped.unlink()
    write_study(folder, kind, setting, width)
    assert succeeds(folder, "drum"), (folder / "run.log").read_text()
    return folder


class Project(RuleBasedStateMachine):
    def __init__(self, base, kind):
        super().__init__()
        self.base, self.kind, self.history = base, kind, [(0, 1)]
        self.folder = Path(tempfile.mkdtemp(dir=base), "project")
        shutil.copytree(fresh(base, kind, 0, 1), self.folder)

    def move_to(self, state):
        self.history.append(state)
        write_study(self.folder, self.kind, *state)

    def run(self, *arguments):
        """Return whether it exits with 0, in which case nothing may be stale."""
        if not succeeds(self.folder, *arguments):
            return False
        found = published(self.folder)
        wanted = published(fresh(self.base, self.kind, *self.history[-1]))
        stale = [name for name in found if name not in wanted or found[name] != wanted[name]]
        assert not stale
        if "--touch" not in arguments:
            goal = arguments[0]
            assert found.keys() == wanted.keys() if goal == "drum" else Path(goal).name in found
        return True

    def must_run(self, *arguments):
        assert self.run(*arguments), (self.folder / "run.log").read_text()

    @rule(step=st.integers(1, 2))
    def edit_a_setting(self, step):
        setting, width = self.history[-1]
        self.move_to(((setting + step) % 3, width))

    @rule()
    def edit_the_mesh(self):
        setting, width = self.history[-1]
        self.move_to((setting, 3 - width))

    @precondition(lambda self: len(self.history) > 1)
    @rule()
    def go_back(self):
        self.move_to(self.history[-2])

    @rule(goal=GOALS)
    def build(self, goal):
        self.must_run(goal)

    @rule(goal=GOALS, rules=st.sampled_from(FORCED))
    def force(self, goal, rules):
        self.must_run(goal, "--forcerun", *rules)

    @rule()
    def touch(self):
        self.run("drum", "--touch")

    @rule(step=st.integers(0, 2), outputs=st.integers(1, 9))
    def kill_as_an_output_appears(self, step, outputs):
        self.edit_a_setting(step)
        before, process = self.outputs(), start(self.folder, "drum")
        while process.is_alive() and len(self.outputs() - before) < outputs:
            time.sleep(0.003)
        if process.is_alive():
            os.killpg(process.pid, signal.SIGKILL)
        process.join()
        assert succeeds(self.folder, "drum", "--unlock")

    @rule(place=st.integers(0, 999))
    def delete_a_file(self, place):
        files = sorted(path for path, _ in self.outputs(hidden=("logs",)))
        Path(files[place % len(files)]).unlink()

    @rule(records=st.booleans(), age=st.sampled_from([0, 20]), salt=st.integers(0, 99))
    def copy_without_dates(self, records, age, salt):
        left_out = None if records else shutil.ignore_patterns(".snakemake")
        copy = Path(tempfile.mkdtemp(dir=self.base), "project")
        shutil.copytree(self.folder, copy, ignore=left_out)
        shutil.rmtree(self.folder)
        self.folder, order = copy, random.Random(salt)
        for path in sorted(copy.glob("results/**/*")):
            is_published = not set(path.parts) & set(STORED) or path.suffix == ".receipt"
            date = time.time() - (age if is_published else 10) - order.random()
            os.utime(path, (date, date))

    def outputs(self, hidden=("specs", "logs")):
        found = set()
        for place, folders, names in os.walk(self.folder / "results/drum"):
            folders[:] = [name for name in folders if name not in hidden]
            for path in (Path(place, name) for name in names if name[0] != "."):
                with suppress(FileNotFoundError):
                    found.add((str(path), path.stat().st_mtime_ns))
        return found

    def teardown(self):
        if sys.exception() is None:
            self.must_run("drum")
        shutil.rmtree(self.folder)


@pytest.mark.slow
@pytest.mark.parametrize("kind", SETTINGS)
def test_no_sequence_of_moves_leaves_a_stale_file(tmp_path, kind):
    limits = settings(
        max_examples=int(os.environ.get("EIGENLADDER_SEQUENCES", 2)),
        stateful_step_count=5,
        phases=[Phase.generate],  # shrinking would take hours, and five moves are few enough
        suppress_health_check=list(HealthCheck),
        derandomize=False,
    )
    number = int(os.environ.get("EIGENLADDER_SEED", 0)) * len(SETTINGS) + list(SETTINGS).index(kind)
    run_state_machine_as_test(seed(number)(lambda: Project(tmp_path, kind)), settings=limits)
