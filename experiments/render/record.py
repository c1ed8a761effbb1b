"""The part that every report has: failed cases, fallbacks, routines used, and how the run was made."""

from collections import Counter
from dataclasses import replace

import pandas as pd

from experiments.render.document import Report
from experiments.runner.results import Results

MOST_LINES = 25


def where(row: pd.Series) -> str:
    noise = f", noise {row.noise:g}" if row.noise else ""
    return f"{row.family}{noise}, n = {row.n}, {row.field} {row.precision}, seed {row.seed}"


def _problems(cases: pd.DataFrame) -> list[str]:
    lines = []
    for (method, status, detail), same in cases.groupby(["method", "status", "detail"], sort=False):
        count = "1 case:" if len(same) == 1 else f"{len(same)} cases, the first:"
        lines.append(f"{method}: {status}, {detail} ({count} {where(same.iloc[0])})")
    return lines if len(lines) <= MOST_LINES else [*lines[:MOST_LINES], "More are in results.csv."]


def _diagnostics(cases: pd.DataFrame, column: str) -> list[str]:
    totals = Counter(cases.method)
    counts = Counter(
        (m, text) for m, texts in zip(cases.method, cases[column], strict=True) for text in texts.split("; ") if text
    )
    return [f"{m}: {text} ({count} of {totals[m]} cases)" for (m, text), count in sorted(counts.items())]


def _provenance(results: Results) -> list[str]:
    run = results.run
    machine = "Submitted to a Dask cluster from" if run["cluster"] else "Run on"
    return [
        f"Command: {run['command']}",
        f"Seed {run['seed']}, trials {run['trials']}. {run['cases']} cases, {run['reused']} reused, in "
        f"{run['seconds']} s.",
        ", ".join(f"{name} {version}" for name, version in run["versions"].items()),
        f"{machine} {run['processor']}, {run['cores']} cores; {', '.join(run['blas'])}; BLAS threads a worker: "
        f"{run['threads']}.",
    ]


def with_record(report: Report, results: Results) -> Report:
    cases = results.cases
    record = {
        "Failed cases": _problems(results.failures),
        "Skipped cases": _problems(cases[cases.status == "skipped"]),
        "Fallbacks": _diagnostics(cases, "fallbacks"),
        "Routines and branches used": _diagnostics(cases, "notes"),
        "This run": _provenance(results),
    }
    return replace(report, record={heading: lines for heading, lines in record.items() if lines})
