"""Measure time, memory and accuracy beside LAPACK and SciPy."""

from argparse import Namespace
from dataclasses import replace

from experiments.bench import plan
from experiments.bench.contests import CONTESTS
from experiments.bench.report import EXPERIMENT
from experiments.cli import options as shared
from experiments.cli.report import update_scoreboard
from experiments.cli.running import run_and_print
from experiments.pipeline.experiment import Settings
from experiments.runner.workers import Resources
from experiments.studies.settings import whole


def configure(parser: shared.Parser) -> None:
    parser.add_argument("contest", nargs="?", help=f"only this one, into DIR/bench-CONTEST: {', '.join(CONTESTS)}")
    parser.add_argument("--full", action="store_true", help="add the largest sizes, which take half an hour")
    shared.add_out(parser)
    parser.add_argument(
        "--max-n",
        type=shared.checked_by(whole(plan.SIZES[0])),
        metavar="N",
        help="leave out larger sizes, and the long sweeps",
    )
    parser.add_argument("--seed", type=shared.natural, default=0, metavar="S")
    parser.add_argument(
        "--threads",
        type=shared.positive,
        metavar="T",
        help="BLAS threads for every entry (default: the better of one and all)",
    )
    parser.add_argument("--fresh", action="store_true", help="has no effect: times are always measured anew")


def main(options: Namespace) -> int:
    context = {"command": options.command, "seed": options.seed, "trials": 1}
    settings = Settings(options.max_n, options.seed)
    cases = plan.cases(settings, options.full, options.contest, vary_threads=options.threads is None)
    if not cases:
        raise ValueError(f"--max-n {options.max_n} leaves nothing of the contest {options.contest}")
    experiment = replace(EXPERIMENT, name=f"bench-{options.contest}", kind="bench") if options.contest else EXPERIMENT
    status = run_and_print(experiment, cases, context, options.out, Resources(1, threads=options.threads), fresh=True)
    update_scoreboard(options.out, create=False)
    return status
