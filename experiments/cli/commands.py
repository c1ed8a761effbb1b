"""The commands and their options. Nothing here loads NumPy, so that help comes at once."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from experiments.cli import options as shared
from experiments.cli.options import Parser, natural, positive
from experiments.stress.plan import BUDGET, MAX_N, SECONDS, TIMEOUT

#: The options of `run` that take several values.
RUN_LISTS = {
    "method": shared.METHODS,
    "family": "a name from `list`, a matrix file, or file.py:function",
    "n": "columns",
    "noise": "a standard deviation, or `default` for the papers' level",
    "precision": shared.PRECISIONS,
    "field": "real or complex",
}


def _reproduce(parser: Parser) -> None:
    parser.add_argument("name", help="an experiment from `list`, or all")
    parser.add_argument("--max-n", type=positive, metavar="N", help="leave out the rows with larger n")
    parser.add_argument("--seed", type=natural, default=0, metavar="S", help="of the first trial (default: 0)")
    parser.add_argument("--trials", type=shared.whole(1, 1000), default=1, metavar="T", help="matrices for each row")
    parser.add_argument("--precision", type=shared.precision, metavar="P", help=shared.PRECISIONS)
    shared.add_running(parser)


def _run(parser: Parser) -> None:
    parser.add_argument("sweep", nargs="?", type=Path, metavar="SWEEP.toml", help="settings; flags override them")
    shared.add_problem(parser, default=None)
    for name, text in RUN_LISTS.items():
        parser.add_argument(f"--{name}", nargs="+", action="extend", help=f"{text}; may be repeated")
    for field in ("real", "complex"):
        parser.add_argument(f"--{field}", dest="field", action="append_const", const=field, help=f"--field {field}")
    parser.add_argument("--trials", type=positive, metavar="T", help="matrices for each setting")
    parser.add_argument("--seed", type=natural, metavar="S", help="of the first trial (default: 0)")
    parser.add_argument("--name", help="the folder under DIR (default: the sweep file's name, or run)")
    parser.add_argument(
        "--reference-n", type=natural, metavar="N", help="measure the angles up to this n (default: 256)"
    )
    parser.add_argument("--vectors", action="store_const", const=True, help="measure the forward error of the vectors")
    shared.add_watch(parser, "files whose change makes the cases of your own methods and families run again")
    shared.add_file_options(parser)
    shared.add_running(parser)


def _stress(parser: Parser) -> None:
    parser.add_argument("method", help=shared.METHODS)
    shared.add_problem(parser)
    shared.add_out(parser)
    parser.add_argument("--seed", type=natural, default=0, metavar="S")
    parser.add_argument(
        "--precision", type=shared.precision, default="float64", metavar="P", help="of up to 53 bits (default: float64)"
    )
    for field in ("real", "complex"):
        parser.add_argument(f"--{field}", dest="fields", action="append_const", const=field, help=f"only {field} input")
    for flag, kind, default, metavar, text in (
        ("--budget", positive, BUDGET, "N", "matrices to try"),
        ("--seconds", positive, SECONDS, "T", "stop searching after this long"),
        ("--timeout", float, TIMEOUT, "SECONDS", "one matrix that takes longer is a finding"),
    ):
        parser.add_argument(flag, type=kind, default=default, metavar=metavar, help=f"{text} (default: {default})")
    largest = f"the most columns (default: {MAX_N}, and more to follow an error that grows fast)"
    parser.add_argument("--max-n", type=shared.whole(4, 4096), metavar="N", help=largest)
    parser.add_argument(
        "--without", nargs="+", action="extend", metavar="KIND", help="kinds of input to leave out: short, noisy, ..."
    )
    shared.add_watch(parser, "further source of the method, such as C or Fortran, whose numbers the search aims at")
    shared.add_jobs(parser)


def _check(parser: Parser) -> None:
    parser.add_argument("file", nargs="?", help=".npy, .npz, .mat, HDF5, Matrix Market or text; also gzipped")
    parser.add_argument(
        "--method", nargs="+", action="extend", help="may be repeated; the first gives the angles (default: auto)"
    )
    precisions = f"{shared.PRECISIONS} (default: the file's; float64 for text)"
    parser.add_argument("--precision", type=shared.precision, metavar="P", help=precisions)
    shared.add_problem(parser)
    shared.add_file_options(parser)
    parser.add_argument("--save", type=Path, metavar="FILE", help="write the first method's factors to .npz or .mat")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="give up on a method after this long")


def _compare(parser: Parser) -> None:
    for name in ("before", "after"):
        parser.add_argument(name, help="a run's name under DIR, or its folder")
    shared.add_out(parser)


def _bench(parser: Parser) -> None:
    parser.add_argument("contest", nargs="?", help="only this one from `list contests`, into DIR/bench-CONTEST")
    parser.add_argument("--full", action="store_true", help="add the largest sizes, which take half an hour")
    shared.add_out(parser)
    parser.add_argument("--max-n", type=shared.whole(4), metavar="N", help="leave out larger sizes, and the sweeps")
    parser.add_argument("--seed", type=natural, default=0, metavar="S")
    threads = "BLAS threads for every entry (default: the better of one and all)"
    parser.add_argument("--threads", type=positive, metavar="T", help=threads)
    parser.add_argument("--fresh", action="store_true", help="has no effect: times are always measured anew")


def _report(parser: Parser) -> None:
    parser.add_argument("name", nargs="?", help="a run's name under DIR, or a folder (default: every run in DIR)")
    shared.add_out(parser)


def _list(parser: Parser) -> None:
    parser.add_argument("kind", nargs="?", help="only experiments, problems, methods, families, precisions or contests")
    shared.add_problem(parser)


class Command(NamedTuple):
    #: In this package. Its `main` takes the options and returns the exit status.
    module: str
    summary: str
    configure: Callable[[Parser], None]


COMMANDS = {
    "reproduce": Command("reproduce", "Reproduce a paper's table, or run a study.", _reproduce),
    "run": Command("run", "Run a grid of methods, families, sizes, noise levels and precisions.", _run),
    "stress": Command("stress", "Search for input on which a method is not backward stable.", _stress),
    "check": Command("check", "Decompose the input in a file, and measure each method on it.", _check),
    "compare": Command("compare", "Set two stored runs side by side, and show which cases got worse.", _compare),
    "bench": Command("bench", "Measure time, memory and accuracy beside LAPACK and SciPy.", _bench),
    "report": Command("report", "Render reports again from their stored rows, computing nothing.", _report),
    "list": Command("listing", "List the experiments, problems, methods, families and precisions.", _list),
}
