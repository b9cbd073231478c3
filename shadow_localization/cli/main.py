"""Picks the command, loads only its module and turns bad input into exit code 2."""

import argparse
import importlib
import logging
import os
import sys
from collections.abc import Sequence

from shadow_localization.core.errors import InputError

#: Each is a module beside this one with `add_arguments(parser)` and `run(args) -> int`.
COMMANDS = {
    "run": "run a scenario as real ROS 2 nodes",
    "solve": "localize a still network from a table of ranges",
    "track": "replay a timed log of moving robots",
    "simulate": "write a scenario's simulated ranges, odometry and truth as tables",
    "check": "report what can be localized, and why not",
    "calibrate": "fit the radio model to a survey",
    "study": "redraw the paper's figures",
    "bench": "compare with other methods, and measure speed",
    "world": "write a scenario's Gazebo world and bridge configuration",
    "decode": "turn a raw sensor capture into a ranges table",
    "doctor": "listen to a live swarm and name what is wrong",
}


class _Warnings(logging.Handler):
    """Shows what the library logs as the commands' other warnings are shown."""

    def emit(self, record: logging.LogRecord) -> None:
        from shadow_localization.cli.output import warn

        warn(record.getMessage())


_WARNINGS = _Warnings(logging.WARNING)


def _parser(arguments: Sequence[str]) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="shadow-localization", description="Range-only swarm localization with shadow edges."
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=sentence)
        if arguments and arguments[0] == name:
            module = importlib.import_module(f"shadow_localization.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(handler=module.run)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    arguments = sys.argv[1:] if argv is None else list(argv)
    logging.getLogger("shadow_localization").addHandler(_WARNINGS)
    try:
        args = _parser(arguments).parse_args(arguments)
        return int(args.handler(args))
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (InputError, OSError) as error:
        print(f"shadow-localization: error: {error}", file=sys.stderr)
        return 2
    except MemoryError as error:
        need = f" ({error})" if str(error) else ""
        print(
            f"shadow-localization: error: out of memory{need}; free some, or give a smaller "
            "table or a coarser map",
            file=sys.stderr,
        )
        return 2
    except KeyboardInterrupt:
        return 130
