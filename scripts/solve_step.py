from pathlib import Path
from typing import Any

from eigenladder.pipeline.job import logged

snakemake: Any = globals()["snakemake"]

with logged(snakemake, warm=True):
    from eigenladder.pipeline.jobs.solving import solve_step

    solve_step(
        snakemake.params.settings,
        list(snakemake.input),
        Path(snakemake.output[0]),
        snakemake.threads,
    )
