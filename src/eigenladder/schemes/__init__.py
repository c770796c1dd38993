"""Ways to get eigenpairs from a hierarchy of pencils. Each module here defines one `SCHEME`.

A scheme is a step: it solves on one level, from at most one earlier result. So the workflow
can run each step as a job, and one more level costs one more job.
"""

import importlib
import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from eigenladder.linalg import shifted_solver
from eigenladder.linalg.eigen.slicing import Places
from eigenladder.linalg.matrix_hierarchy import MatrixHierarchy, ResultSpace, Trait
from eigenladder.linalg.modes import Modes
from eigenladder.linalg.pencil import Pencil
from eigenladder.machine.user_code import UserCode


class Step(NamedTuple):
    """The name of one solve: a scheme on a level."""

    scheme: str
    level: int
    coarse: int | None = None  # only if the study starts the scheme from several levels

    @property
    def kind(self) -> str:
        """Return the name that, with the level, identifies the step's file."""
        return self.scheme if self.coarse is None else f"{self.scheme}_from_{self.coarse}"

    def __str__(self) -> str:
        start = "" if self.coarse is None else f" from level {self.coarse}"
        return f"{self.scheme} on level {self.level}{start}"


@dataclass(frozen=True)
class Task:
    """The request that one step is to meet. A field that its scheme does not read is None."""

    level: int
    count: int  # of eigenvalues
    coarse: int | None = None  # the coarse level, for a scheme with `above_coarse`
    start_level: int | None = None  # that of the modes which it starts from
    tolerance: float | None = None  # for a scheme that `iterates`, or an adaptive ladder's solve
    ranks: int | None = None  # for a scheme that `distributes`
    is_measured: bool = False  # its distance from the level's exact eigenpairs is to be measured
    may_start_higher: bool = False  # we chose `coarse`, and raise it where it is too low
    is_sliced: bool = False  # the spectrum is computed in slices, for a scheme with `slicing`
    estimates: bool = False  # slices that cannot keep their vectors estimate their errors
    share: tuple[int, int] | None = None  # only the kth of n parts of those slices, from 0
    guards: int = 0  # how many of the `count` are not wanted, and need not be exact
    code: UserCode | None = None  # of a user's scheme


class Slicing(NamedTuple):
    """A scheme's way to find the modes at some places of a symmetric pencil's spectrum."""

    # The modes come with their `index`, and with the rest of a cluster at either end.
    solve: Callable[[Pencil, Places, Task], Modes]
    size: int  # of a slice, in eigenvalues


@dataclass(frozen=True)
class Scheme:
    """A way to take one step. Only `solve` and `start` must be given."""

    # Given the matrices, the task and the modes of the step that it starts from, if any, it returns
    # at least `task.count` eigenpairs on `task.level`, in rising order and B-normalised.
    solve: Callable[[MatrixHierarchy, Task, Modes | None], Modes]

    # Given the level, the coarse level and the study's previous level, it returns the step to
    # start from, or None.
    start: Callable[[int, int, int], Step | None]

    needs: Trait = Trait.NONE  # of the discretisation

    # The first result is so many levels above the coarse one. None means that this plays no part.
    above_coarse: int | None = None
    space: ResultSpace = ResultSpace.OF_LEVEL  # in which its eigenvectors lie
    factorises: bool = True  # on the level that it solves on
    cycles: bool = False  # it does not factorise where `MatrixHierarchy.multigrid_pays`
    iterates: bool = False  # it obeys `Task.tolerance`
    slicing: Slicing | None = None
    lowest_only: bool = False  # it cannot find the values `near` a target
    # A scheme that obeys `Task.ranks` is given those here, and raises StudyError if it cannot run.
    distributes: Callable[[int], object] | None = None
    # Given the level's pencil, it loads the code that should not count as solve time.
    warm_up: Callable[[Pencil], object] = shifted_solver.warm_up

    @property
    def interpolates(self) -> bool:
        return self.space is ResultSpace.INTERPOLATED

    @property
    def corrects(self) -> bool:
        """Tell whether it follows the modes of a coarse level, and so can find no others."""
        return self.above_coarse is not None and not self.iterates

    def order(self, element_order: int) -> int:
        """Return the order of its eigenvalue error for smooth modes, or 0 if the element's is 0."""
        if self.space is ResultSpace.NEXT_DEGREE and element_order:
            return element_order + 2
        return 2 * element_order if self.interpolates else element_order


@cache
def names() -> list[str]:
    """Return the names of the built-in schemes."""
    return [module.name for module in pkgutil.iter_modules(__path__) if not module.ispkg]


def module_of(name: str) -> str:
    """Return the full name of the module that implements a built-in or a user's scheme."""
    return f"{__name__}.{name if name in names() else 'users'}"


def load(name: str, code: UserCode | None = None) -> Scheme:
    """Return a built-in scheme, or else a user's, which needs its code only for a step."""
    module = importlib.import_module(module_of(name))
    scheme: Scheme = module.SCHEME if name in names() else module.scheme_of(name, code)
    return scheme


def chained(name: str) -> Callable[[int, int, int], Step | None]:
    """Return a `Scheme.start` that continues from the scheme's result on the previous level.

    The chain begins with a direct solve on the coarse level.
    """

    def start(level: int, coarse: int, previous: int) -> Step:
        return Step(name, previous) if previous > coarse else Step("direct", min(level, coarse))

    return start
