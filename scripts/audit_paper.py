from pathlib import Path
from typing import Any

from eigenladder.pipeline.job import logged

snakemake: Any = globals()["snakemake"]

with logged(snakemake, warm=True):
    from eigenladder.pipeline.jobs.auditing import audit_paper
    from eigenladder.store.manifest import Manifest

    audit_paper(Manifest.read(Path(snakemake.input.manifest)), Path(snakemake.output[0]).parent)
