"""`world`: a scenario's Gazebo world and bridge configuration."""

import argparse
from pathlib import Path

from shadow_localization.cli.output import check_outputs, say, warn
from shadow_localization.core.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.add_argument(
        "scenario", metavar="SCENARIO", help="a packaged scenario's name, or a file"
    )
    parser.add_argument(
        "-o",
        "--output",
        metavar="DIR",
        type=Path,
        default=Path(),
        help="write NAME.sdf and NAME_bridge.yaml here (default: the current folder)",
    )


def run(args: argparse.Namespace) -> int:
    """Write both files and print their paths."""
    from shadow_localization.files.scenario import load_scenario
    from shadow_localization.sim.gazebo import WorldFiles, tight_spots, write_world

    scenario = load_scenario(args.scenario)
    if args.output.is_dir():
        check_outputs(WorldFiles.of(scenario, args.output), [scenario.path])
    elif args.output.exists():
        raise InputError(f"{args.output}: it is not a folder")
    files = write_world(scenario, args.output)
    for message in tight_spots(scenario):
        warn(message)
    say(f"{scenario.name}: {len(scenario.robots)} robots and anchors, {len(scenario.boxes)} walls")
    print(*files, sep="\n")
    return 0
