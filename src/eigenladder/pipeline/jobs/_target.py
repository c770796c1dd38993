"""What the jobs that report on a whole target are told."""

from eigenladder.papers.paper import Paper
from eigenladder.pipeline.order import Order
from eigenladder.store.manifest import Manifest


def target_of(order: Order) -> tuple[Manifest, Paper | None]:
    paper = order.settings["paper"]
    return Manifest.model_validate(
        order.settings["manifest"]
    ).as_run(), paper and Paper.model_validate(paper)
