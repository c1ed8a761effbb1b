"""Render reports again from their stored rows, computing nothing."""

import sys
from argparse import Namespace
from pathlib import Path

from experiments.catalog import SECTIONS, experiment_of
from experiments.cli import options as shared
from experiments.cli.running import exit_status
from experiments.pipeline.running import build_report, locked
from experiments.render.document import Report
from experiments.render.files import write_report
from experiments.render.site import is_scoreboard, write_scoreboard
from experiments.render.terminal import print_report
from experiments.runner.results import Results
from experiments.studies import sweep
from testbed.common.names import unknown


def configure(parser: shared.Parser) -> None:
    parser.add_argument("name", nargs="?", help="a run's name under DIR, or a folder (default: every run in DIR)")
    shared.add_out(parser)


def _runs(out: Path) -> list[Path]:
    return sorted(path.parent for path in out.glob("*/run.json"))


def update_scoreboard(out: Path, create: bool) -> None:
    """Write the scoreboard of a folder; without `create`, only if it has one that would go stale."""
    if not (create or is_scoreboard(out / "index.html")):
        return
    with locked(out):
        found: dict[str, tuple[str, Report]] = {}
        for folder in _runs(out):
            try:
                results = Results.read(folder)
                found[folder.name] = results.run["experiment"], build_report(experiment_of(results), results)
            except (ValueError, OSError) as error:
                print(f"Left off the scoreboard: {error}", file=sys.stderr)
        kinds = {heading: [e.name for e in experiments] for heading, experiments in SECTIONS.items()}
        kinds["Sweeps"] = [sweep.KIND]
        sections = {
            h: {name: report for k in ks for name, (kind, report) in found.items() if kind == k}
            for h, ks in kinds.items()
        }
        for path in write_scoreboard(out, {heading: reports for heading, reports in sections.items() if reports}):
            print(f"{path} is not a scoreboard of ours, and was left alone.", file=sys.stderr)


def _render(folder: Path) -> int:
    with locked(folder):
        results = Results.read(folder)
        experiment = experiment_of(results)
        report = build_report(experiment, results)
        write_report(folder, report)
    print_report(report)
    return exit_status(experiment, results, report)


def _render_or_warn(folder: Path) -> int:
    try:
        return _render(folder)
    except ValueError as error:
        print(f"testbed: {error}", file=sys.stderr)
        return 2


def main(options: Namespace) -> int:
    places = [options.out / options.name, Path(options.name)] if options.name not in (None, "all") else [options.out]
    for place in places:
        if (place / "run.json").is_file():
            status = _render(place)
            update_scoreboard(place.parent, create=False)
            return status
        if _runs(place):
            status = max([_render_or_warn(folder) for folder in _runs(place)])
            update_scoreboard(place, create=True)
            return status
    if options.name and _runs(options.out):
        raise unknown("run", options.name, [folder.name for folder in _runs(options.out)])
    raise ValueError(f"no stored results in {places[-1]}; `reproduce` or `run` makes them")
