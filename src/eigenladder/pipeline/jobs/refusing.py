"""The job that fails with the reason why a study cannot run."""

from pathlib import Path

from eigenladder.errors import StudyError
from eigenladder.pipeline.order import Order


def run(order: Order, _output: Path, _threads: int) -> None:
    raise StudyError(order.settings["reason"])
