from pathlib import Path
from typing import Any

from eigenladder.pipeline.job import logged
from eigenladder.pipeline.summaries import write_index

snakemake: Any = globals()["snakemake"]

with logged(snakemake):
    write_index(
        [Path(path) for path in snakemake.input],
        snakemake.params.refused,
        snakemake.params.scale == "full",
        Path(snakemake.params.templates),
        Path(snakemake.output[0]),
    )
