"""Where a command's results and messages go."""

import argparse
import contextlib
import io
import os
import sys
from collections.abc import Iterable, Iterator
from typing import IO

from shadow_localization.core.errors import InputError
from shadow_localization.files.atomic import atomic_write, check_writable
from shadow_localization.files.text import FilePath


def add_output_argument(parser: argparse.ArgumentParser, what: str = "the table") -> None:
    """Add `-o`, for `open_output(args.output)`."""
    parser.add_argument(
        "-o", "--output", metavar="FILE", help=f"write {what} here (default: standard output)"
    )


def add_spreadsheet_argument(parser: argparse.ArgumentParser) -> None:
    """Add `--spreadsheet`, which the table writers take."""
    parser.add_argument(
        "--spreadsheet",
        action="store_true",
        help="write for Excel: a byte-order mark, and an apostrophe before ids like 007 or 1E5",
    )


@contextlib.contextmanager
def open_output(path: FilePath | None) -> Iterator[IO[str]]:
    """A file that is written whole or not at all; standard output for None and "-"."""
    if path is not None and path != "-":
        with atomic_write(path) as file:
            yield file
        return
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8")
    yield sys.stdout
    sys.stdout.flush()


def check_outputs(outputs: Iterable[FilePath | None], inputs: Iterable[FilePath | None]) -> None:
    """Refuse, before the work starts, outputs that cannot be written or would replace an input."""
    taken = {os.path.realpath(path): "an input" for path in inputs if path}
    for path in outputs:
        if path is None or path == "-":
            continue
        check_writable(path)
        real = os.path.realpath(path)
        if real in taken and (os.path.isfile(real) or not os.path.exists(path)):
            raise InputError(f"{path}: it is also {taken[real]}; choose another name")
        taken[real] = "another output"


def say(message: str) -> None:
    """Print a line of progress or summary on standard error, with control characters escaped."""
    safe = (c if c.isprintable() or c == "\n" else repr(c)[1:-1] for c in message)
    print("".join(safe), file=sys.stderr)


def warn(message: str) -> None:
    """Print a warning on standard error. Readers take this as their `warn`."""
    say(f"warning: {message}")
