"""The two halves of running a study: a schedule knows its steps, and a store keeps them.

`eigenladder solve` runs a schedule against a store that keeps nothing. A job of the workflow that
takes many steps runs it against one that keeps files, and so finds those of an earlier run again.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from importlib import import_module
from typing import NamedTuple, Self

from eigenladder.arrays import Array
from eigenladder.bounds.certificate import Certificate
from eigenladder.errors import StudyError
from eigenladder.linalg.modes import Modes
from eigenladder.mesh.simplices import Mesh
from eigenladder.problems.common.hierarchy import Hierarchy
from eigenladder.schemes import Step
from eigenladder.solving.result import Bounds, Result
from eigenladder.study.ladder_kinds import Chooser

# These modules are loaded by name, so that a study without bounds does not rest on the checker or
# on FLINT, and no solve of a sweep rests on the error estimates.
BOUNDING = "eigenladder.solving.bounds_step"
REVIEW = "eigenladder.solving.estimation.review"

# We answer for this relative error on a mesh that we chose, as docs/estimates.md promises. It is a
# judgement: a smaller one would have most default meshes adapted, and a larger one says little.
THREE_DIGITS = 1e-3


def run_bounds(
    hierarchy: Hierarchy, level: int, thread_count: int, known: Modes | None = None
) -> Bounds:
    """Call the function of this name in `BOUNDING`."""
    return import_module(BOUNDING).run_bounds(hierarchy, level, thread_count, known)


class Store:
    """A store is where the steps of a schedule go. This one keeps nothing, so all are computed."""

    def adapted_mesh(self, level: int, mesh: Mesh) -> Mesh:
        """Take an adaptive ladder's next mesh, and return the one that is kept for this level."""
        return mesh

    def depend_on_request(self, level: int) -> None:
        """Take note that from this level on, the meshes and steps serve one accuracy alone."""

    def result(self, step: Step, solve: Callable[[], Result]) -> Result:
        """Return the kept result of this step, or else call `solve` and keep what it gives."""
        return solve()

    def bounds(self, level: int, enclose: Callable[[], Bounds]) -> Bounds:
        """Return the kept bounds of this level, or else call `enclose` and keep what it gives."""
        return enclose()


@dataclass(frozen=True)
class Review:
    """This holds what `solving.estimation.review` is told about a uniform ladder."""

    mesh_by: Chooser
    why_no_remedy: str | None = None  # if the mesh is ours, but cannot be adapted
    obstacle: str | None = None  # why the next degree is out of reach, if it is


class MemoryRange(NamedTuple):
    """Between these limits on memory, in megabytes, a schedule takes the same steps."""

    needed: float = 0  # by the largest step that it took
    next_level: float | None = None  # what the step needs that it had to leave out, if any


@dataclass(frozen=True)
class Outcome:
    """An outcome holds all results of one study, just computed or opened from its files."""

    hierarchy: Hierarchy  # on the meshes that were used
    results: dict[Step, Result]
    reported: list[Step]  # those that the study asks for
    bounds: dict[int, Bounds]  # by level
    notes: list[str]
    memory: MemoryRange = field(default=MemoryRange(), kw_only=True)
    # The review of a uniform ladder has found these errors for the values of its last level.
    estimates: dict[Step, Array] = field(default_factory=dict, kw_only=True)

    def with_vectors(self, step: Step) -> Result:
        """Return a step's result with its eigenvectors, which `results` may lack."""
        return self.results[step]

    def certificate(self) -> Certificate:
        """Return the certificate of the last level's bounds, or raise StudyError if it has none."""
        if (found := self._last_bounds().certificate if self.bounds else None) is None:
            raise StudyError("there is no certificate. Solve the study again, with `bounds: true`.")
        return found

    def _last_bounds(self) -> Bounds:
        return self.bounds[max(self.bounds)]


def reviewed(
    outcome: Outcome, review: Review, remedy: Callable[[], Outcome] | None, thread_count: int
) -> Outcome:
    """Call the function of this name in `REVIEW`."""
    return import_module(REVIEW).reviewed(outcome, review, remedy, thread_count)


def _show_nothing(doing: str, share: float) -> None:
    pass


@dataclass(frozen=True)
class Run:
    """A run says where and how a schedule is carried out."""

    store: Store
    threads: int
    # This is called before each step, with its name and the share of the work that is done.
    show: Callable[[str, float], None] = _show_nothing


class Schedule:
    """A schedule knows which steps a study takes.

    A subclass is a dataclass of JSON data, so that it can be sent to a job.
    """

    @property
    def finest_uniform_level(self) -> int:
        """Return the last uniform mesh that it reads. One that adapts reads only level 0."""
        return 0

    def run(self, hierarchy: Hierarchy, run: Run) -> Outcome:
        """Take every step, starting from this hierarchy, and pass each through `run.store`."""
        raise NotImplementedError


class OpenSchedule(Schedule):
    """Such a schedule finds its steps only as it runs, and ends before one that is too large."""

    megabytes: float | None
    max_unknowns: float | None

    def steering(self, hierarchy: Hierarchy) -> dict[str, bool]:
        """Return what the other schemes and the bounds change in its meshes and direct solves."""
        return {}

    def without_memory_limit(self) -> Self:
        """Return the same schedule for a machine of any size."""
        return replace(self, megabytes=None)  # type: ignore[type-var]
