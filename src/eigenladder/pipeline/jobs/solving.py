"""The job that runs one scheme on one level, from stored meshes and eigenpairs."""

from dataclasses import replace
from pathlib import Path

from eigenladder.pipeline.order import Order
from eigenladder.pipeline.provenance import provenance
from eigenladder.schemes import Task
from eigenladder.solving.step import run_step
from eigenladder.store.opening import stored_problem
from eigenladder.store.results import load_result, save_result


def run(order: Order, output: Path, threads: int) -> None:
    """The inputs are the meshes from level 0 on, then the result to start from, if there is one."""
    task = Task(**order.settings["task"])
    start = None if task.start_level is None else load_result(Path(order.inputs[-1]))
    problem = stored_problem(order.settings["study"], order.inputs)
    result = run_step(problem, order.settings["scheme"], task, start, threads)
    save_result(output, replace(result, provenance=provenance(order, threads)))
