import os

# The tests run side by side, so idle BLAS threads would only spin.
os.environ.setdefault("OMP_NUM_THREADS", "1")

from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=20, database=None)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The tests that start Snakemake are the longest, so they go first."""
    items.sort(key=lambda item: "pipeline" not in item.path.parts)
