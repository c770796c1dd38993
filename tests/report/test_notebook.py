"""A solution in a notebook."""

from pathlib import Path

import pytest
from helpers import run


def test_names_stay_text():
    sides = {"polygon": [[0, 0], [1, 0], [0, 1]], "sides": ["<b>", "c", "c"]}
    shown = run(problem="laplace", domain=sides, dirichlet="<b>", eigenvalues=1, refinements=1)
    html = shown._repr_html_()
    assert "&lt;b&gt;" in html and "<table>" in html and "data:image/png;base64," in html


@pytest.mark.slow
def test_the_example_runs():
    import nbformat
    from nbclient import NotebookClient

    notebook = nbformat.read(Path(__file__).parents[2] / "docs/example.ipynb", 4)
    NotebookClient(notebook, timeout=120).execute()
    assert "9.6397" in notebook.cells[1].outputs[-1].data["text/html"]
