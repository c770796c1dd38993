from pathlib import Path
from typing import Any

from eigenladder.pipeline.job import logged

snakemake: Any = globals()["snakemake"]

with logged(snakemake, warm=True):
    from eigenladder.pipeline.jobs.exporting import export_eigenfunctions

    export_eigenfunctions(
        snakemake.params.settings, list(snakemake.input), Path(snakemake.output[0])
    )
