"""The job that writes the front page from the targets' summaries."""

from pathlib import Path

from eigenladder.machine.atomic import write_text
from eigenladder.pipeline.order import Order
from eigenladder.report.html import render
from eigenladder.store.records import read_json


def run(order: Order, output: Path, _threads: int) -> None:
    summaries = [
        read_json(output.parent / name / "summary.json") for name in order.settings["names"]
    ]
    write_text(output, render("index.html", summaries=summaries, **order.settings))
