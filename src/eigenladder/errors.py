"""The failures that users are meant to read: each says what is wrong and how to mend it."""

import difflib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class EigenladderError(Exception):
    """Base of every failure that is reported without a traceback."""


class StudyError(EigenladderError, ValueError):
    """A study, or a file that it names, cannot be used."""


class SolverError(EigenladderError, RuntimeError):
    """A solver has not converged, or its result cannot be trusted."""


class VerificationError(SolverError):
    """The inertia does not confirm a result that `verify` was to check."""


class SensitivityError(SolverError):
    """The eigenvalues are so ill-conditioned that no level so far is worth reporting."""


class StorageError(EigenladderError):
    """A stored result cannot be read or written."""


class StudyWarning(UserWarning):
    """A result was computed, but needs a second look."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Prefix any failure raised inside with the file or key that it concerns."""
    try:
        yield
    except EigenladderError as error:
        lines = (f"{place}: {line}" for line in str(error).splitlines())
        raise type(error)("\n".join(lines)) from None


def suggestion(given: str, choices: Iterable[str]) -> str:
    """The mend for a misspelt word."""
    options = list(choices)
    close = difflib.get_close_matches(given.lower(), options, n=1)
    guess = f"Did you mean '{close[0]}'? " if close else ""
    return f"{guess}Choose from: {', '.join(options)}."


# What ends one point of a sweep, and no other.
POINT_FAILURES = (StudyError, SolverError, MemoryError)


def point_failure(point: str, error: Exception) -> str:
    return f"The point {point} failed: {str(error) or 'out of memory'}"
