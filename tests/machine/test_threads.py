import os
import subprocess
import sys

import pytest

from eigenladder.machine import threads


@pytest.mark.parametrize("count", [1, 2, 5])
def test_nested_work_keeps_its_order(count):
    with threads.using(count):
        sums = threads.in_threads(lambda k: sum(threads.in_threads(abs, range(k))), range(50))
    assert sums == [k * (k - 1) // 2 for k in range(50)]


@pytest.mark.parametrize("zero", range(4))
def test_an_error_on_any_thread_reaches_the_caller(zero):
    with threads.using(2), pytest.raises(ZeroDivisionError):
        threads.in_threads(lambda k: sum(range(10**5)) / (k - zero), range(4))


def test_a_blas_that_is_loaded_late_keeps_one_thread_too():
    program = """
from threadpoolctl import threadpool_info
from eigenladder.machine import threads
with threads.using(2), threads.ngsolve_tasks():
    print({library["num_threads"] for library in threadpool_info()})
"""
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    shown = subprocess.check_output([sys.executable, "-c", program], env=environment, text=True)
    assert shown.strip() == "{1}"
