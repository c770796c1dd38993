"""Enclose the true eigenvalues between a lower and an upper bound, on one level."""

from eigenladder.pipeline.running import startup

startup.begin()  # before the slow imports

from eigenladder.pipeline.running.script import Script
from eigenladder.pipeline.running.steps import StepSettings, save_step
from eigenladder.solving.bounding import run_bounds
from eigenladder.store.opening import stored_problem


def main() -> None:
    script = Script(__doc__)
    script.reads("--meshes", "the levels from 0 up to this one", nargs="+")
    script.writes("--out", "the bounds")
    with script.job(StepSettings) as job:
        problem = stored_problem(job.settings.study, job.args.meshes)
        bounds = run_bounds(problem, job.settings.task.level, job.args.threads)
        save_step(job.args.out, bounds, job)


if __name__ == "__main__":
    main()
