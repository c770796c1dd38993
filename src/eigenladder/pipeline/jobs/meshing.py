"""The job that makes one level of the mesh ladder."""

from pathlib import Path

from eigenladder.mesh.refinement import refine
from eigenladder.pipeline.order import Order
from eigenladder.store.meshes import load_mesh, save_mesh
from eigenladder.study.domains import select_domain
from eigenladder.study.recipe import Recipe


def run(order: Order, output: Path, _threads: int) -> None:
    if order.inputs:
        save_mesh(output, refine(load_mesh(Path(order.inputs[0]))))
    else:
        recipe = Recipe(**order.settings["recipe"])
        save_mesh(output, recipe.mesh(select_domain(order.settings["domain"])))
