"""The papers and studies of a project folder. Each is planned only when it is asked for."""

import re
from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import PositiveFloat

from eigenladder.errors import EigenladderError, located, suggestion
from eigenladder.pipeline.order import Order
from eigenladder.pipeline.target import Limits, Target, plan_target
from eigenladder.report.html import template_files
from eigenladder.study.keys import Lower, Model, validate

NAME_PATTERN = r"\w[\w.+ -]*"

# The most unknowns at each scale, and the most for a job that is not worth submitting. The quick
# scale submits its largest jobs, so that it can try out a cluster profile.
_SIZES = {"full": (None, 100_000), "quick": (10_000, 6_000)}


class Config(Model):
    """config/config.yaml, and `--config`."""

    scale: Annotated[Literal["full", "quick"], Lower] = "full"
    memory_gb: PositiveFloat | None = None


class Workspace:
    def __init__(self, config: Mapping[str, Any], megabytes: Callable[[], float]) -> None:
        """`megabytes` gives the memory at hand, which is known only once planning begins."""
        with located("config/config.yaml or --config"):
            self.config = validate(Config, config)
        self.root = "results/quick" if self.config.scale == "quick" else "results"
        self.sources: dict[str, Path] = {}
        self.misnamed: list[str] = []
        self._megabytes = megabytes
        self._planned: dict[str, Target | str] = {}

    def discover(self, reserved: Collection[str]) -> None:
        """`reserved` are the names of the rules."""
        for path in [*_yaml_files("config/papers"), *_yaml_files("config/studies")]:
            if path.stem in {*reserved, *self.sources, "quick", "logs", "everything"}:
                self.misnamed.append(f"{path}: the name '{path.stem}' is taken. Rename the file.")
            elif not re.fullmatch(NAME_PATTERN, path.stem):
                self.misnamed.append(
                    f"{path}: use only letters, digits, spaces and _ . + - in its name."
                )
            else:
                self.sources[path.stem] = path

    def is_paper(self, name: str) -> bool:
        return self.sources[name].parent.name == "papers"

    def plan(self, name: str) -> Target | str:
        """The target, or why it cannot run."""
        if name not in self._planned:
            limits = Limits(*_SIZES[self.config.scale], self._megabytes())
            try:
                self._planned[name] = plan_target(
                    self.sources[name], self.is_paper(name), f"{self.root}/{name}", limits
                )
            except EigenladderError as error:
                self._planned[name] = str(error)
        return self._planned[name]

    def requested(self) -> list[Target]:
        """The sound targets that this run has asked for."""
        planned = (self._planned.get(name) for name in self.sources)
        return [target for target in planned if isinstance(target, Target)]

    @property
    def all_requested(self) -> bool:
        return len(self._planned) == len(self.sources)

    def order(self, output: str) -> Order:
        """For the job with this first output."""
        name = output.removeprefix(f"{self.root}/").split("/")[0]
        if output == f"{self.root}/index.html":
            return self._front_page
        if name not in self.sources:
            raise EigenladderError(f"there is no study '{name}'. {suggestion(name, self.sources)}")
        target = self.plan(name)
        if isinstance(target, str):
            return Order.of("refusing", {"reason": target})
        if output not in target.orders:
            raise EigenladderError(f"{output}: the present settings do not make this file.")
        return target.orders[output]

    @cached_property
    def _front_page(self) -> Order:
        planned = [self.plan(name) for name in self.sources]
        settings = {
            "names": [target.name for target in self.requested()],
            "refused": self.misnamed + [reason for reason in planned if isinstance(reason, str)],
            "complete": self.config.scale == "full",
            "pages": [self.order(f"{t.folder}/index.html").digest for t in self.requested()],
        }
        return Order.of("indexing", settings, files=template_files())


def _yaml_files(folder: str) -> list[Path]:
    paths = Path(folder).glob("[!.]*")
    return sorted(path for path in paths if path.suffix.lower() in (".yaml", ".yml"))
