import sys
from functools import partial
from pathlib import Path

from snakemake.logging import logger

from eigenladder.machine.limits import megabytes as machine_megabytes
from eigenladder.solving.cost import useful_threads
from eigenladder.errors import StudyError
from eigenladder.pipeline import warm_start
from eigenladder.pipeline.fingerprint import code_digest, file_digest
from eigenladder.pipeline.summaries import closing_lines
from eigenladder.pipeline.workspace import NAME_PATTERN, Workspace
from eigenladder.pipeline.launching import call_python_by_name

# The executor is not known yet while this file is read, but only a cluster run counts nodes.
ON_CLUSTER = workflow.remote_exec or workflow.resource_settings.nodes is not None
NODE_CORES = 16  # assumed; --max-threads lowers what a job asks for
TEMPLATES = (
    Path(workflow.current_basedir.get_path_or_uri(secret_free=True)).parent / "workflow/report"
)

call_python_by_name()

try:
    workspace = Workspace(config, ON_CLUSTER)
except StudyError as error:
    sys.exit(f"error: {error}")

if not ON_CLUSTER and "mem_mb" not in workflow.global_resources:
    workflow.register_resource(
        "mem_mb", int(1e3 * (workspace.config.memory_gb or 0)) or machine_megabytes()
    )

ROOT = workspace.root
MESH = "<results>/{target}/meshes/level-{level}.{digest}.npz"
SOLVE = "<results>/{target}/solves/{size}/{scheme}-{level}.{digest}.npz"
SHARED_FILES = (
    "eigenvalues.csv rates.csv provenance.json figures tables index.html summary.json".split()
)
PAPER_FILES = ["audit.csv", "claims.csv", "verdict.txt"]
STUDY_FILES = ["eigenfunctions.vtu"]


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
    if workspace.error(name):
        return [f"{ROOT}/{name}/refused"]
    files = SHARED_FILES + (PAPER_FILES if workspace.is_paper(name) else STUDY_FILES)
    return [workspace.manifest_file(name), *(f"{ROOT}/{name}/{file}" for file in files)]


def everything(wildcards):
    return [
        f"{ROOT}/index.html",
        *(f for name in workspace.sources for f in target_files(name, wildcards)),
    ]


def all_summaries(_wildcards):
    return [
        f"{ROOT}/{name}/summary.json" for name in workspace.sources if not workspace.error(name)
    ]


def all_refusals(_wildcards):
    return workspace.misnamed + list(filter(None, map(workspace.error, workspace.sources)))


def stored_job(wildcards):
    pattern = SOLVE if wildcards.get("scheme") else MESH
    return workspace.job(wildcards.target, pattern.format(**wildcards).replace("<results>", ROOT))


def job_inputs(wildcards):
    return stored_job(wildcards).inputs


def job_settings(wildcards):
    return stored_job(wildcards).settings


def job_threads(wildcards):
    job = stored_job(wildcards)
    return useful_threads(job.cost, job.factorises, NODE_CORES if ON_CLUSTER else workflow.cores)


def job_megabytes(wildcards, attempt):
    return stored_job(wildcards).cost.megabytes * 2 ** (attempt - 1)


def job_minutes(wildcards, attempt):
    return stored_job(wildcards).cost.minutes * 2 ** (attempt - 1)


def manifest_text(wildcards):
    return workspace.manifest(wildcards.target).text


def manifest_file(wildcards):
    return workspace.manifest_file(wildcards.target)


def stored_files(wildcards):
    return workspace.manifest(wildcards.target).stored_files


def audit_files(wildcards):
    return rules.audit_paper.output if workspace.is_paper(wildcards.target) else []


def exported(wildcards):
    """The finest result of a study, and the job that made it."""
    path = workspace.manifest(wildcards.target).members[0].finest().path
    return path, workspace.job(wildcards.target, path)


def export_inputs(wildcards):
    path, job = exported(wildcards)
    return [*job.inputs[: job.settings["task"]["level"] + 1], path]


def export_settings(wildcards):
    return exported(wildcards)[1].settings["study"]


def export_megabytes(wildcards, attempt):
    return exported(wildcards)[1].cost.megabytes * 2 ** (attempt - 1)


def export_minutes(wildcards, attempt):
    return exported(wildcards)[1].cost.minutes * 2**attempt


def code(module):
    """A parameter, because Snakemake does not notice edits to the modules that a script imports."""
    return lambda _wildcards: code_digest(module)


def template_digests(_wildcards):
    return [file_digest(path) for path in sorted(TEMPLATES.glob("*.html"))]


def open_run():
    # A job on a cluster or in an environment of its own must stay where it was put.
    if not (ON_CLUSTER or workflow.deployment_settings.deployment_method):
        warm_start.start()


def close_run():
    workspace.remove_superseded()
    names = workspace.requested()
    built = {str(file) for job in workflow.dag.jobs for file in job.output}
    finished = [name for name in names if f"{ROOT}/{name}/summary.json" in built]
    print(closing_lines(Path(ROOT), finished, f"{ROOT}/index.html" in built), file=sys.stderr)
