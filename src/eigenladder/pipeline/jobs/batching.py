"""The job that solves some points of a sweep in turn. It skips the files that are there."""

from dataclasses import replace
from pathlib import Path

from eigenladder.pipeline.order import Order
from eigenladder.solving.sweep import POINT_FAILURES, failure
from eigenladder.store.archives import FORMAT_VERSION
from eigenladder.store.manifest import is_incomplete
from eigenladder.store.records import write_json


def run(order: Order, output: Path, threads: int) -> None:
    orders, failed = order.settings["orders"], {}
    for name, paths in order.settings["points"].items():
        try:
            for path in filter(is_incomplete, map(Path, paths)):
                own = Order.from_data(orders[str(path)])
                replace(own, needs=order.needs).carry_out(path, threads)
        except POINT_FAILURES as error:
            failed[name] = failure(name, error)
    write_json(output, {"version": FORMAT_VERSION, "files": list(orders), "failed": failed})
