"""The job that fails a paper on a mismatch. It is one of its own, so that the audit remains."""

from pathlib import Path

from eigenladder.errors import EigenladderError
from eigenladder.machine.atomic import write_text
from eigenladder.pipeline.order import Order
from eigenladder.report.verdicts import verdict_line
from eigenladder.store.records import read_json


def run(_order: Order, output: Path, _threads: int) -> None:
    summary = read_json(output.with_name("summary.json"))
    if mismatches := summary["mismatches"]:
        audit = output.with_name("audit.csv")
        advice = f"{audit}: {len(mismatches)} cells differ for no listed reason."
        raise EigenladderError("\n".join([*mismatches[:10], advice]))
    write_text(output, verdict_line(summary) + "\n")
