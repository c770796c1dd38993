"""Running a user's file so that its calls of NGSolve are recorded.

NGSolve passes over a name that matches nothing, and keeps no trace of it. Only the arguments of the
calls can show such a mistake. So each f(...) in the file is compiled as watched(f)(...).
"""

import ast
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple

from eigenladder.machine.code_scope import Scope
from eigenladder.machine.user_code import UserCode

_WATCHED = "__watched__"


class Call(NamedTuple):
    function: Any
    arguments: tuple[Any, ...]
    keywords: dict[str, Any]


def watched_module(code: UserCode, function: str, arguments: str) -> tuple[Any, list[Call]]:
    """Return the file as a module with this function, and the calls that loading it has made."""
    return _loaded(code, code.scope, function, arguments)


@cache
def _loaded(code: UserCode, _scope: Scope, function: str, arguments: str) -> tuple[Any, list[Call]]:
    module, tree = code.new_module(), ast.parse(code.source, code.file)
    for node in [node for node in ast.walk(tree) if isinstance(node, ast.Call)]:
        node.func = ast.Call(ast.Name(_WATCHED, ast.Load()), [node.func], [])
    calls = record_calls(module)
    code.run(module, ast.fix_missing_locations(tree), function, arguments)
    return module, calls


def record_calls(module: ModuleType) -> list[Call]:
    """Return a new list, which will receive the watched module's calls of NGSolve from now on."""
    calls: list[Call] = []

    def watched(function: Any) -> Any:
        owner = getattr(function, "__self__", function)
        kinds = (owner if isinstance(owner, type) else type(owner)).__mro__
        modules = [getattr(function, "__module__", None), *(kind.__module__ for kind in kinds)]
        if not any(str(name).startswith("ngsolve") for name in modules):
            return function

        def recorded(*arguments: Any, **keywords: Any) -> Any:
            calls.append(Call(function, arguments, keywords))
            return function(*arguments, **keywords)

        return recorded

    setattr(module, _WATCHED, watched)
    return calls
