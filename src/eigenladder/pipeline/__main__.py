"""What every rule runs: `python -m eigenladder.pipeline THREADS MEGABYTES LOG OUTPUT...`."""

import sys

from eigenladder.pipeline import warm_start

warm_start.hand_over(sys.argv[1:])

from eigenladder.pipeline.framing import run_job  # noqa: E402, as a warm job is spared this import

sys.exit(run_job(sys.argv[1:]))
