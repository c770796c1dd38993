"""Write the proof of a study's last bounds, or one for each case of a paper."""

from eigenladder.pipeline.running import startup

startup.begin()  # before the slow imports

from pathlib import Path

from eigenladder.machine.atomic import write_text
from eigenladder.pipeline.running.reports import TargetSettings
from eigenladder.pipeline.running.script import Script
from eigenladder.store.results import load_bounds


def main() -> None:
    script = Script(__doc__)
    script.writes("--out", "a study's JSON file, or a paper's folder of them")
    with script.job(TargetSettings) as job:
        for study in job.settings.manifest.as_run().members:
            path = job.args.out / study.certificate_name if job.settings.paper else job.args.out
            if study.bounds and (certificate := load_bounds(Path(study.bounds[-1])).certificate):
                write_text(path, certificate.text)


if __name__ == "__main__":
    main()
