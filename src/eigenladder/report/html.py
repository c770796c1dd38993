"""Pages from templates. Every value is escaped."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from eigenladder.project import packaged

TEMPLATES = Path(packaged("workflow/report"))


def template_files() -> list[Path]:
    return sorted(TEMPLATES.glob("*.html"))


def render(name: str, **values: Any) -> str:
    environment = Environment(
        loader=FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(name).render(**values)
