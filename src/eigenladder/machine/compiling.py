"""What the compiled kernels share. Numba compiles each on first use and keeps it on disk.

Unsigned indices spare it the test for negative ones, which would keep loops from being vectorised.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])


def kernel(function: F) -> F:
    """Compile without the GIL. Sums may be reordered, but NaN and infinity keep their meaning."""
    options = {"nogil": True, "fastmath": {"contract", "reassoc"}, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written
        return njit(**options)(function)
