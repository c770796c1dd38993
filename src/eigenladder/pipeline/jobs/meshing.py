"""The job that makes one level of the mesh ladder."""

from pathlib import Path
from typing import Any

from eigenladder.mesh.refinement import refine
from eigenladder.store.archives import load_mesh, save_mesh


def make_mesh(settings: dict[str, Any], inputs: list[str], output: Path) -> None:
    if inputs:
        save_mesh(output, refine(load_mesh(Path(inputs[0]))))
        return
    from eigenladder.study.domains import select_domain

    save_mesh(output, select_domain(settings["domain"]).mesh())
