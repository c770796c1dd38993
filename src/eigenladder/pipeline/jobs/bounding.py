"""The job that encloses the true eigenvalues on one level. It needs only the meshes."""

from dataclasses import replace
from pathlib import Path

from eigenladder.pipeline.order import Order
from eigenladder.pipeline.provenance import provenance
from eigenladder.solving.bounding import run_bounds
from eigenladder.store.opening import stored_problem
from eigenladder.store.results import save_result


def run(order: Order, output: Path, threads: int) -> None:
    problem = stored_problem(order.settings["study"], order.inputs)
    result = run_bounds(problem, order.settings["task"]["level"], threads)
    save_result(output, replace(result, provenance=provenance(order, threads)))
