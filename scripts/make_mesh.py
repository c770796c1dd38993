from pathlib import Path
from typing import Any

from eigenladder.pipeline.job import logged
from eigenladder.pipeline.jobs.meshing import make_mesh

snakemake: Any = globals()["snakemake"]

with logged(snakemake):
    make_mesh(snakemake.params.settings, list(snakemake.input), Path(snakemake.output[0]))
