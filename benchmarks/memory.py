"""Each job's measured peak memory against its request, from the logs of a finished run."""

import sys
from pathlib import Path

import pandas as pd


def main(root: Path) -> int:
    logs = {path: path.read_text().splitlines()[:5] for path in root.glob("*/logs/**/*.log")}
    jobs = pd.DataFrame([dict(line.split(": ", 1) for line in lines) for lines in logs.values()])
    numbers = ["seconds", "peak_mb", "requested_mb"]
    jobs[numbers] = jobs[numbers].apply(pd.to_numeric, errors="coerce")
    jobs["ratio"] = jobs["requested_mb"] / jobs["peak_mb"]
    columns = {
        "jobs": ("ratio", "size"),
        "seconds": ("seconds", "sum"),
        "largest peak, MB": ("peak_mb", "max"),
        "least request / peak": ("ratio", "min"),
        "greatest": ("ratio", "max"),
    }
    print(jobs.groupby("job").agg(**columns).round(2).to_string())
    # An adaptive ladder's size is only guessed, so it may ask for more.
    wasteful = (jobs["ratio"] > 3) & (jobs["job"] != "adapt")
    return int((wasteful | (jobs["ratio"] < 1)).any())


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1] if len(sys.argv) > 1 else "results")))
