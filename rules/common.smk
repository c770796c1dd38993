import os
import sys
import time
from functools import cache, partial
from math import inf
from pathlib import Path

from snakemake.logging import logger

from eigenladder.errors import EigenladderError
from eigenladder.machine import limits
from eigenladder.pipeline import warm_start
from eigenladder.pipeline.console import Calm, closing_lines
from eigenladder.pipeline.launching import call_python_by_name
from eigenladder.pipeline.order import FOLDER, Order
from eigenladder.pipeline.workspace import NAME_PATTERN, Workspace
from eigenladder.store.manifest import is_incomplete

NODE_CORES = 16  # assumed; --max-threads lowers what a job asks for


def runs_here():
    """Known once Snakemake plans. In a dry run, only `use_threads` betrays a cluster executor."""
    if workflow.dryrun:
        return not workflow.execution_settings.use_threads
    return bool(workflow.executor_plugin) and workflow.local_exec and not workflow.remote_exec


@cache
def memory_at_hand():
    """Local jobs share it. A login node's memory says nothing of the compute nodes'."""
    given = 1e3 * (workspace.config.memory_gb or 0)
    if not runs_here():
        return given or inf
    megabytes = int(given) or limits.megabytes()
    if "mem_mb" not in workflow.global_resources:
        workflow.register_resource("mem_mb", megabytes)
    return megabytes


@cache
def warm_up():
    """A job on a cluster or in an environment of its own must stay where it was put."""
    if runs_here() and not (workflow.dryrun or workflow.deployment_settings.deployment_method):
        warm_start.start()


call_python_by_name()

try:
    workspace = Workspace(config, memory_at_hand)
except EigenladderError as error:
    sys.exit(f"error: {error}")

shown = workflow.output_settings
calm = None if shown.verbose or shown.dryrun or workflow.remote_exec else Calm(logger)
orders = {}

ROOT = workspace.root
MESH = "<results>/{target}/meshes/level-{level}.{digest}.npz"
SOLVE = "<results>/{target}/solves/{size}/{scheme}-{level}.{digest}.npz"
LADDER = "<results>/{target}/solves/{size}/ladder.{digest}.json"
BATCH = "<results>/{target}/solves/large/batch.{digest}.json"
SHARED_FILES = (
    "eigenvalues.csv rates.csv provenance.json figures tables index.html summary.json".split()
)
PAPER_FILES = ["audit.csv", "claims.csv", "verdict.txt"]
STUDY_FILES = ["eigenfunctions.vtu"]
SWEEP_FILES = ["verdict.txt"]

# Not `script:`, whose jobs Snakemake repeats whenever the script is newer, as after a reinstall.
os.environ.update(EIGENLADDER_PYTHON=sys.executable)
RUN_ORDER = '"$EIGENLADDER_PYTHON" -P -m eigenladder.pipeline {threads} {resources.mem_mb} {log:q} {output:q}'


pathvars:
    results=ROOT,


wildcard_constraints:
    target=NAME_PATTERN,
    level=r"\d+",
    digest="[0-9a-f]+",


def discover_targets():
    workspace.discover(reserved=[rule.name for rule in workflow.rules])
    for message in workspace.misnamed:
        logger.warning(f"Skipped {message}")
    return list(workspace.sources)


def target_files(name, _wildcards):
    if not Path(ROOT, name).exists():  # there is work, so its imports may run beside the planning
        warm_up()
    target = workspace.plan(name)
    if isinstance(target, str):
        return [f"{ROOT}/{name}/refused"]
    own = PAPER_FILES if target.paper else SWEEP_FILES if target.layout else STUDY_FILES
    return [*target.manifest.requested_files, *(f"{ROOT}/{name}/{f}" for f in SHARED_FILES + own)]


def everything(wildcards):
    return [
        f"{ROOT}/index.html",
        *(f for name in workspace.sources for f in target_files(name, wildcards)),
    ]


def all_summaries(wildcards):
    names = order_for("<results>/index.html", wildcards).settings["names"]
    return [f"{ROOT}/{name}/summary.json" for name in names]


def audit_files(wildcards):
    return rules.audit_paper.output if workspace.is_paper(wildcards.target) else []


def filled(pattern, wildcards):
    return pattern.format(**wildcards).replace("<results>", ROOT)


def order_for(pattern, wildcards):
    """A job on a node takes its order as it was submitted, and plans nothing."""
    output = filled(pattern, wildcards)
    if output not in orders:
        try:
            orders[output] = (Order.submitted if workflow.remote_exec else workspace.order)(output)
        except EigenladderError as error:
            sys.exit(f"error: {error}")
        if workflow.executor_plugin and workflow.execution_settings.no_hooks:
            orders[output].submit(output)
    return orders[output]


def stored_inputs(pattern):
    """Their names say what they hold, so their dates do not count. A batch may have done more."""
    return lambda wildcards: [
        path if Path(path).name.startswith("batch.") else ancient(path)
        for path in order_for(pattern, wildcards).inputs
    ]


@cache
def newest_file():
    path = FOLDER / "now"
    if not workflow.remote_exec:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(str(time.time_ns()))
    return str(path)


def changed_order(pattern, rule):
    """For files with fixed names: an input that is new unless the rule's log shows this order.

    Snakemake's own records of parameters would not do, since a copied folder may lack them.
    """

    def newer_if_changed(wildcards):
        log = Path(filled(pattern, wildcards)).parent / "logs" / f"{rule}.log"
        fulfilled = order_for(pattern, wildcards).is_fulfilled(log)
        return ancient(newest_file()) if fulfilled else newest_file()

    return newer_if_changed


def lost_files(pattern):
    """An input that is new if a file that a ladder or a batch lists is missing."""

    def newer_if_lost(wildcards):
        lost = is_incomplete(Path(filled(pattern, wildcards)))
        return newest_file() if lost else ancient(newest_file())

    return newer_if_lost


def threads_for(pattern):
    def threads(wildcards):
        cores = min(workflow.cores, limits.cores()) if runs_here() else NODE_CORES
        return order_for(pattern, wildcards).needs.threads_among(cores)

    return threads


def doubling(need, pattern):
    return lambda wildcards, attempt: getattr(order_for(pattern, wildcards).needs, need) << (
        attempt - 1
    )


def with_ranks(pattern, value=None):
    """Snakemake's MPI resources, which only a job of several ranks may have."""

    def resource(wildcards):
        ranks = order_for(pattern, wildcards).needs.ranks
        return value or ranks if ranks > 1 else None

    return resource


def open_run():
    for output, order in orders.items():
        order.submit(output)
    if calm:
        calm.running, calm.on_cluster = True, not runs_here()
    warm_up()


def close_run():
    print(closing_lines(workspace), file=sys.stderr)
    if calm:
        calm.running = False
