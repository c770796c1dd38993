"""The types of the keys that choose levels and eigenvalues: `coarse`, `near` and their like."""

from typing import Annotated, Any

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    TypeAdapter,
    ValidationError,
    WithJsonSchema,
)

from eigenladder.errors import StudyError
from eigenladder.study import formula
from eigenladder.study.keys import Lower
from eigenladder.study.yaml_text import DECIMAL_COMMA

# This limit is a judgement. A higher uniform level would not fit in memory, since each multiplies
# the cells of the last, and a lower limit would refuse studies that can be solved.
MAX_LEVEL = 30


def _reference(value: Any) -> complex | None:
    """Return a number such as 4.2+1.1i, or the value of a constant formula. None stays None."""
    if value is None:
        return None
    try:
        number = complex(str(value).replace(" ", "").lower().replace("i", "j"))
    except ValueError:
        if "," in str(value) or (parsed := formula.parse(value)).variables:
            raise StudyError(
                f"'{value}' is not a number such as 2.5 or 4.2+1.1j. {DECIMAL_COMMA}"
            ) from None
        number = complex(parsed.build([], {}))
    if not abs(number) < float("inf"):
        raise StudyError(f"'{value}' is not finite. Write null for a value that is not known.")
    return number


def _target(value: Any) -> complex | None:
    """Return the value of `near`, as a float unless it has an imaginary part."""
    if (number := _reference(value)) is None:
        return None
    return number if number.imag else number.real


Word = Annotated[str, Lower]
Level = Annotated[int, Field(ge=0, le=MAX_LEVEL)]
_LEVEL: TypeAdapter[int] = TypeAdapter(Level)


def _coarse(value: Any) -> int | list[int]:
    """Return a level, or a sorted list of them. A union of types would report a mistake twice."""
    given = value if isinstance(value, list) else [value]
    try:
        levels = sorted({_LEVEL.validate_python(level) for level in given})
    except ValidationError:
        levels = []
    if not levels or any(isinstance(level, bool) for level in given):
        raise StudyError(f"give a level from 0 to {MAX_LEVEL}, or a list of them, as in [0, 1, 2].")
    return levels if isinstance(value, list) else levels[0]


Coarse = Annotated[int | list[int], BeforeValidator(_coarse)]
Reference = Annotated[
    Any, BeforeValidator(_reference), WithJsonSchema({"type": ["number", "string", "null"]})
]
Target = Annotated[Any, BeforeValidator(_target), WithJsonSchema({"type": ["number", "string"]})]
Unique = AfterValidator(lambda items: list(dict.fromkeys(items)))
