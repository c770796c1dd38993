"""What is made of the targets' summaries: the front page, the verdict, the last lines of a run."""

from pathlib import Path
from typing import Any

from eigenladder.errors import EigenladderError
from eigenladder.machine.atomic import write_text
from eigenladder.report.html import render
from eigenladder.store.records import read_json

_PHRASES = {"agrees": "agree", "erratum": "errata", "mismatch": "MISMATCHED"}


def write_index(
    paths: list[Path], refused: list[str], complete: bool, templates: Path, output: Path
) -> None:
    summaries = [read_json(path) for path in paths]
    page = render(templates, "index.html", summaries=summaries, refused=refused, complete=complete)
    write_text(output, page)


def require_agreement(path: Path, output: Path) -> None:
    """Fail on a mismatch. This is a job of its own, so that the audit and the page remain."""
    summary = read_json(path)
    if mismatches := summary["mismatches"]:
        advice = (
            f"{path.with_name('audit.csv')}: {len(mismatches)} cells differ for no listed reason."
        )
        raise EigenladderError("\n".join([*mismatches[:10], advice]))
    write_text(output, verdict_line(summary) + "\n")


def verdict_line(summary: dict[str, Any]) -> str:
    if "cells" not in summary:
        return "\n".join(
            [f"{summary['name']}: solved", *(f"  warning: {w}" for w in summary["warnings"])]
        )
    cells = ", ".join(
        f"{n} {_PHRASES.get(verdict, verdict)}" for verdict, n in summary["cells"].items() if n
    )
    return f"{summary['name']}: of {sum(summary['cells'].values())} cells, {cells}"


def closing_lines(root: Path, names: list[str], with_index: bool) -> str:
    lines = [verdict_line(read_json(root / name / "summary.json")) for name in names]
    pages = [root / "index.html"] if with_index else [root / name / "index.html" for name in names]
    return "\n".join(["", *lines, *(f"Report: {page}" for page in pages)])
