"""List the experiments, methods, families and precisions."""

from argparse import Namespace

from experiments.catalog import REPRODUCIBLE
from experiments.cli.options import Parser
from generators.families import FAMILIES
from testbed.algorithms.csd.table import CSD_METHODS
from testbed.common.names import look_up
from testbed.user.naming import REFINE_SUFFIX

LISTS = {
    "experiments": {name: e.summary for name, e in REPRODUCIBLE.items()} | {"all": "every one of these"},
    "methods": {name: entry.summary for name, entry in CSD_METHODS.items()}
    | {
        f"METHOD{REFINE_SUFFIX}": "any method, then the refinement of auto",
        "file.py:function": "your own; or module:function",
    },
    "families": {name: family.summary for name, family in FAMILIES.items()} | {"FILE": "your own matrix"},
    "precisions": {
        "float32": "IEEE single precision, on LAPACK",
        "float64": "IEEE double precision, on LAPACK",
        "mp:BITS": "mpmath with BITS significand bits: mp:11 is as half precision, mp:113 as quadruple",
    },
}


def configure(parser: Parser) -> None:
    parser.add_argument("kind", nargs="?", help=f"only one of: {', '.join(LISTS)}")


def main(options: Namespace) -> int:
    for kind, entries in ({options.kind: look_up("list", options.kind, LISTS)} if options.kind else LISTS).items():
        width = max(map(len, entries))
        print(kind.capitalize(), *(f"  {name:<{width}}  {text}" for name, text in entries.items()), "", sep="\n")
    return 0
