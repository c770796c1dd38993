from pathlib import Path
from typing import Any

from eigenladder.pipeline.job import logged

snakemake: Any = globals()["snakemake"]

with logged(snakemake, warm=True):
    from eigenladder.pipeline.jobs.publishing import write_page
    from eigenladder.store.manifest import Manifest

    write_page(
        Manifest.read(Path(snakemake.input.manifest)),
        Path(snakemake.output[0]).parent,
        Path(snakemake.params.templates),
    )
