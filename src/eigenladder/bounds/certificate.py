"""A certificate as we hold it: its JSON data, with the large lists apart as arrays."""

import json
from dataclasses import dataclass
from typing import Any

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
        lines = (
            f'"{key}": {json.dumps(value, default=lambda array: array.tolist())}'
            for key, value in self.whole.items()
        )
        return "{" + ",\n".join(lines) + "}\n"
