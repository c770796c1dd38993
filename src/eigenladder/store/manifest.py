"""What a target consists of, as its aggregation and report jobs need to know it."""

from functools import cached_property
from pathlib import Path
from typing import Any

from eigenladder.papers.paper import Paper
from eigenladder.store.records import read_json
from eigenladder.study.keys import Model


class StoredStep(Model):
    path: str
    scheme: str
    level: int
    unknowns: float  # estimated
    reported: bool  # or only needed to start another step


class Member(Model):
    """One study of a target."""

    name: str
    case: str
    label: str  # of the case
    aside: bool
    settings: dict[str, Any]
    element: str  # with its degree, as papers' tables name it
    cells: int | None = None  # across level 0, for a structured mesh
    order: int
    symbol: str
    equation: str
    conditions: list[str]
    notes: list[str]
    meshes: list[str]
    steps: list[StoredStep]

    def finest(self, max_unknowns: float = float("inf"), scheme: str | None = None) -> StoredStep:
        """The finest step within the size, of the scheme or else the first; reported if any is."""
        scheme = scheme or self.settings["schemes"][0]
        steps = [step for step in self.steps if step.scheme == scheme] or self.steps
        small = [step for step in steps if step.unknowns <= max_unknowns]
        return max(small, key=lambda step: (step.reported, step.level)) if small else steps[0]


class Manifest(Model):
    name: str
    complete: bool  # False at a scale that drops the fine levels
    members: list[Member]
    paper: Paper | None = None

    @classmethod
    def read(cls, path: Path) -> "Manifest":
        return cls.model_validate(read_json(path))

    @cached_property
    def text(self) -> str:
        return self.model_dump_json(exclude_none=True, indent=1)

    def member(self, name: str) -> Member:
        return next(member for member in self.members if member.name == name)

    @property
    def cases(self) -> dict[str, Member]:
        """The first study of each case."""
        firsts: dict[str, Member] = {}
        for member in self.members:
            firsts.setdefault(member.case, member)
        return firsts

    @property
    def stored_files(self) -> list[str]:
        paths = (p for m in self.members for p in [*m.meshes, *(step.path for step in m.steps)])
        return list(dict.fromkeys(paths))
