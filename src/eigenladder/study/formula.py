"""Formulas in x, y and z. They are parsed into a tree of known operations, never run as code."""

import ast
import keyword
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import numpy as np

from eigenladder.arrays import Array
from eigenladder.errors import StudyError, suggestion
from eigenladder.study.yaml_text import DECIMAL_COMMA

# These limit a formula's characters and its nesting. Both are judgements: smaller ones would refuse
# honest formulas, and larger ones let the parser or a walk of the tree exhaust the stack.
MAX_LENGTH = 4000
MAX_DEPTH = 200
VARIABLES = ("x", "y", "z")

# A typed number may be so large, which leaves a margin below the largest double, 1.8e308.
_LARGEST_NUMBER = 1e300
# A whole number below this is passed on as an integer. The limit is a judgement: a power with a
# larger one might be multiplied out at length, and one with a float refuses a negative base.
_WHOLE_BELOW = 1000
# The complex step is this share of the length. Its error goes with its square, so any value far
# below 1e-8 would do, until the imaginary parts underflow.
_COMPLEX_STEP = 1e-30

_NAME = r"(?<![\w.])[^\W\d]\w*"
_PARAMETERS: ContextVar[dict[str, float]] = ContextVar("parameters")
_CONSTANTS = {"pi": np.pi, "e": np.e}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: operator.pow,
    ast.USub: operator.neg,
    ast.UAdd: lambda value: value,
}
_NUMPY: dict[str, Callable[..., Any]] = {
    **{
        name: getattr(np, name)
        for name in ["sin", "cos", "tan", "exp", "log", "sqrt", "sinh", "cosh", "tanh"]
    },
    "atan": np.arctan,
    "abs": lambda value: np.where(np.real(value) < 0, -value, value),  # analytic on each side
}


@dataclass(frozen=True)
class Formula:
    """A checked formula, with the names of the coordinates that it uses."""

    text: str
    tree: ast.expr
    variables: frozenset[str]

    def build(self, coordinates: list[Any], functions: Mapping[str, Callable[..., Any]]) -> Any:
        """Evaluate the formula over any kind of number, such as NGSolve's coefficient functions.

        `coordinates` stand for x, y and z. `functions` gives sin, exp and the others for arguments
        that are not NumPy's.
        """
        names = {**_CONSTANTS, **dict(zip(VARIABLES, coordinates, strict=False))}

        def visit(node: Any) -> Any:
            if isinstance(node, ast.Constant | ast.Name):
                value = names[node.id] if isinstance(node, ast.Name) else node.value
                return np.float64(value) if isinstance(value, int | float) else value
            if isinstance(node, ast.Call):
                argument = visit(node.args[0])
                table = _NUMPY if isinstance(argument, np.ndarray | np.floating) else functions
                return table[node.func.id](argument)  # type: ignore[attr-defined]
            parts = [node.left, node.right] if isinstance(node, ast.BinOp) else [node.operand]
            operands = [visit(part) for part in parts]
            if not all(isinstance(value, np.ndarray | np.generic) for value in operands):
                operands = [_plain(value) for value in operands]
            return _OPERATORS[type(node.op)](*operands)

        with np.errstate(all="ignore"):
            return visit(self.tree)

    def __call__(self, points: Array) -> Array:
        """Return the value at each point. The last axis of `points` holds the coordinates."""
        values = self.build(list(np.moveaxis(points, -1, 0)), _NUMPY)
        return np.broadcast_to(values, points.shape[:-1])

    @property
    def may_have_kinks(self) -> bool:
        """Tell whether it has a modulus, a root, or a power that may be one."""

        def may_kink(node: ast.AST) -> bool:
            if isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):
                return not (
                    isinstance(node.right, ast.Constant) and node.right.value in range(_WHOLE_BELOW)
                )
            return isinstance(node, ast.Name) and node.id in ("abs", "sqrt")

        return bool(self.variables) and any(map(may_kink, ast.walk(self.tree)))

    def gradient(self, points: Array, length: float) -> Array:
        """Return the gradient at each point, in a domain whose size is about `length`.

        A complex step involves no difference, and so is exact to round-off. See Squire and Trapp,
        Using complex variables to estimate derivatives of real functions.
        """
        step = _COMPLEX_STEP * length
        shifts = 1j * step * np.eye(points.shape[-1])
        return np.stack([self(points + shift).imag / step for shift in shifts], axis=-1)


def _plain(value: Any) -> Any:
    """Convert a NumPy scalar, which would wrap a foreign operand, to a Python number.

    A whole one becomes an integer, since whole powers allow a negative base.
    """
    if not isinstance(value, np.ndarray | np.generic):
        return value
    number = float(value)
    return int(number) if number.is_integer() and abs(number) < _WHOLE_BELOW else number


@contextmanager
def with_parameters(values: Mapping[str, float]) -> Iterator[None]:
    """Have `parse` put these values in the place of their names, inside the block."""
    token = _PARAMETERS.set({name.lower(): value for name, value in values.items()})
    try:
        yield
    finally:
        _PARAMETERS.reset(token)


def is_reserved(name: str) -> bool:
    """Tell whether a name is a coordinate, a constant, a function or a keyword of Python."""
    return name.lower() in (*VARIABLES, *_CONSTANTS, *_NUMPY) or keyword.iskeyword(name.lower())


def parse(source: str | float) -> Formula:
    """Return the formula in a text, or raise StudyError. Case is ignored, and ^ is a power."""
    text, parameters = str(source), _PARAMETERS.get({})
    if parameters:
        text = _with_values(text, parameters)
    if len(text) > MAX_LENGTH:
        raise StudyError(f"the formula is longer than {MAX_LENGTH} characters. Shorten it.")
    if re.search(r"\d,\d", text):
        raise StudyError(f"'{text}' has a comma in a number. {DECIMAL_COMMA}")
    try:
        tree = ast.parse(" ".join(text.lower().replace("^", "**").split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        tree = None
    if tree is None or "#" in text:
        raise StudyError(f"'{text[:60]}' is not a formula. Write it like 2 + 3*sin(pi*x)^2.")
    return Formula(text, tree, frozenset(_check(tree, 1)))


def _with_values(text: str, parameters: Mapping[str, float]) -> str:
    """Return the text with each parameter's name replaced by its value in brackets."""

    def value_of(name: re.Match[str]) -> str:
        return f"({parameters[name[0].lower()]!r})" if name[0].lower() in parameters else name[0]

    return re.sub(_NAME, value_of, text)


def _check(node: ast.AST, depth: int) -> set[str]:
    """Refuse all but arithmetic, and return the variables used."""
    if depth > MAX_DEPTH:
        raise StudyError(f"the formula is more than {MAX_DEPTH} operations deep. Simplify it.")
    match node:
        case ast.Constant(value=int() | float() as value) if not isinstance(value, bool):
            if value > _LARGEST_NUMBER:
                raise StudyError("a number in the formula is too large. Rescale the problem.")
            return set()
        case ast.Name(id=name):
            if name not in (known := [*VARIABLES, *_CONSTANTS, *_PARAMETERS.get({})]):
                raise StudyError(f"'{name}' is not known in a formula. {suggestion(name, known)}")
            return {name} & set(VARIABLES)
        case ast.Call(func=ast.Name(id=name), args=[argument], keywords=[]):
            if name not in _NUMPY:
                raise StudyError(f"'{name}' is not a known function. {suggestion(name, _NUMPY)}")
            return _check(argument, depth + 1)
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return _check(left, depth + 1) | _check(right, depth + 1)
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return _check(operand, depth + 1)
    raise StudyError(
        "a formula may hold only numbers, x, y, z, pi, e, + - * / ^ and these functions of one "
        f"argument: {', '.join(_NUMPY)}."
    )
