from pathlib import Path
from typing import Any

from eigenladder.pipeline.job import logged
from eigenladder.pipeline.summaries import require_agreement

snakemake: Any = globals()["snakemake"]

with logged(snakemake):
    require_agreement(Path(snakemake.input[0]), Path(snakemake.output[0]))
