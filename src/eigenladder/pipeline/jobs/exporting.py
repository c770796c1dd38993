"""The job that writes a study's eigenfunctions for ParaView."""

from pathlib import Path

from eigenladder.analysis.eigenfunctions import write_vtu
from eigenladder.pipeline.jobs.solving import stored_problem
from eigenladder.store.archives import load_result


def export_eigenfunctions(settings: dict[str, object], inputs: list[str], output: Path) -> None:
    """`inputs` are the meshes from level 0 on, then the result."""
    write_vtu(output, stored_problem(settings, inputs), load_result(Path(inputs[-1])))
