from pathlib import Path
from typing import Any

from eigenladder.machine.atomic import write_text
from eigenladder.pipeline.job import logged

snakemake: Any = globals()["snakemake"]

with logged(snakemake):
    write_text(Path(snakemake.output[0]), snakemake.params.text)
