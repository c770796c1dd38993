"""What a run shows in the terminal: progress, failures and verdicts. The log file gets all."""

import logging
import sys
from logging.handlers import QueueHandler
from pathlib import Path

from snakemake_interface_logger_plugins.common import LogEvent

from eigenladder.pipeline.cleaning import amount, superseded
from eigenladder.pipeline.workspace import Workspace
from eigenladder.report.verdicts import verdict_line
from eigenladder.store.records import read_json

_ROUTINE = (LogEvent.WORKFLOW_STARTED, LogEvent.RESOURCES_INFO, LogEvent.RUN_INFO)
_PROGRESS_LINES = 10


class Calm(logging.Filter):
    """A filter for the handlers that write to the terminal."""

    def __init__(self, logger: logging.Logger) -> None:
        super().__init__()
        self.running = self.on_cluster = False
        for handler in logger.handlers:
            if not isinstance(
                handler, logging.FileHandler | QueueHandler
            ):  # the queue is for plugins
                handler.addFilter(self)

    def filter(self, record: logging.LogRecord) -> bool:
        event, details = getattr(record, "event", None), vars(record)
        if event == LogEvent.PROGRESS:
            done, total = details["done"], details["total"]
            if done * _PROGRESS_LINES % total < _PROGRESS_LINES:
                print(f"{done} of {total} jobs done", file=sys.stderr)
            return False
        # A local job has printed its own cause. Of a remote one, only Snakemake can tell.
        if event == LogEvent.JOB_ERROR and not self.on_cluster:
            print(f"{details['rule_name']} failed: {', '.join(details['log'])}", file=sys.stderr)
            return False
        if event == LogEvent.SHELLCMD:  # which the user has asked for
            return True
        if record.levelno <= logging.INFO:
            return not (self.running or event in _ROUTINE)
        return "CalledProcessError" not in record.getMessage()


def closing_lines(workspace: Workspace) -> str:
    def is_current(page: str, rule: str) -> bool:
        return workspace.order(page).is_fulfilled(Path(page).parent / "logs" / f"{rule}.log")

    targets = workspace.requested()
    pages = [f"{t.folder}/index.html" for t in targets]
    pages = [page for page in pages if Path(page).exists() and is_current(page, "write_page")]
    lines = [verdict_line(read_json(Path(page).with_name("summary.json"))) for page in pages]
    front = f"{workspace.root}/index.html"
    if workspace.all_requested and is_current(front, "write_index"):
        pages = [front]
    lines += [f"Report: {page}" for page in pages]
    if stale := [path for target in targets for path in superseded(target)]:
        lines.append(f"Superseded and kept: {amount(stale)}. `eigenladder clean` deletes them.")
    return "\n".join(["", *lines])
