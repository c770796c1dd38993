import pandas as pd
import pytest

PAPER = """\
title: "<script>alert(1)</script> & co"
authors: A test
summary: One unknown on the unit square, with the eigenvalue 32.
settings: {problem: laplace, degree: 1, eigenvalues: 1, refinements: 0, schemes: [direct]}
cases:
  square: {label: "$5_%", studies: {only: {domain: {shape: rectangle}}}}
discrepancies:
  - {kind: erratum, cells: [{table: [1, 2, 3]}], within: 0.01, reason: A misprint.}
"""
PRINTED = """\
table,case,scheme,element,coarse_cells,cells,index,published,tolerance
1,square,direct,lagrange1,,2,1,32.000,1e-3
2,square,direct,lagrange1,,2,1,32.100,1e-3
3,square,direct,lagrange1,,2,1,35.000,1e-3
4,square,direct,lagrange1,,2,1,32.100,1e-3
5,square,direct,lagrange1,,4,1,22.866,1e-3
"""


@pytest.mark.slow
def test_a_mismatch_fails_the_target_and_leaves_the_audit_readable(empty):
    (empty.folder / "config/papers").mkdir()
    (empty.folder / "config/papers/new.yaml").write_text(PAPER)
    (empty.folder / "config/papers/new.csv").write_text(PRINTED)
    failed = empty.snakemake("new")
    assert failed.returncode != 0
    assert "3 cells differ for no listed reason" in failed.stdout
    audit = pd.read_csv(empty.folder / "results/new/audit.csv")
    assert list(audit["verdict"]) == ["agrees", "erratum", "mismatch", "mismatch", "mismatch"]
    assert "<script>" not in (empty.folder / "results/new/index.html").read_text()
