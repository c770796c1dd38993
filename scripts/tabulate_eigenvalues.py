from pathlib import Path
from typing import Any

from eigenladder.pipeline.job import logged

snakemake: Any = globals()["snakemake"]

with logged(snakemake, warm=True):
    from eigenladder.pipeline.jobs.tabulating import tabulate
    from eigenladder.store.manifest import Manifest

    tabulate(Manifest.read(Path(snakemake.input.manifest)), Path(snakemake.output[0]).parent)
