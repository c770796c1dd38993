"""Find the papers and studies of a project folder, and plan each when it is asked for."""

import re
import time
from collections.abc import Callable, Collection, Iterable, Mapping
from dataclasses import asdict, dataclass
from difflib import get_close_matches
from functools import cached_property
from math import inf
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import PositiveFloat

from eigenladder.errors import EigenladderError, StudyError, located, suggestion
from eigenladder.machine.source_digests import file_digest
from eigenladder.pipeline.planning.jobs import Jobs, Limits
from eigenladder.pipeline.planning.memo import Memo
from eigenladder.pipeline.planning.target import Target
from eigenladder.pipeline.receipts import Report
from eigenladder.pipeline.spec import Spec
from eigenladder.study.keys import Lower, Model, validate

NAME_PATTERN = r"\w[\w.+ -]*"

# Each scale has a limit on the unknowns, and a size up to which a solve is not submitted to a
# cluster. All are judgements. A higher limit makes the quick scale slower, and a lower one reaches
# fewer printed values. A larger size burdens the login node, and a smaller one queues jobs that
# take seconds. The quick scale submits its largest jobs, so that it can try out a cluster profile.
_SIZES = {"full": (None, 100_000), "quick": (10_000, 6_000)}

# A key is a misspelling of ours from this value of difflib's ratio on. It is chosen to catch
# `sacle` and `mem_gb`, and to let a project have keys such as `sample` or `scaling`.
_NEAR_MISS = 0.75


class Config(Model):
    """config/config.yaml, and `--config`."""

    scale: Annotated[Literal["full", "quick"], Lower] = "full"
    memory_gb: PositiveFloat | None = None

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Config":
        """Leave out the keys of a project's other rules, but refuse a near miss of one of ours."""
        names = list(cls.model_fields)
        ours = {
            key: value
            for key, value in given.items()
            if get_close_matches(str(key).lower(), names, cutoff=_NEAR_MISS)
        }
        return validate(cls, ours)


@dataclass(frozen=True)
class Refusal:
    """This takes the place of a target that cannot run."""

    reason: str


class Workspace:
    def __init__(
        self,
        config: Mapping[str, Any],
        megabytes: Callable[[], float] = lambda: inf,
        environment: str | None = None,
    ) -> None:
        """Read the configuration. No study is read until it is planned.

        `megabytes` gives the memory at hand, which is known only once planning begins.
        `environment` is a digest of the software that Snakemake deploys for the jobs, if it does.
        """
        with located("config/config.yaml or --config"):
            self.config = Config.of(config)
        self.root = "results/quick" if self.config.scale == "quick" else "results"
        self.sources: dict[str, Path] = {}
        self.misnamed: list[str] = []
        self.planned: dict[str, Target | Refusal] = {}
        self._megabytes, self._environment = megabytes, environment
        self._memo = Memo()

    def discover(self, reserved: Collection[str]) -> None:
        """Fill `sources` and `misnamed`. No target may have a `reserved` name, such as a rule's."""
        for path in [*_yaml_files("config/papers"), *_yaml_files("config/studies")]:
            if path.stem in {*reserved, *self.sources, "quick", "logs", "everything"}:
                self.misnamed.append(f"{path}: the name '{path.stem}' is taken. Rename the file.")
            elif not re.fullmatch(NAME_PATTERN, path.stem):
                self.misnamed.append(
                    f"{path}: use only letters, digits, spaces and _ . + - in its name."
                )
            else:
                self.sources[path.stem] = path

    def plan(self, name: str) -> Target | Refusal:
        """Return the named target, which is planned at most once in a run."""
        if name not in self.sources:
            raise StudyError(f"there is no study '{name}'. {suggestion(name, self.sources)}")
        if name not in self.planned:
            self.planned[name] = self.present(name)
        return self.planned[name]

    def present(self, name: str) -> Target | Refusal:
        """Return the plan of a target as its files are now, which may be after an edit."""
        source, jobs = self.sources[name], self._jobs(f"{self.root}/{name}")
        key = [str(source), jobs.folder, asdict(jobs.limits), jobs.environment]
        kept = self._memo.recall(Target, key)
        if kept and all(file_digest(path) == known for path, known in kept.sources.items()):
            return kept

        from eigenladder.pipeline.planning.planner import plan_paper, plan_study  # which is slow

        started = time.time()
        try:
            target = (plan_paper if source.parent.name == "papers" else plan_study)(source, jobs)
        except EigenladderError as error:
            return Refusal(str(error))
        # A refused point may lack a file, which is then not among the sources.
        if not target.manifest.failures and not _changed_since(started, target.sources):
            self._memo.keep(key, target)
        return target

    def requested(self) -> list[Target]:
        """Return the targets that have been asked for and were not refused."""
        planned = (self.planned.get(name) for name in self.sources)
        return [target for target in planned if isinstance(target, Target)]

    @cached_property
    def front_page(self) -> Spec:
        """Plan every target, and return the spec of the page that links to them all."""
        planned = [self.plan(name) for name in self.sources]
        settings: dict[str, Any] = {
            "refused": self.misnamed + [p.reason for p in planned if isinstance(p, Refusal)],
            "complete": self.config.scale == "full",
            "after": [target.reports[Report.PAGE].digest for target in self.requested()],
        }
        inputs = {"summaries": [f"{target.folder}/summary.json" for target in self.requested()]}
        jobs = self._jobs(self.root)
        key = [self.root, jobs.environment]
        kept = self._memo.recall(Spec, key)
        if kept and (kept.settings, kept.inputs) == (settings, inputs):
            return kept

        from eigenladder.pipeline.running.reports import IndexSettings

        spec = jobs.spec("index", "write_index.py", IndexSettings(**settings), inputs)
        self._memo.keep(key, spec)
        return spec

    def spec_path(self, folder: str, spec: Spec) -> Path:
        """Return the path of a spec of the target in `folder`, or of the front page.

        The front page's folder of specs is hidden, so that no study's name can clash with it.
        """
        return Path(folder, ".specs" if folder == self.root else "specs", f"{spec.stem}.json")

    def _jobs(self, folder: str) -> Jobs:
        limits = Limits(*_SIZES[self.config.scale], self._megabytes())
        return Jobs(folder, limits, self._environment)


def _changed_since(moment: float, paths: Iterable[Path]) -> bool:
    return any(path.exists() and path.stat().st_ctime >= moment for path in paths)


def _yaml_files(folder: str) -> list[Path]:
    paths = Path(folder).glob("[!.]*")
    return sorted(path for path in paths if path.suffix.lower() in (".yaml", ".yml"))
