"""Use the time that a process waits for another, on work that it will probably need."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_chores: deque[Callable[[], object]] = deque()


@contextmanager
def spare_time_for(*chores: Callable[[], object]) -> Iterator[None]:
    """Inside the block, do these chores in turn whenever there is time to spare."""
    _chores.extend(chores)
    try:
        yield
    finally:
        _chores.clear()


def do_chores(is_waiting: Callable[[], bool]) -> None:
    """Do one chore after another, for as long as the wait lasts."""
    while _chores and is_waiting():
        _chores.popleft()()
