"""Measure time, memory and accuracy beside LAPACK and SciPy."""

from argparse import Namespace

from experiments.bench.report import EXPERIMENT, SIZES
from experiments.cli import options as shared
from experiments.cli.report import update_scoreboard
from experiments.cli.running import run_and_print
from experiments.pipeline.experiment import Settings
from experiments.runner.workers import Resources
from experiments.studies.settings import whole


def configure(parser: shared.Parser) -> None:
    shared.add_out(parser)
    parser.add_argument(
        "--max-n",
        type=shared.checked_by(whole(SIZES[0])),
        metavar="N",
        help="leave out larger sizes, and the long sweeps",
    )
    parser.add_argument("--seed", type=shared.natural, default=0, metavar="S")
    parser.add_argument(
        "--threads", type=shared.positive, metavar="T", help="BLAS threads for every entry (default: the library's)"
    )
    parser.add_argument("--fresh", action="store_true", help="has no effect: times are always measured anew")


def main(options: Namespace) -> int:
    context = {"command": options.command, "seed": options.seed, "trials": 1}
    cases = EXPERIMENT.cases(Settings(options.max_n, options.seed))
    status = run_and_print(EXPERIMENT, cases, context, options.out, Resources(1, threads=options.threads), fresh=True)
    update_scoreboard(options.out, create=False)
    return status
