"""The job that runs one scheme on one level, from stored meshes and eigenpairs."""

from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from eigenladder import problems
from eigenladder.problems._base import Problem
from eigenladder.schemes import Task
from eigenladder.solving.defaults import parse_study
from eigenladder.solving.provenance import provenance
from eigenladder.solving.step import run_step
from eigenladder.store.archives import load_mesh, load_result, save_result


def stored_problem(settings: dict[str, Any], meshes: list[str]) -> Problem[Any]:
    study = parse_study(settings)
    ladder = cache(lambda level: load_mesh(Path(meshes[level])))
    return problems.load(study.problem)(study, settings["element"], settings["degree"], ladder)


def solve_step(settings: dict[str, Any], inputs: list[str], output: Path, threads: int) -> None:
    """`inputs` are the meshes from level 0 on, then the result to start from, if there is one."""
    task = Task(**settings["task"])
    start = None if task.start_level is None else load_result(Path(inputs[-1]))
    result = run_step(
        stored_problem(settings["study"], inputs), settings["scheme"], task, start, threads
    )
    record = provenance(settings["study"], threads) | {"task": settings["task"]}
    save_result(output, replace(result, provenance=record))
