"""Numba's cache, tried on a copy of the package that has two small kernels added."""

import os
import resource
import shutil
import signal
import subprocess
import sys

import pytest

from eigenladder.machine.source_digests import PACKAGE

HEAD = "from eigenladder.machine.compilation import kernel\n"
INNER = HEAD + "@kernel\ndef inner():\n    return 1\n"
OUTER = (
    HEAD + "from eigenladder.inner import inner\n@kernel\ndef outer():\n    return 10 * inner()\n"
)
CALL = "from eigenladder.outer import outer; print(outer(), sum(outer.stats.cache_hits.values()))"


@pytest.fixture
def package(tmp_path):
    copy = shutil.copytree(
        PACKAGE, tmp_path / "eigenladder", ignore=shutil.ignore_patterns("__pycache__")
    )
    (copy / "inner.py").write_text(INNER)
    (copy / "outer.py").write_text(OUTER)
    return copy


def value_and_cache_hits(package, **options):
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    command = [sys.executable, "-c", CALL]
    printed = subprocess.check_output(command, cwd=package.parent, env=environment, **options)
    return tuple(map(int, printed.split()))


@pytest.mark.slow
def test_an_edit_to_a_called_kernel_reaches_its_caller(package):
    assert value_and_cache_hits(package) == (10, 0)
    assert value_and_cache_hits(package) == (10, 1)
    (package / "inner.py").write_text(INNER.replace("1", "2"))
    assert value_and_cache_hits(package) == (20, 0)


@pytest.mark.slow
def test_a_cache_that_cannot_grow_only_costs_time(package):
    def allow_no_byte():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))

    assert value_and_cache_hits(package, preexec_fn=allow_no_byte) == (10, 0)
