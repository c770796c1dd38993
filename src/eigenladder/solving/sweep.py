"""Plan every point of a study's parameters. A point that is refused holds up no other."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from eigenladder.errors import StudyError, point_failure
from eigenladder.solving.plan import Plan, make_plan
from eigenladder.solving.study_input import load_study
from eigenladder.study.domains.base import Domain
from eigenladder.study.parameters import Point, describe, layout_of, points_of


class Sweep:
    """A sweep plans the points of a study's `data`, whose files lie in `folder`.

    `megabytes` and `max_unknowns` are the limits that `make_plan` takes.
    """

    def __init__(
        self,
        data: Mapping[str, Any],
        folder: Path,
        megabytes: float | None = None,
        max_unknowns: float | None = None,
    ) -> None:
        self.points = points_of(data)
        self.layout = layout_of(data, self.points)
        self._data, self._folder, self._limits = data, folder, (megabytes, max_unknowns)
        self._domains: dict[str, Domain] = {}  # so that points on one domain share its mesh

    def plan(self, point: Point) -> Plan:
        study = load_study(self._data, self._folder, point)
        domain = self._domains.setdefault(
            f"{study.domain.model_dump_json()} {study.domain.resolution}", study.domain
        )
        return make_plan(study.model_copy(update={"domain": domain}), *self._limits)

    def plans(self, refused: list[str]) -> Iterator[tuple[Point, Plan]]:
        """Yield each point with its plan, and add a message to `refused` for each that has none.

        If every point is refused, raise the first one's StudyError in the end.
        """
        first = None
        for point in self.points:
            try:
                yield point, self.plan(point)
            except StudyError as error:
                first = first or error
                refused.append(point_failure(describe(point), error))
        if first is not None and len(refused) == len(self.points):
            raise first
