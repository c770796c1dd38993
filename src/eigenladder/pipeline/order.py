"""An order is all that a job is told. A run writes its orders down before it starts any job.

So a job on a cluster does what was submitted, whatever has become of the study since. Its digest
is in the name of a stored file, and in the log of a job whose files have fixed names.
"""

import importlib
import json
from collections.abc import Iterable
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from eigenladder.errors import EigenladderError
from eigenladder.pipeline.fingerprint import code_digest, digest, file_digest

FOLDER = Path(".snakemake/eigenladder")


@dataclass(frozen=True)
class Needs:
    megabytes: int = 0
    minutes: int = 0
    threads: int = 1  # that it can put to use
    factorises: bool = False
    ranks: int = 1
    most_megabytes: float | None = None  # at which a job that decides its own size must stop

    def threads_among(self, cores: int) -> int:
        """Two factorisations side by side end sooner than one after the other on two threads."""
        return max(min(self.threads, cores // 2 if self.factorises else cores), 1)


@dataclass(frozen=True)
class Order:
    modules: list[str]  # the job's own, then those that it loads by name
    settings: dict[str, Any]
    inputs: list[str]  # stored files
    code: str
    files: dict[str, str]  # other files that it reads, with their digests
    needs: Needs

    @classmethod
    def of(
        cls,
        job: str,
        settings: dict[str, Any],
        inputs: Iterable[str] = (),
        *,
        loads: Iterable[str] = (),
        files: Iterable[Path] = (),
        needs: Needs | None = None,
    ) -> "Order":
        modules = [f"pipeline.jobs.{job}", *loads]
        digests = {str(path): file_digest(path) for path in files}
        return cls(
            modules, settings, list(inputs), code_digest(*modules), digests, needs or Needs()
        )

    @cached_property
    def digest(self) -> str:
        names = [Path(path).name for path in self.inputs]
        return digest([self.settings, names, self.code, list(self.files.values())])

    @property
    def receipt(self) -> str:
        """The line that its log has once it is fulfilled."""
        return f"fulfilled: {self.digest}"

    def is_fulfilled(self, log: Path) -> bool:
        return log.is_file() and self.receipt in log.read_text("utf-8", "replace").splitlines()

    def carry_out(self, output: Path, threads: int) -> None:
        importlib.import_module(f"eigenladder.{self.modules[0]}").run(self, output, threads)

    def submit(self, output: str) -> None:
        path, text = FOLDER / f"{output}.json", json.dumps(asdict(self))
        if not (path.is_file() and path.read_text() == text):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)

    @classmethod
    def submitted(cls, output: str) -> "Order":
        try:
            fields = json.loads((FOLDER / f"{output}.json").read_text())
        except (OSError, ValueError):
            raise EigenladderError(
                f"{output}: config/config.yaml or the folder .snakemake has changed since this job "
                "was submitted. Run again."
            ) from None
        return cls.from_data(fields)

    @classmethod
    def from_data(cls, fields: dict[str, Any]) -> "Order":
        return cls(**fields | {"needs": Needs(**fields["needs"])})
