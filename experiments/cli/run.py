"""Run a grid of methods, families, sizes, noise levels and precisions."""

from argparse import Namespace
from pathlib import Path

from experiments.catalog import own_sweep
from experiments.cli import options as shared
from experiments.cli.report import update_scoreboard
from experiments.cli.running import run_and_print
from experiments.studies.grid import Grid
from experiments.studies.settings import checked, read_toml

LISTS = {
    "method": shared.METHODS,
    "family": "a name from `list`, a matrix file, or file.py:function",
    "n": "columns",
    "noise": "a standard deviation, or `default` for the papers' level",
    "precision": shared.PRECISIONS,
    "field": "real or complex",
}
SINGLES = "trials", "seed", "name", "reference_n", "p", "q", "variable", "problem", "vectors", "watch"


def configure(parser: shared.Parser) -> None:
    parser.add_argument("sweep", nargs="?", type=Path, metavar="SWEEP.toml", help="settings; flags override them")
    for name, text in LISTS.items():
        parser.add_argument(f"--{name}", nargs="+", action="extend", help=f"{text}; may be repeated")
    for field in ("real", "complex"):
        parser.add_argument(f"--{field}", dest="field", action="append_const", const=field, help=f"--field {field}")
    parser.add_argument("--trials", type=shared.positive, metavar="T", help="matrices for each setting")
    parser.add_argument("--seed", type=shared.natural, metavar="S", help="of the first trial (default: 0)")
    parser.add_argument("--name", help="the folder under DIR (default: the sweep file's name, or run)")
    parser.add_argument(
        "--reference-n", type=shared.natural, metavar="N", help="measure the angles up to this n (default: 256)"
    )
    parser.add_argument(
        "--vectors", action="store_const", const=True, help="measure the forward error of a CSD's vectors too"
    )
    shared.add_problem(parser, default=None)
    shared.add_watch(parser, "files whose change makes the cases of your own methods and families run again")
    shared.add_file_options(parser)
    shared.add_running(parser)


def main(options: Namespace) -> int:
    flags = {name: value for name in (*LISTS, *SINGLES) if (value := getattr(options, name)) is not None}
    for name in flags.keys() & {*LISTS, "watch"}:
        if flags[name][-1].endswith(".toml") and not options.sweep and len(flags[name]) > (name == "watch"):
            options.sweep = Path(flags[name].pop())  # a list flag took the sweep file for a value
        if name == "method":
            flags[name] = shared.method_names(flags[name])
        elif name not in ("family", "watch"):
            flags[name] = [shared.literal(part) for value in flags[name] for part in value.split(",")]
    from_file = read_toml(options.sweep, options.problem) if options.sweep else {}
    grid = Grid(**from_file | checked({"problem": from_file.get("problem", "csd")} | flags, "--{}"))
    context = {"command": options.command, "seed": grid.seed, "trials": grid.trials}
    status = run_and_print(
        own_sweep(grid.name), grid.cases(), context, options.out, shared.resources(options), options.fresh
    )
    update_scoreboard(options.out, create=False)
    return status
