"""What a result was made with. This is a record only: it decides no rerun."""

import platform
from importlib.metadata import version
from typing import Any

from eigenladder.pipeline.fingerprint import library_versions
from eigenladder.pipeline.order import Order


def provenance(order: Order, threads: int) -> dict[str, Any]:
    own = {"python": platform.python_version(), "eigenladder": version("eigenladder")}
    return {
        "settings": order.settings["study"],
        "versions": own | library_versions(),
        "code": order.code,
        "threads": threads,
        "task": order.settings.get("task"),
    }
