"""The job that judges a paper: its printed values and its claims."""

from pathlib import Path

import numpy as np
import pandas as pd

from eigenladder.analysis.eigenfunctions import grid_function
from eigenladder.papers.audit import audit
from eigenladder.papers.claims import check_claims
from eigenladder.papers.paper import Paper
from eigenladder.pipeline.jobs._target import target_of
from eigenladder.pipeline.order import Order
from eigenladder.store.manifest import Manifest
from eigenladder.store.opening import problem_of
from eigenladder.store.results import load_result
from eigenladder.store.sheets import read_csv, write_csv

_MAX_UNKNOWNS = 40_000  # for eigenfunction errors: the orders have settled by then


def run(order: Order, output: Path, _threads: int) -> None:
    """Write audit.csv, eigenfunction_errors.csv and claims.csv."""
    manifest, paper = target_of(order)[0], Paper.model_validate(order.settings["paper"])
    folder = output.parent
    table, rates = read_csv(folder / "eigenvalues.csv"), read_csv(folder / "rates.csv")
    write_csv(folder / "audit.csv", audit(paper, table, manifest.complete))
    errors = _eigenfunction_errors(manifest, paper)
    write_csv(folder / "eigenfunction_errors.csv", errors)
    claims = check_claims(paper, table, rates, errors, manifest.complete)
    write_csv(folder / "claims.csv", claims)


def _eigenfunction_errors(manifest: Manifest, paper: Paper) -> pd.DataFrame:
    rows = []
    for claim in paper.eigenfunctions:
        from eigenladder.papers.distances import distances

        member = manifest.member(claim.study)
        problem = problem_of(member)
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
