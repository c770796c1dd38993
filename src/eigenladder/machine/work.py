"""A count of multiplications, which unlike a time does not depend on the machine or its load.

It covers factorisations, substitutions, and the sweeps and products of multigrid. Other products
and the dense work on a few vectors are left out.
"""

from threading import Lock


class _Counter:
    def __init__(self) -> None:
        self.multiplications, self._lock = 0, Lock()

    def add(self, multiplications: float) -> None:
        with self._lock:
            self.multiplications += int(multiplications)


WORK = _Counter()
