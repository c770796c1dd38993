"""A certificate as we hold it: its JSON data, with the large lists apart as arrays."""

from dataclasses import dataclass
from typing import Any

from pydantic import TypeAdapter

from eigenladder.arrays import Array


@dataclass(frozen=True)
class Certificate:
    data: dict[str, Any]
    functions: Array
    fluxes: Array

    @property
    def whole(self) -> dict[str, Any]:
        arrays = {"functions": self.functions, "fluxes": self.fluxes}
        return self.data | {"trial": self.data["trial"] | arrays}

    @property
    def text(self) -> str:
        """One line for each key, so that the claims and the problem can be read at the top."""
        # The standard library would take five times as long for a million doubles.
        to_json = TypeAdapter(Any).dump_json
        lines = (
            f'"{key}": {to_json(value, fallback=lambda array: array.tolist()).decode()}'
            for key, value in self.whole.items()
        )
        return "{" + ",\n".join(lines) + "}\n"
