"""Snakemake's command line, in a fork of a process that has done its imports.

Those take over half of a small run. The tests of `eigenladder run` start it the usual way.
"""

import multiprocessing
import os
import sys

FORKS = multiprocessing.get_context("forkserver")
FORKS.set_forkserver_preload(
    [
        "snakemake.cli",
        "snakemake_executor_plugin_slurm",
        "eigenladder.pipeline.build",
        "eigenladder.pipeline.planning.planner",
    ]
)


def start(folder, arguments, environment, log):
    """Start a run on two cores, in a process group of its own. All that it prints goes to `log`."""
    process = FORKS.Process(target=_run, args=(folder, arguments, environment, log))
    process.start()
    return process


def _run(folder, arguments, environment, log):
    from snakemake.cli import main

    os.setsid()
    os.chdir(folder)
    if (path := environment.get("PYTHONPATH")) != os.environ.get("PYTHONPATH"):
        # The project has another copy of the package.
        sys.path.insert(0, path)
        for name in [name for name in sys.modules if name.startswith("eigenladder")]:
            del sys.modules[name]
    os.environ.clear()
    os.environ.update(environment)
    with log.open("w") as output:
        for stream in (1, 2):
            os.dup2(output.fileno(), stream)
    sys.argv = ["snakemake", *arguments, "--cores", "2"]
    main()
