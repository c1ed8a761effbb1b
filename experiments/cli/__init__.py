"""The command line. Exit status: 0 fine, 1 a finding, 2 bad usage or input."""

import io
import os
import sys

from experiments.cli import bench, check, listing, report, reproduce, run, stress
from experiments.cli.options import Parser
from experiments.runner.case import one_line
from testbed.common.names import unknown

COMMANDS = {
    "reproduce": reproduce,
    "run": run,
    "stress": stress,
    "check": check,
    "bench": bench,
    "report": report,
    "list": listing,
}


def _dispatch(arguments: list[str]) -> int:
    if not arguments or arguments[0] in ("-h", "--help", "help"):
        lines = (f"  {name:<10} {module.__doc__}" for name, module in COMMANDS.items())
        print("usage: testbed COMMAND [--help]\n", *lines, sep="\n", file=sys.stdout if arguments else sys.stderr)
        return 0 if arguments else 2
    if arguments[0] not in COMMANDS:
        raise unknown("command", arguments[0], COMMANDS)
    command = COMMANDS[arguments[0]]
    parser = Parser(f"testbed {arguments[0]}", command.__doc__)
    command.configure(parser)
    return command.main(parser.read(arguments))


def main(arguments: list[str]) -> int:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A user's text need not fit the terminal's encoding.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        status = _dispatch(arguments)
        sys.stdout.flush()
        return status
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (ValueError, OSError) as error:
        print(f"testbed: {one_line(str(error), 1000)}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("\ntestbed: interrupted; a run goes on from its stored cases when started again", file=sys.stderr)
        return 130
