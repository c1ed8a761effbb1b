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
        "mp:BITS": "mpmath with BITS significand bits and exact inner products; mp:113 is as quadruple",
        "float16": "simulated IEEE half precision: every operation rounds, with subnormals and overflow",
        "bfloat16": "simulated, with 8 bits and the range of float32",
        "tf32": "simulated, with 11 bits and the range of float32",
        "float:B:E": "simulated, with 2 to 24 bits and 2 to 8 exponent bits; float:11:5 is float16",
        "FORMAT+WIDER": "inner products summed in a wider format, as in float16+float32",
        "FORMAT@MODE": "rounding to nearest, zero, up, down or stochastic: bfloat16+float32@up",
        "file.py:name": "your own Precision; or module:name",
    },
}


def configure(parser: Parser) -> None:
    parser.add_argument("kind", nargs="?", help=f"only one of: {', '.join(LISTS)}")


def main(options: Namespace) -> int:
    for kind, entries in ({options.kind: look_up("list", options.kind, LISTS)} if options.kind else LISTS).items():
        width = max(map(len, entries))
        print(kind.capitalize(), *(f"  {name:<{width}}  {text}" for name, text in entries.items()), "", sep="\n")
    return 0
