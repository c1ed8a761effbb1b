"""The command line. Exit status: 0 fine, 1 a finding, 2 bad usage or input."""

import io
import os
import sys
from importlib import import_module

from experiments.cli.commands import COMMANDS
from experiments.cli.options import Parser
from experiments.runner.text import one_line
from testbed.common.names import unknown
from testbed.common.version import own_version


def _dispatch(arguments: list[str]) -> int:
    if not arguments or arguments[0] in ("-h", "--help", "help"):
        lines = (f"  {name:<10} {command.summary}" for name, command in COMMANDS.items())
        usage = "usage: testbed COMMAND [--help], or testbed --version\n"
        print(usage, *lines, sep="\n", file=sys.stdout if arguments else sys.stderr)
        return 0 if arguments else 2
    if arguments[0] in ("-V", "--version"):
        print(f"csd-testbed {own_version()}")
        return 0
    if arguments[0] not in COMMANDS:
        raise unknown("command", arguments[0], COMMANDS)
    command = COMMANDS[arguments[0]]
    parser = Parser(f"testbed {arguments[0]}", command.summary)
    command.configure(parser)
    options = parser.read(arguments)
    return import_module(f"{__name__}.{command.module}").main(options)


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
