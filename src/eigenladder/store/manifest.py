"""A manifest says what a target consists of, and where each of its stored files is."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from pydantic import ConfigDict

from eigenladder.errors import SolverError
from eigenladder.store.archives import require_known_version
from eigenladder.store.migrations import study_from_format_2
from eigenladder.store.records import read_json
from eigenladder.study.keys import Model, validate
from eigenladder.study.ladder_kinds import Chooser, Refinement
from eigenladder.study.parameters import Layout, Point


class StoredStep(Model):
    path: str
    scheme: str
    level: int
    coarse: int | None = None  # as in a `Step`
    unknowns: float  # estimated
    reported: bool  # or only needed to start another step


class Member(Model):
    """One study of a target."""

    name: str
    case: str
    label: str  # of the case
    aside: bool
    point: Point | None = None  # the values of its parameters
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
    bounds: list[str] = []

    # An adaptive study's steps are known only once the file `ladder` is written, which lists them.
    ladder: str | None = None
    degrees: list[int] | None = None  # of each level

    # The file `review` lists a uniform study's estimates, or the adaptive ladder that replaces it.
    review: str | None = None
    estimates: dict[str, list[float]] = {}  # for the steps on the last level, by their titles
    mesh_by: Chooser = Chooser.USER

    @property
    def refinement(self) -> Refinement:
        return Refinement.of(self.settings)

    @property
    def solves(self) -> list[str]:
        """Return the files of the study's steps and bounds."""
        return [*(step.path for step in self.steps), *self.bounds]

    @property
    def certificate_name(self) -> str:
        """Return the name of the study's file among the certificates of a paper."""
        return f"{self.name.replace('/', '-')}.json"

    def as_run(self) -> "Member":
        """Return the study with what its adaptive ladder or its review has listed filled in."""
        if (path := self.ladder or self.review) is None:
            return self
        listed = read_json(Path(path))
        require_known_version(Path(path), listed.pop("version"))
        listed.pop("megabytes", None)  # which only decides whether the job runs again
        listed["notes"] = self.notes + listed["notes"]
        if settings := listed.get("settings"):  # an adapted mesh has replaced the default one
            settings |= {key: self.settings[key] for key in self.settings.keys() & {"reference"}}
            listed |= {
                "cells": None,
                "element": f"{settings['element']}{settings.get('degree', '')}",
            }
        return Member.model_validate(dict(self) | listed)

    def finest(self, max_unknowns: float = float("inf"), scheme: str | None = None) -> StoredStep:
        """Return the finest step of at most `max_unknowns`, preferring one that is reported.

        The scheme is by default the study's first. If no step is so small, return the first step.
        """
        scheme = scheme or self.settings["schemes"][0]
        steps = [step for step in self.steps if step.scheme == scheme] or self.steps
        small = [step for step in steps if step.unknowns <= max_unknowns]
        return (
            max(small, key=lambda step: (step.reported, step.level, step.coarse or 0))
            if small
            else steps[0]
        )


class Manifest(Model):
    model_config = ConfigDict(extra="ignore")  # format 1 also held a paper's description

    version: int = 1
    name: str
    complete: bool  # False at a scale that drops the fine levels
    members: list[Member]
    title: str | None = None  # of a study, as is the description
    description: str | None = None

    # Only a sweep has these. Its members are its points, and each batch lists those that failed.
    layout: Layout | None = None
    batches: list[str] = []
    failures: list[str] = []

    @property
    def text(self) -> str:
        return self.model_dump_json(exclude_none=True, indent=1)

    @classmethod
    def read(cls, path: Path) -> "Manifest":
        """Read a manifest of this or any earlier format."""
        data = read_json(path)
        if data.get("version", 1) < 3:
            with suppress(KeyError, TypeError):  # a damaged one is refused below
                data["members"] = list(map(study_from_format_2, data["members"]))
        return validate(cls, data)

    def member(self, name: str) -> Member:
        return next(member for member in self.members if member.name == name)

    @property
    def cases(self) -> dict[str, Member]:
        """Return the first study of each case, by the case's name."""
        firsts: dict[str, Member] = {}
        for member in self.members:
            firsts.setdefault(member.case, member)
        return firsts

    @property
    def has_certificates(self) -> bool:
        """Tell whether certificates are written. A sweep keeps them in its stored files instead."""
        return not self.layout and any(member.settings.get("bounds") for member in self.members)

    @property
    def stored_files(self) -> list[str]:
        paths = (path for m in self.members for path in [*m.meshes, *m.solves, m.ladder, m.review])
        return [path for path in dict.fromkeys(paths) if path]

    @property
    def sample(self) -> "Manifest":
        """Return the part that is shown in detail: a sweep's first point, or else everything."""
        return self.model_copy(update={"members": self.members[:1]}) if self.layout else self

    def as_run(self) -> "Manifest":
        """Return a copy with the steps that adaptive studies have taken, and no failed points."""
        failed = {k: v for path in self.batches for k, v in read_json(Path(path))["failed"].items()}
        members = [member.as_run() for member in self.members if member.name not in failed]
        failures = [*self.failures, *failed.values()]
        if not members:
            raise SolverError(f"{self.name}: every point failed. {failures[0]}")
        return self.model_copy(update={"members": members, "failures": failures})

    def moved_to(self, folder: Path) -> "Manifest":
        """Return a copy whose paths lie in `folder`.

        The stored paths start at the project, which may have moved, or not be the current folder.
        """

        def moved(path: str) -> str:
            return str(folder / re.split(r"/(?=(?:meshes|solves/[\w-]+)/[^/]+$)", path)[-1])

        members = [
            member.model_copy(
                update={
                    "ladder": member.ladder and moved(member.ladder),
                    "review": member.review and moved(member.review),
                    "meshes": list(map(moved, member.meshes)),
                    "bounds": list(map(moved, member.bounds)),
                    "steps": [s.model_copy(update={"path": moved(s.path)}) for s in member.steps],
                }
            )
            for member in self.members
        ]
        return self.model_copy(update={"members": members})
