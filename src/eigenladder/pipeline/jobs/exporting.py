"""The job that writes a study's eigenfunctions for ParaView."""

from pathlib import Path

from eigenladder.analysis.eigenfunctions import write_vtu
from eigenladder.pipeline.jobs._target import target_of
from eigenladder.pipeline.order import Order
from eigenladder.store.opening import problem_of
from eigenladder.store.results import load_result


def run(order: Order, output: Path, _threads: int) -> None:
    member = target_of(order)[0].members[0]
    problem = problem_of(member)
    write_vtu(output, problem, load_result(Path(member.finest().path)))
