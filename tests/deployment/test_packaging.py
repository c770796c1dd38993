"""The committed package, installed outside the checkout. It needs the package index."""

import os
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parents[2]


def call(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    folder = tmp_path_factory.mktemp("installed") / "an environment"
    call(sys.executable, "-m", "venv", folder)
    return folder


def install(environment, source):
    """Install the package from a source, and return the content of each of its files."""
    pip = [environment / "bin/python", "-m", "pip", "--quiet"]
    call(*pip, "uninstall", "--yes", "eigenladder")
    call(*pip, "install", "--no-compile", "--constraint", ROOT / "requirements.lock", source)
    (package,) = environment.glob("lib/*/site-packages/eigenladder")
    files = [environment / "bin/eigenladder", *filter(Path.is_file, package.rglob("*"))]
    return {path: path.read_bytes() for path in files}


@pytest.fixture(scope="module")
def installed(environment, tmp_path_factory):
    """The files that git and a wheel install. The wheel's stay."""
    folder = tmp_path_factory.mktemp("wheel")
    call(sys.executable, "-m", "pip", "--quiet", "wheel", "--no-deps", "--wheel-dir", folder, ROOT)
    (wheel,) = folder.glob("*.whl")
    return [install(environment, source) for source in (f"git+{ROOT.as_uri()}", wheel)]


def test_git_and_a_wheel_install_the_same_files(installed):
    from_git, from_wheel = installed
    assert from_git.keys() == from_wheel.keys() and len(from_git) > 100
    assert not [path for path, content in from_git.items() if content != from_wheel[path]]


def test_init_and_run_work_in_a_path_with_a_space(environment, installed, tmp_path):
    project, program = tmp_path / "my project", environment / "bin/eigenladder"
    call(program, "init", project)
    (project / "config/config.yaml").write_text("scale: quick\n")
    assert "Wrote 0 files" in call(program, "init", project)
    call(program, "run", "--cores", "2", "steklov", "stokes", cwd=project, env={"PATH": os.defpath})
    verdicts = pd.read_csv(project / "results/quick/steklov/audit.csv")["verdict"]
    assert set(verdicts) == {"agrees", "erratum", "not reached"}
    table = pd.read_csv(project / "results/quick/stokes/eigenvalues.csv")
    assert table.groupby("level")["error"].min().iloc[-1] < 1e-2
