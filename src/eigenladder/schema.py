"""The JSON schema of a study file, for editors. `make schema` writes it."""

import json
from typing import Any

from pydantic.json_schema import models_json_schema

from eigenladder import problems, schemes


def study_schema() -> dict[str, Any]:
    loaded = {name: problems.load(name) for name in problems.names()}
    references, schema = models_json_schema([(p.settings, "validation") for p in loaded.values()])
    for name, problem in loaded.items():
        keys = schema["$defs"][problem.settings.__name__]["properties"]
        keys["problem"]["const"] = name
        keys["element"]["enum"] = [*problem.elements, None]
        scheme = {"enum": schemes.names()}
        keys["schemes"]["anyOf"] = [scheme, {"type": "array", "items": scheme}]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "eigenladder study",
        "oneOf": list(references.values()),
        **schema,
    }


if __name__ == "__main__":
    print(json.dumps(study_schema(), indent=1))
