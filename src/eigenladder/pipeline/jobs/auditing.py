"""The job that judges a paper: its printed values and its claims."""

from pathlib import Path

import numpy as np
import pandas as pd

from eigenladder.analysis.eigenfunctions import grid_function
from eigenladder.papers.audit import audit
from eigenladder.papers.claims import check_claims
from eigenladder.pipeline.jobs.solving import stored_problem
from eigenladder.pipeline.jobs.tabulating import read_csv, write_csv
from eigenladder.store.archives import load_result
from eigenladder.store.manifest import Manifest

_MAX_UNKNOWNS = 40_000  # for eigenfunction errors: the orders have settled by then


def audit_paper(manifest: Manifest, folder: Path) -> None:
    """Write audit.csv, eigenfunction_errors.csv and claims.csv."""
    assert manifest.paper is not None
    table, rates = read_csv(folder / "eigenvalues.csv"), read_csv(folder / "rates.csv")
    write_csv(folder / "audit.csv", audit(manifest.paper, table, manifest.complete))
    errors = _eigenfunction_errors(manifest)
    write_csv(folder / "eigenfunction_errors.csv", errors)
    claims = check_claims(manifest.paper, table, rates, errors, manifest.complete)
    write_csv(folder / "claims.csv", claims)


def _eigenfunction_errors(manifest: Manifest) -> pd.DataFrame:
    assert manifest.paper is not None
    rows = []
    for claim in manifest.paper.eigenfunctions:
        from eigenladder.papers.distances import distances

        member = manifest.member(claim.study)
        problem = stored_problem(member.settings, member.meshes)
        for step in sorted(member.steps, key=lambda step: step.scheme):
            if step.reported and step.scheme in claim.schemes and step.unknowns <= _MAX_UNKNOWNS:
                function = grid_function(problem, load_result(Path(step.path)), claim.index)
                measured = distances(function, claim.eigenspace, claim.l2_on_boundary)
                cells = (member.cells or 1) * 2**step.level
                rows.append((claim.study, step.scheme, claim.index, cells, *measured))
    errors = pd.DataFrame(rows, columns=["study", "scheme", "index", "cells", "energy", "l2"])
    logs = np.log2(errors[["cells", "energy", "l2"]].astype(float))
    changes = logs.groupby([errors[key] for key in ("study", "scheme", "index")]).diff()
    orders = -changes.div(changes["cells"], axis=0)
    return errors.assign(energy_order=orders["energy"], l2_order=orders["l2"])
