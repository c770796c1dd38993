import os
import subprocess
import sys

import pytest

from eigenladder.machine import limits


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """Writes a stand-in for /proc and /sys, on a machine with 64 cores and 1024 GB."""
    monkeypatch.setattr(limits, "_PROC", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))

    def write(files):
        for name, text in {"meminfo": "MemTotal: 1000000000 kB\n", **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(text.format(sys=tmp_path))

    return write


def test_a_limit_on_an_ancestor_counts_in_version_2(kernel):
    kernel(
        {
            "self/cgroup": "0::/slurm/job/step\n",
            "self/mountinfo": "1 0 0:1 / {sys}/two rw shared:4 - cgroup2 cgroup2 rw\n",
            "two/slurm/job/memory.max": "3000000000\n",
            "two/slurm/job/step/memory.max": "max\n",
            "two/slurm/job/step/cpu.max": "250000 100000\n",
            "two/slurm/cpu.max": "max 100000\n",
            "two/slurm/other/memory.max": "1000000\n",
        }
    )
    assert (limits.megabytes(), limits.cores()) == (3000, 3)


def test_version_1_inside_a_container(kernel):
    kernel(
        {
            "self/cgroup": "4:memory:/box/job\n2:cpu,cpuacct:/box\n",
            "self/mountinfo": "1 0 0:1 /box {sys}/m rw - cgroup cgroup rw,memory\n"
            "2 0 0:2 /box {sys}/c rw - cgroup cgroup rw,cpu,cpuacct\n",
            "m/job/memory.limit_in_bytes": "2000000000\n",
            "c/cpu.cfs_quota_us": "50000\n",
            "c/cpu.cfs_period_us": "100000\n",
        }
    )
    assert (limits.megabytes(), limits.cores()) == (2000, 1)


def test_without_groups_the_machine_is_the_limit(kernel):
    kernel({})
    assert (limits.megabytes(), limits.cores()) == (1_024_000, 64)


def python(program, **variables):
    command = [sys.executable, "-c", program]
    return subprocess.check_output(command, env=os.environ | variables, text=True)


@pytest.mark.slow
def test_solve_needs_no_call_that_only_unix_has():
    program = """
import concurrent.futures.thread, os, random, numpy, pandas, scipy.sparse.linalg
del os.sysconf, os.register_at_fork, os.sched_getaffinity, os.fork
import eigenladder
study = {"problem": "laplace", "domain": "rectangle", "refinements": 2, "schemes": "direct"}
print(eigenladder.solve(study))
"""
    assert "19.74" in python(program)


@pytest.mark.slow
def test_kernels_compile_where_no_cache_can_be_written():
    program = """
import numpy as np
from eigenladder.linalg.block_kernels import inspect_rows
out, zero = np.empty(1), np.array([0])
inspect_rows(np.array([0, 1]), zero, np.array([4.0]), zero, zero, out)
print(out)
"""
    nowhere = {"NUMBA_CACHE_LOCATOR_CLASSES": "UserProvidedCacheLocator", "NUMBA_CACHE_DIR": ""}
    assert "0.25" in python(program, **nowhere)
