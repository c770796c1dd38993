"""Join the slices of one level's spectrum, which separate jobs have computed."""

from eigenladder.pipeline.running import startup

startup.begin()  # before the slow imports

from eigenladder.pipeline.running.script import Script
from eigenladder.pipeline.running.steps import StepSettings, save_step
from eigenladder.solving.slices import joined
from eigenladder.store.results import load_result


def main() -> None:
    script = Script(__doc__)
    script.reads("--slices", "their eigenpairs, in rising order", nargs="+")
    script.writes("--out", "all the eigenpairs")
    with script.job(StepSettings) as job:
        save_step(job.args.out, joined([load_result(path) for path in job.args.slices]), job)


if __name__ == "__main__":
    main()
