from pathlib import Path
from typing import Any

from eigenladder.pipeline.job import logged

snakemake: Any = globals()["snakemake"]

with logged(snakemake, warm=True):
    from eigenladder.pipeline.jobs.drawing import draw_figures
    from eigenladder.store.manifest import Manifest

    draw_figures(Manifest.read(Path(snakemake.input.manifest)), Path(snakemake.output[0]).parent)
