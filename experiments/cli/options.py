"""What the commands share: a parser whose errors are one line, and the common options."""

import argparse
import shlex
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path
from typing import Any, NoReturn

from experiments.runner.case import one_line, short_labels
from experiments.runner.precisions import pack_precision
from experiments.runner.workers import Resources
from experiments.studies.settings import whole
from generators.problems import PROBLEMS, get_problem
from testbed.common.names import unknown


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, description: str | None) -> None:
        super().__init__(prog, description=description, allow_abbrev=False)

    def error(self, message: str) -> NoReturn:
        raise ValueError(message)

    def read(self, arguments: list[str]) -> argparse.Namespace:
        """Parse all but the first argument. `command` is the whole line, as it may be recorded."""
        flags = [flag for action in self._actions for flag in action.option_strings]
        for argument in arguments[1:]:
            if argument.startswith("--") and argument != "--" and argument.partition("=")[0] not in flags:
                raise unknown("option", argument.partition("=")[0], flags)
        options = self.parse_args(arguments[1:])
        words = [part for x in arguments for part in (x.split("=", 1) if x.startswith("--") else [x])]
        short = short_labels(words)
        recorded = ["ADDRESS" if before == "--scheduler" else short[x] for before, x in pairwise(["", *words])]
        options.command = one_line(shlex.join(["python", "-m", "testbed", *recorded]), 2000)
        return options


def literal(text: str) -> Any:
    """The number that the text spells, or else the text."""
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def method_names(values: list[str]) -> list[str]:
    """The values of --method, which may also be joined by commas."""
    return [
        name for value in values for name in ([value] if ":" in value or Path(value).is_file() else value.split(","))
    ]


def checked_by(check: Callable[[Any], Any]) -> Callable[[str], Any]:
    """An argument type that keeps the message of its check."""

    def convert(text: str) -> Any:
        try:
            return check(literal(text))
        except ValueError as error:
            raise argparse.ArgumentTypeError(str(error)) from None

    return convert


positive, natural = checked_by(whole(1)), checked_by(whole(0))
precision = checked_by(lambda name: pack_precision(str(name))[0])
PRECISIONS = "a name from `list precisions`, such as float32, mp:113, bfloat16+float32@stochastic or file.py:name"
METHODS = "a name from `list`, file.py:function, module:function or file.m"


def add_problem(parser: Parser, default: str | None = "csd") -> None:
    name = checked_by(lambda name: get_problem(name).name)
    parser.add_argument("--problem", type=name, default=default, help=f"{', '.join(PROBLEMS)} (default: csd)")


def add_watch(parser: Parser, purpose: str) -> None:
    parser.add_argument("--watch", nargs="+", action="extend", metavar="FILE", help=purpose)


def add_out(parser: Parser) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path("reports"), metavar="DIR", help="where to write (default: reports)"
    )


def add_file_options(parser: Parser) -> None:
    parser.add_argument("--p", type=natural, help="rows in the top block of a file's matrix (default: half)")
    parser.add_argument("--q", type=positive, help="use only the first Q columns; for cossin, the left block's")
    parser.add_argument(
        "--variable", metavar="NAME", help="which variable of a .mat or .npz file; two, as in a,b, for a pair"
    )


def add_running(parser: Parser) -> None:
    add_out(parser)
    parser.add_argument(
        "--jobs", type=checked_by(whole(1, 4096)), metavar="J", help="worker processes (default: one a core)"
    )
    parser.add_argument("--fresh", action="store_true", help="compute again what is stored")
    parser.add_argument("--timeout", type=float, metavar="SECONDS", help="give up on a case after this long")
    parser.add_argument("--memory", type=float, metavar="GB", help="memory limit of a worker, on Linux")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="send the cases to this Dask scheduler")


def resources(options: argparse.Namespace) -> Resources:
    return Resources(options.jobs, options.timeout, options.memory, options.scheduler)
