"""The five papers at HEAD and at another commit, in turns, since a machine's speed drifts.

Without a commit, HEAD is compared with itself without the fork server.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from run import header, row

_ROOT = Path(__file__).parents[1]
_COMPILE = """
try:
    from eigenladder.pipeline.running.fork_server import preload
except ImportError:  # as in release 8a6aeef
    from eigenladder.pipeline.warm_server import preload
preload()
"""


def seconds(tree: Path, *arguments: str) -> float:
    environment, started = os.environ | {"PYTHONPATH": str(tree / "src")}, time.perf_counter()
    command = [sys.executable, *arguments]
    subprocess.run(command, cwd=tree, env=environment, check=True, capture_output=True)
    return time.perf_counter() - started


def installed(commit: str, tree: Path) -> Path:
    tree.mkdir()
    archive = subprocess.check_output(["git", "archive", commit], cwd=_ROOT)
    subprocess.run(["tar", "x"], input=archive, cwd=tree, check=True)
    seconds(tree, "-m", "compileall", "src")
    seconds(tree, "-c", _COMPILE)
    return tree


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?")
    other = parser.parse_args().commit
    commits = other or "HEAD", "HEAD"
    with tempfile.TemporaryDirectory() as folder:
        trees = [installed(commit, Path(folder, str(k))) for k, commit in enumerate(commits)]
        if other is None:
            with (trees[0] / "src/eigenladder/pipeline/running/fork_server.py").open("a") as module:
                module.write("start = lambda: None\n")
        header("paper", f"{other or 'no fork server'} s", "HEAD s", "ratio")
        totals = dict.fromkeys(trees, 0.0)
        for turn, paper in enumerate(sorted(_ROOT.glob("config/papers/*.yaml"))):
            times = {
                tree: seconds(tree, "-m", "snakemake", "--cores", "2", paper.stem)
                for tree in trees[:: (-1) ** turn]
            }
            totals = {tree: totals[tree] + times[tree] for tree in trees}
            show(paper.stem, *map(times.__getitem__, trees))
        show("all", *totals.values())


def show(name: str, before: float, now: float) -> None:
    row(name, f"{before:.0f}", f"{now:.0f}", f"{now / before:.2f}")


if __name__ == "__main__":
    main()
