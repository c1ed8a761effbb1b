"""Reproduce a paper's table, or run a study."""

from argparse import Namespace

from experiments.catalog import REPRODUCIBLE
from experiments.cli import options as shared
from experiments.cli.report import update_scoreboard
from experiments.cli.running import run_and_print
from experiments.pipeline.experiment import Settings
from experiments.studies.settings import whole
from testbed.common.names import unknown


def configure(parser: shared.Parser) -> None:
    parser.add_argument("name", help="an experiment from `list`, or all")
    parser.add_argument("--max-n", type=shared.positive, metavar="N", help="leave out the rows with larger n")
    parser.add_argument("--seed", type=shared.natural, default=0, metavar="S", help="of the first trial (default: 0)")
    parser.add_argument(
        "--trials", type=shared.checked_by(whole(1, 1000)), default=1, metavar="T", help="matrices for each row"
    )
    parser.add_argument("--precision", type=shared.precision, metavar="P", help=shared.PRECISIONS)
    shared.add_running(parser)


def main(options: Namespace) -> int:
    if options.name not in (*REPRODUCIBLE, "all"):
        raise unknown("experiment", options.name, [*REPRODUCIBLE, "all"])
    chosen = list(REPRODUCIBLE.values()) if options.name == "all" else [REPRODUCIBLE[options.name]]
    settings = Settings(options.max_n, options.seed, options.trials, options.precision)
    plans = [(experiment, experiment.cases(settings)) for experiment in chosen]
    for experiment, cases in plans:
        if not cases:
            smallest = min(case.n for case in experiment.cases(Settings()))
            raise ValueError(
                f"--max-n {options.max_n} leaves nothing of {experiment.name}, whose smallest n is {smallest}"
            )
    context = {"command": options.command, "seed": options.seed, "trials": options.trials}
    resources = shared.resources(options)
    status = max([run_and_print(*plan, context, options.out, resources, options.fresh) for plan in plans])
    update_scoreboard(options.out, create=options.name == "all")
    return status
