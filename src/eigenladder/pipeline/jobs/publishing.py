"""The job that writes a target's tables, its page and its summary."""

from pathlib import Path
from typing import Any

import pandas as pd

from eigenladder.machine.atomic import write_text
from eigenladder.papers import layouts
from eigenladder.papers.audit import MISMATCH, VERDICTS
from eigenladder.papers.claims import coarse_sweep
from eigenladder.papers.limits import limits_table
from eigenladder.papers.paper import Paper
from eigenladder.pipeline.jobs._target import target_of
from eigenladder.pipeline.order import Order
from eigenladder.report import study_tables
from eigenladder.report.html import render
from eigenladder.report.sweeps import sweep_tables
from eigenladder.report.tables import Table, write_table
from eigenladder.store.archives import FORMAT_VERSION
from eigenladder.store.manifest import Manifest
from eigenladder.store.records import read_json, write_json
from eigenladder.store.sheets import read_csv


def run(order: Order, output: Path, _threads: int) -> None:
    """Write tables/, index.html and summary.json."""
    (manifest, paper), folder = target_of(order), output.parent
    table, rates = read_csv(folder / "eigenvalues.csv"), read_csv(folder / "rates.csv")
    record = read_json(folder / "provenance.json")
    summary: dict[str, Any] = {
        "version": FORMAT_VERSION,
        "name": manifest.name,
        "equation": manifest.members[0].equation,
        "warnings": record["warnings"],
    }
    sections = {
        "rates": _rate_tables(manifest.sample, paper, rates),
        "settings": [
            study_tables.settings_table({m.name: m.settings for m in manifest.sample.members})
        ],
    }
    reasons = []
    if manifest.layout:
        sections["results"] = sweep_tables(table, manifest.layout, manifest.members[0].symbol)
        summary["failures"] = manifest.failures
    elif paper is None:
        sections["results"] = study_tables.finest_tables(table, manifest.members[0].symbol)
    else:
        audit, claims = read_csv(folder / "audit.csv"), read_csv(folder / "claims.csv")
        sections["results"] = [
            layouts.paper_table(layout, table, rates, audit) for layout in paper.tables
        ]
        if paper.limits:
            labels = {case: member.label for case, member in manifest.cases.items()}
            references = {
                case: m.settings.get("reference", []) for case, m in manifest.cases.items()
            }
            sections["limits"] = [limits_table(table, labels, references)]
        sections["claims"] = _claim_tables(paper, folder, table, claims)
        reasons = list(
            audit[audit["reason"] != ""].groupby(["verdict", "reason"], sort=False).size().items()
        )
        summary |= {
            "title": paper.title,
            "authors": paper.authors,
            "cells": {verdict: int((audit["verdict"] == verdict).sum()) for verdict in VERDICTS},
            "claims": {
                verdict: int(count) for verdict, count in claims["verdict"].value_counts().items()
            },
            "mismatches": [
                _describe(row) for _, row in audit[audit["verdict"] == MISMATCH].iterrows()
            ],
        }

    for section in sections.values():
        for each in section:
            write_table(each, folder / "tables")
    page = render(
        "target.html",
        manifest=manifest,
        paper=paper,
        summary=summary,
        sections=sections,
        reasons=reasons,
        captions=read_json(folder / "figures" / "captions.json"),
        jobs=list(record["jobs"].values()),
    )
    write_text(folder / "index.html", page)
    write_json(folder / "summary.json", summary)


def _rate_tables(manifest: Manifest, paper: Paper | None, rates: pd.DataFrame) -> list[Table]:
    tables = []
    for case, member in manifest.cases.items():
        for (scheme, element), rows in rates[rates["case"] == case].groupby(["scheme", "element"]):
            name, title = f"rates-{scheme}", f"{scheme}, {element}"
            if paper:
                name, title = f"rates-{case}-{scheme}-{element}", f"{member.label}: {title}"
            tables.append(study_tables.rate_table(name, title, rows, member.symbol))
    return tables


def _claim_tables(
    paper: Paper, folder: Path, table: pd.DataFrame, claims: pd.DataFrame
) -> list[Table]:
    sources = (
        (layouts.claims_table, claims),
        (layouts.distances_table, read_csv(folder / "eigenfunction_errors.csv")),
        (layouts.sweep_table, coarse_sweep(paper, table)),
    )
    return [build(rows) for build, rows in sources if not rows.empty]


def _describe(row: pd.Series) -> str:
    place = "table {table}, {case}, {scheme}, {cells} cells, index {index}".format_map(row)
    return f"{place}: printed {row['published']}, computed {row['computed'] or 'by no study'}"
