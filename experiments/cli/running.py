"""Running an experiment from the command line, and saying how it went."""

import sys
from pathlib import Path
from typing import Any

from experiments.pipeline.experiment import Experiment
from experiments.pipeline.running import run_experiment
from experiments.render.document import Report
from experiments.render.terminal import print_report
from experiments.runner.case import Case
from experiments.runner.results import Results
from experiments.runner.workers import Resources


def exit_status(experiment: Experiment, results: Results, report: Report) -> int:
    failed = len(results.failures) and not experiment.expects_failures
    return int(bool(failed) or any(claim.is_finding for claim in report.claims))


def run_and_print(
    experiment: Experiment, cases: list[Case], context: dict[str, Any], out: Path, resources: Resources, fresh: bool
) -> int:
    results, report = run_experiment(experiment, cases, context, out, resources, fresh)
    print_report(report)
    print(
        f"\nWritten to {out / experiment.name}: index.html, report.md, table.tex, results.csv, figures.\n",
        file=sys.stderr,
    )
    if (results.cases.status == "skipped").all():
        raise ValueError(f"every case was skipped: {results.cases.detail.iloc[0]}")
    return exit_status(experiment, results, report)
