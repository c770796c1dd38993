from pathlib import Path
from typing import Any

from eigenladder.pipeline.job import logged
from eigenladder.pipeline.manifest import Manifest
from eigenladder.pipeline.publishing import write_page

snakemake: Any = globals()["snakemake"]

with logged(snakemake):
    write_page(
        Manifest.read(Path(snakemake.input.manifest)),
        Path(snakemake.output[0]).parent,
        Path(snakemake.params.templates),
    )
