"""The eigenvalue problems. Each module here defines one `PROBLEM`, named after the module."""

import importlib
import pkgutil
from typing import Any

from eigenladder.problems.common.problem import Problem


def names() -> list[str]:
    return [module.name for module in pkgutil.iter_modules(__path__) if module.name != "common"]


def module_of(name: str) -> str:
    return f"{__name__}.{name}"


def load(name: str) -> type[Problem[Any]]:
    problem: type[Problem[Any]] = importlib.import_module(module_of(name)).PROBLEM
    return problem
