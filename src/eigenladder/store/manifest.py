"""What a target consists of, with the place of each of its stored files."""

import re
from functools import cached_property
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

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
    model_config = ConfigDict(extra="ignore")  # format 1 also held a paper's description

    version: int = 1
    name: str
    complete: bool  # False at a scale that drops the fine levels
    members: list[Member]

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

    def moved_to(self, folder: Path) -> "Manifest":
        """The paths start at the project, which may be elsewhere now, or not the current folder."""

        def moved(path: str) -> str:
            return str(folder / re.split(r"/(?=(?:meshes|solves/\w+)/[^/]+$)", path)[-1])

        members = [
            member.model_copy(
                update={
                    "meshes": list(map(moved, member.meshes)),
                    "steps": [s.model_copy(update={"path": moved(s.path)}) for s in member.steps],
                }
            )
            for member in self.members
        ]
        return self.model_copy(update={"members": members})
