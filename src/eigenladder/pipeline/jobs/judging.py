"""The job that fails on a paper's mismatch or a sweep's failed point, after the report."""

from pathlib import Path

from eigenladder.errors import EigenladderError
from eigenladder.machine.atomic import write_text
from eigenladder.pipeline.order import Order
from eigenladder.report.verdicts import verdict_line
from eigenladder.store.records import read_json


def run(_order: Order, output: Path, _threads: int) -> None:
    summary = read_json(output.with_name("summary.json"))
    if failures := summary.get("failures"):
        advice = (
            f"{output.parent}: {len(failures)} of the points failed; the tables hold the others."
        )
        raise EigenladderError("\n".join([*failures[:10], advice]))
    if mismatches := summary.get("mismatches"):
        audit = output.with_name("audit.csv")
        advice = f"{audit}: {len(mismatches)} cells differ for no listed reason."
        raise EigenladderError("\n".join([*mismatches[:10], advice]))
    write_text(output, verdict_line(summary) + "\n")
