"""The job that climbs an adaptive ladder. Each step is stored as soon as it is done.

The steps' names do not depend on the accuracy. So a killed job resumes, and a request for more
digits goes on from where the last one ended.
"""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from eigenladder.mesh.simplices import Mesh
from eigenladder.pipeline.order import Order
from eigenladder.pipeline.provenance import provenance
from eigenladder.schemes import Step
from eigenladder.solving.adaptive.climbing import AdaptiveSchedule
from eigenladder.solving.method import Method
from eigenladder.solving.result import Result
from eigenladder.solving.schedule import Run, Store
from eigenladder.store.archives import FORMAT_VERSION
from eigenladder.store.meshes import load_mesh, save_mesh
from eigenladder.store.opening import stored_problem
from eigenladder.store.records import write_json
from eigenladder.store.results import load_result, save_result


class _Files(Store):
    def __init__(self, order: Order, output: Path, threads: int) -> None:
        self.folder, self.digests = output.parent, order.settings["digests"]
        self.record = provenance(order, threads)

    def mesh_path(self, level: int) -> Path:
        return self.folder.parents[1] / f"meshes/adaptive-{level}.{self.digests['direct']}.npz"

    def result_path(self, step: Step) -> Path:
        return self.folder / f"{step.scheme}-{step.level}.{self.digests[step.scheme]}.npz"

    def adapted_mesh(self, level: int, mesh: Mesh) -> Mesh:
        if (path := self.mesh_path(level)).exists():
            return load_mesh(path)
        save_mesh(path, mesh)
        return mesh

    def result(self, step: Step, solve: Callable[[], Result]) -> Result:
        if (path := self.result_path(step)).exists():
            return load_result(path)
        save_result(path, result := replace(solve(), provenance=self.record))
        return result


def run(order: Order, output: Path, threads: int) -> None:
    settings, files = order.settings, _Files(order, output, threads)
    method = Method(
        settings["study"]["element"], settings["degree"], tuple(settings["study"]["schemes"])
    )
    accuracy, megabytes = settings["study"]["accuracy"], order.needs.most_megabytes
    schedule = AdaptiveSchedule(method, accuracy, megabytes, settings["max_unknowns"])
    problem = stored_problem(settings["study"], order.inputs, [method.degree])
    outcome = schedule.run(problem, Run(files, threads))
    steps = [
        {
            "path": str(files.result_path(step)),
            **step._asdict(),
            "unknowns": result.unknowns,
            "reported": step in outcome.reported,
        }
        for step, result in outcome.results.items()
    ]
    degrees = list(outcome.problem.degrees)
    meshes = [str(files.mesh_path(level)) for level in range(len(degrees))]
    taken = {"meshes": meshes, "degrees": degrees, "steps": steps, "notes": outcome.notes}
    write_json(output, {"version": FORMAT_VERSION, **taken})
