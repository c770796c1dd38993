"""The one import of every project's Snakefile, which is why it has this place and name."""

from pathlib import Path


def packaged(name: str) -> str:
    """The path of one of the workflow's files, in the wheel or else in the checkout."""
    package = Path(__file__).resolve().parent
    root = package / "workflow_files"
    return str((root if root.is_dir() else package.parents[1]) / name)
