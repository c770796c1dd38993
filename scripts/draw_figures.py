from pathlib import Path
from typing import Any

from eigenladder.pipeline.drawing import draw_figures
from eigenladder.pipeline.job import logged
from eigenladder.pipeline.manifest import Manifest

snakemake: Any = globals()["snakemake"]

with logged(snakemake):
    draw_figures(Manifest.read(Path(snakemake.input.manifest)), Path(snakemake.output[0]).parent)
