from typing import Any

from eigenladder.errors import StudyError
from eigenladder.pipeline.job import logged

snakemake: Any = globals()["snakemake"]

with logged(snakemake):
    raise StudyError(snakemake.params.reason)
