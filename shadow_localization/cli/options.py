"""The options that describe the radio, the map and the method, shared by the commands."""

import argparse
import math
from dataclasses import replace
from typing import TYPE_CHECKING

from shadow_localization.cli.output import warn
from shadow_localization.core.errors import InputError
from shadow_localization.core.model.estimate import DEFAULT_CONFIDENCE, Method
from shadow_localization.core.model.polling import PATTERNS, Polls
from shadow_localization.core.model.radio import RadioModel

if TYPE_CHECKING:
    from shadow_localization.core.geometry.occupancy import Walls
    from shadow_localization.files.settings import Settings


def finite_number(text: str) -> float:
    """An argparse type."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"expected a number such as 1.5, not {text!r}")


def add_encoding_argument(parser: argparse.ArgumentParser) -> None:
    """Add `--encoding`, which the table readers take."""
    parser.add_argument(
        "--encoding", metavar="NAME", help="code page of tables that are not Unicode, e.g. cp1251"
    )


def add_swarm_argument(parser: argparse.ArgumentParser) -> None:
    """Add `--swarm`, which the readers of recordings take."""
    parser.add_argument(
        "--swarm",
        metavar="NAMESPACE",
        help="the swarm's namespace in a recording; / for none (default: what its topics show)",
    )


def add_model_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the options behind `load_settings`, `load_walls`, `args.method` and `args.confidence`."""
    group = parser.add_argument_group("radio, map and method")
    for flag, metavar, text in (
        ("--radius", "R", "metres within which a link is expected; a longer link is still valid"),
        ("--sigma", "M", f"range noise in metres (default: {RadioModel.sigma})"),
        ("--miss", "P", f"chance that an expected link is missing (default: {RadioModel.miss})"),
    ):
        group.add_argument(flag, type=finite_number, metavar=metavar, help=text)
    group.add_argument(
        "--polls",
        type=_polls,
        metavar="|".join([*PATTERNS, "ID,ID"]),
        help="whom the radios ask: only their silence is evidence (default: what the ranges prove)",
    )
    group.add_argument(
        "--max-peers",
        type=_max_peers,
        metavar="N",
        help="the most peers that a radio lists: silence is no evidence from a full list",
    )
    group.add_argument(
        "--settings", metavar="FILE", help="settings from `calibrate`; the options above win"
    )
    group.add_argument("--map", metavar="MAP.yaml", help="walls, in the format of map_server")
    group.add_argument(
        "--method",
        type=_method,
        default=Method.JOINT,
        metavar="|".join(method.value for method in Method),
        help="which evidence may place a robot (default: joint, the strongest)",
    )
    group.add_argument(
        "--confidence",
        type=_confidence,
        default=DEFAULT_CONFIDENCE,
        metavar="P",
        help="probability above which a robot is localized (default: %(default)s)",
    )


def load_settings(args: argparse.Namespace) -> "Settings":
    """The settings file, if any, with the options given on the command line laid over it."""
    from shadow_localization.files.settings import Settings, read_settings

    if args.settings:
        settings = read_settings(args.settings, radius=args.radius)
    elif args.radius is not None:
        settings = Settings(RadioModel(args.radius))
    else:
        raise InputError("give --radius, or --settings with a file that states it")
    given = {key: value for key in ("sigma", "miss") if (value := getattr(args, key)) is not None}
    polling = {k: value for k in ("polls", "max_peers") if (value := getattr(args, k)) is not None}
    return replace(settings, model=replace(settings.model, **given), **polling)


def load_walls(args: argparse.Namespace) -> "Walls | None":
    """The walls of `--map`, if it is given."""
    if not args.map:
        return None
    from shadow_localization.files.maps import read_map

    return read_map(args.map, warn=warn)


def _method(text: str) -> Method:
    try:
        return Method(text.lower())
    except ValueError:
        choices = ", ".join(method.value for method in Method)
        raise argparse.ArgumentTypeError(f"expected one of {choices}, not {text!r}") from None


def _polls(text: str) -> Polls:
    word = text.lower().replace("responders", "anchors")
    if word in PATTERNS:
        return word
    if len(ids := [id.strip() for id in text.split(",") if id.strip()]) < 2:
        choices = ", ".join(PATTERNS)
        raise argparse.ArgumentTypeError(f"expected {choices} or ids such as a,b,c, not {text!r}")
    return ids


def _max_peers(text: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 7):
        raise argparse.ArgumentTypeError(f"expected a whole number such as 4, not {text!r}")
    return int(text)


def _confidence(text: str) -> float:
    if not 0.5 < (value := finite_number(text)) < 1:
        raise argparse.ArgumentTypeError(f"expected a probability between 0.5 and 1, not {text}")
    return value
