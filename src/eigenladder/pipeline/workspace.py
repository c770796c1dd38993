"""The papers and studies of a project folder. Each is planned only when it is asked for."""

import re
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import PositiveFloat

from eigenladder.errors import EigenladderError, located
from eigenladder.pipeline.fingerprint import digest
from eigenladder.pipeline.target import Limits, StoredJob, plan_target
from eigenladder.store.manifest import Manifest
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
    def __init__(self, config: Mapping[str, Any], on_cluster: bool) -> None:
        with located("config/config.yaml or --config"):
            self.config = validate(Config, config)
        self.root = "results/quick" if self.config.scale == "quick" else "results"
        # A login node's memory says nothing of the compute nodes'.
        gigabytes = self.config.memory_gb or (float("inf") if on_cluster else None)
        self._limits = Limits(*_SIZES[self.config.scale], gigabytes and 1e3 * gigabytes)
        self.sources: dict[str, Path] = {}
        self.misnamed: list[str] = []
        self._planned: dict[str, tuple[Manifest, dict[str, StoredJob]] | str] = {}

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

    def error(self, name: str) -> str | None:
        """Why the target cannot run, if it cannot."""
        planned = self._plan(name)
        return planned if isinstance(planned, str) else None

    def manifest(self, name: str) -> Manifest:
        return self._sound(name)[0]

    def manifest_file(self, name: str) -> str:
        return f"{self.root}/{name}/manifest.{digest(self.manifest(name).text)}.json"

    def job(self, name: str, path: str) -> StoredJob:
        return self._sound(name)[1][path]

    def requested(self) -> list[str]:
        """The sound targets that this run has asked for."""
        return [name for name in self.sources if name in self._planned and not self.error(name)]

    def remove_superseded(self) -> None:
        """Delete stored files and logs that a newer one of the same scheme and level replaces."""
        for name in self.requested():
            current = [*map(Path, self.manifest(name).stored_files), Path(self.manifest_file(name))]
            made = {path.name.split(".")[0] for path in current if path.exists()}
            stems = {path.stem for path in current}
            for pattern in ("manifest.*.json", "meshes/*.npz", "solves/*/*.npz", "logs/**/*.*.log"):
                for path in Path(self.root, name).glob(pattern):
                    if path.name.split(".")[0] in made and path.stem not in stems:
                        path.unlink()

    def _plan(self, name: str) -> tuple[Manifest, dict[str, StoredJob]] | str:
        if name not in self._planned:
            try:
                self._planned[name] = plan_target(
                    self.sources[name], self.is_paper(name), f"{self.root}/{name}", self._limits
                )
            except EigenladderError as error:
                self._planned[name] = str(error)
        return self._planned[name]

    def _sound(self, name: str) -> tuple[Manifest, dict[str, StoredJob]]:
        planned = self._plan(name)
        if isinstance(planned, str):
            raise EigenladderError(planned)
        return planned


def _yaml_files(folder: str) -> list[Path]:
    paths = Path(folder).glob("[!.]*")
    return sorted(path for path in paths if path.suffix.lower() in (".yaml", ".yml"))
