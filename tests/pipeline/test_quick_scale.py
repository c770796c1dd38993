"""The whole workflow at the quick scale, against a separate implementation's values."""

import os
import re
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote

import pandas as pd
import pytest
from helpers import STEKLOV_SQUARE

pytestmark = pytest.mark.xdist_group("quick")

ROOT = Path(__file__).parents[2]
EXPECTED = pd.read_csv(ROOT / "tests/data/independent.csv", dtype={"expected": str})
PAPERS = list(EXPECTED["paper"].unique())
QUICK = ("--config", "scale=quick")


@pytest.fixture(scope="module")
def results(checkout):
    """With EIGENLADDER_SCALE=full, these tests check all cells of a full run."""
    if os.environ.get("EIGENLADDER_SCALE") == "full":
        checkout.build(*PAPERS)
        return ROOT / "results"
    checkout.build(*PAPERS, *QUICK)
    return ROOT / "results/quick"


@pytest.mark.parametrize("paper", PAPERS)
def test_cells_match_the_separate_implementation(results, paper):
    audit = pd.read_csv(results / paper / "audit.csv", dtype={"computed": str})
    expected = EXPECTED[EXPECTED["paper"] == paper].reset_index()
    assert audit[["case", "scheme", "cells", "index"]].equals(
        expected[["case", "scheme", "cells", "index"]]
    )
    reached = audit["verdict"] != "not reached"
    assert reached[audit["cells"] <= 32].all()
    audit, expected = audit[reached], expected[reached]
    differences = (audit["computed"].map(complex) - expected["expected"].map(complex)).abs()
    assert (differences <= expected["tolerance"]).all()
    assert list(audit["verdict"]) == list(expected["status"].replace("reproducible", "agrees"))


@pytest.mark.parametrize("paper", PAPERS[:4])
def test_eigenfunction_estimates_hold(results, paper):
    claims = pd.read_csv(results / paper / "claims.csv").dropna(subset="observed")
    assert set(claims[claims["claim"].str.startswith("Eigenfunction")]["verdict"]) == {"holds"}


def test_pages_link_only_to_what_is_there(results):
    check_links(results / paper / "index.html" for paper in PAPERS)


@pytest.mark.slow
def test_every_shipped_study_gets_its_page(checkout):
    checkout.build(*QUICK)
    names = [path.stem for path in ROOT.glob("config/studies/*.yaml")]
    check_links(ROOT / "results/quick" / name / "index.html" for name in ["", *names])
    drums = pd.read_csv(ROOT / "results/quick/drums/eigenvalues.csv").groupby(["t", "index"]).last()
    assert list(drums["value"][0]) == pytest.approx(list(drums["value"][1]), rel=1e-6)


def check_links(pages):
    for page in pages:
        text = page.read_text()
        links = re.findall(r'(?:href|src)="([^"]*)"', text)
        assert len(links) > 5
        for link in links:
            assert (
                link == "data:,"
                or f'id="{link[1:]}"' in text
                or (page.parent / unquote(link)).is_file()
            )


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_latex_tables_compile_and_fit_the_page(results, tmp_path):
    from eigenladder.report.latex import as_latex

    hostile = as_latex(
        "a\n\\bad", [["[h]"], [r"\input{no} $_^~#&% é 日本"], ["[x]"], ["*y"]], [False]
    )
    tables = [hostile, *(path.read_text() for path in results.glob("*/tables/*.tex"))]
    body = "\n\n".join(tables)
    (tmp_path / "all.tex").write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    finished = subprocess.run(
        ["pdflatex", "-interaction=nonstopmode", "all.tex"], cwd=tmp_path, capture_output=True
    )
    assert finished.returncode == 0, finished.stdout[-2000:]
    assert rb"Overfull \hbox" not in finished.stdout


def test_the_steklov_papers_reference_is_judged(results):
    limits = pd.read_csv(results / "steklov/tables/limits.csv").set_index(["case", "index"])
    assert limits.loc[("Square", 1), "limit"] == pytest.approx(STEKLOV_SQUARE[1], rel=1e-11)
    assert limits.loc[("L-shape", 2), "verdict"] == "wrong in digit 5"
    assert limits.loc[("L-shape", 2), "upper"] < limits.loc[("L-shape", 2), "reference"]
