"""Small projects. One has its own copy of the package, so that tests may edit either."""

import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path

import forked_snakemake
import pytest
from helpers import shared_fork_server

ROOT = Path(__file__).parents[2]

STUDIES = {
    "drum.yaml": (
        "problem: laplace\nelement: sipg\ndegree: 1\npenalty: 8\n"
        "domain: {shape: rectangle, cells: 4}\n"
        "eigenvalues: 1\ncoarse: 0\nrefinements: 1\nschemes: [two_grid]\n"
    ),
    "tank.yaml": (
        "problem: steklov\ndomain: {file: tank.msh}\n"
        "eigenvalues: 2\nrefinements: 0\nschemes: [direct]\n"
    ),
    "tank.msh": (
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n3\n1 0 0 0\n2 1 0 0\n3 0 1.0 0\n$EndNodes\n"
        "$Elements\n1\n1 2 2 1 1 1 2 3\n$EndElements\n"
    ),
}


@dataclass
class Project:
    folder: Path

    @property
    def environment(self):
        own = {k: v for k, v in os.environ.items() if k != "PYTHONDONTWRITEBYTECODE"}
        if self.folder != ROOT and (self.folder / "src").exists():
            return own | {"PYTHONPATH": str(self.folder / "src")}
        return own | shared_fork_server()

    def snakemake(self, *arguments, **variables):
        with tempfile.TemporaryDirectory() as folder:
            log, environment = Path(folder, "log"), self.environment | variables
            process = forked_snakemake.start(self.folder, arguments, environment, log)
            process.join(timeout=600)
            if process.is_alive():
                os.killpg(process.pid, signal.SIGKILL)
                pytest.fail(f"Snakemake has not ended:\n{log.read_text()}")
            return subprocess.CompletedProcess(arguments, process.exitcode, log.read_text())

    def build(self, *arguments):
        finished = self.snakemake(*arguments)
        assert finished.returncode == 0, finished.stdout
        return finished.stdout

    def pending(self, *targets):
        """The jobs that would run, by their logs' names, as in drum/direct-0."""
        logs = re.findall(r"^ +log: results/(\S+)", self.build(*targets, "--dry-run"), re.MULTILINE)
        return {re.sub(r"logs/(small/|large/)?|\..*", "", log) for log in logs}

    def write(self, name, text):
        (self.folder / name).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / name).write_text(text)

    def command(self, *arguments):
        """`eigenladder ARGUMENTS`, and what it prints."""
        command = [sys.executable, "-m", "eigenladder", *arguments]
        return subprocess.check_output(command, cwd=self.folder, env=self.environment, text=True)

    def edit(self, name, old, new):
        path = self.folder / name
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new, 1))

    def append(self, name, text="EDITED = 1"):
        """Change a file of code without knowing its text."""
        self.write(name, f"{(self.folder / name).read_text()}\n{text}\n")

    def prepend(self, name, text):
        self.write(name, f"{text}\n{(self.folder / name).read_text()}")

    def stored(self, pattern):
        (path,) = self.folder.glob(f"results/drum/solves/*/{pattern}.*.npz")
        return path


def new_project(folder, *more):
    for name in ("rules", "workflow", "profiles", *more):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("Snakefile", "environment.yml", "config/config.yaml"):
        (folder / name).parent.mkdir(exist_ok=True)
        shutil.copy(ROOT / name, folder / name)
    return Project(folder)


@pytest.fixture
def empty(tmp_path):
    return new_project(tmp_path / "a project")


@pytest.fixture
def empty_with_code(tmp_path):
    return new_project(tmp_path / "a project", "src", "scripts")


def _built(factory, *more):
    project = new_project(factory.mktemp("built") / "a project", *more)
    for name, text in STUDIES.items():
        project.write(f"config/studies/{name}", text)
    project.build()
    return project, shutil.copytree(project.folder, project.folder.with_name("spare"))


def _restored(built, spare):
    """In place, since Snakemake records paths."""
    shutil.rmtree(built.folder)
    shutil.copytree(spare, built.folder)
    return built


@pytest.fixture(scope="session")
def _plain(tmp_path_factory):
    return _built(tmp_path_factory)


@pytest.fixture(scope="session")
def _with_code(tmp_path_factory):
    return _built(tmp_path_factory, "src", "scripts")


@pytest.fixture
def project(_plain):
    """With everything built."""
    return _restored(*_plain)


@pytest.fixture
def editable(_with_code):
    """The same, with a copy of the code. Each run starts a fork server of its own, and is slow."""
    return _restored(*_with_code)


@pytest.fixture(scope="session")
def checkout():
    return Project(ROOT)
