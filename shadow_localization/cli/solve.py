"""`solve`: localizes a still network from a table or a recording of ranges."""

import argparse
import contextlib
import math
import time
from collections.abc import Sequence
from typing import TYPE_CHECKING

from shadow_localization.cli import options, output
from shadow_localization.core.errors import InputError
from shadow_localization.core.model.network import Network, Reading, Solution
from shadow_localization.core.model.polling import named

if TYPE_CHECKING:
    from shadow_localization.core.geometry.occupancy import Walls
    from shadow_localization.files.settings import Settings
    from shadow_localization.files.tables import AnchorRow


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Example: shadow-localization solve ranges.csv --anchors anchors.csv --radius 10"
    )
    parser.add_argument(
        "ranges", metavar="RANGES", help="table with source, target, range; or a rosbag2 recording"
    )
    parser.add_argument(
        "--anchors", metavar="FILE", required=True, help="table with id, x, y and perhaps z"
    )
    parser.add_argument(
        "--height",
        type=options.finite_number,
        metavar="Z",
        help="antenna height of the robots, in the anchors' z (default: 0)",
    )
    options.add_encoding_argument(parser)
    options.add_swarm_argument(parser)
    options.add_model_arguments(parser)
    parser.add_argument(
        "--distributed",
        action="store_true",
        help="run one estimator per robot, exchanging beacons as the nodes do",
    )
    output.add_output_argument(parser)
    parser.add_argument("--residuals", metavar="FILE", help="write each link's residual here")
    parser.add_argument("--plot", metavar="FILE", help="draw the result (.png, .svg or .pdf)")
    output.add_spreadsheet_argument(parser)


def run(args: argparse.Namespace) -> int:
    from shadow_localization.cli.solve_summary import summarize
    from shadow_localization.files.plausibility import input_warnings

    output.check_outputs(
        [args.output, args.residuals, args.plot],
        [args.ranges, args.anchors, args.settings, args.map],
    )
    if args.plot:
        from shadow_localization.view.picture import picture_format

        picture_format(args.plot)
    settings = options.load_settings(args)
    walls = options.load_walls(args)
    network = load_network(args, settings, walls)
    model = settings.model
    for message in input_warnings(
        network.readings, network.anchors, model, network.heights, network.offsets
    ):
        output.warn(message)

    if args.distributed:
        from shadow_localization.core.online import solve_distributed as solve
    else:
        from shadow_localization.core.batch import solve
    started = time.perf_counter()
    solution = solve(network, model, walls=walls, method=args.method, confidence=args.confidence)
    seconds = time.perf_counter() - started

    _write(args, solution, walls)
    for message in solution.warnings:
        output.warn(message)
    method = args.method.value + (", distributed" if args.distributed else "")
    output.say(f"Solved {len(network.readings)} readings in {seconds:.1f} s ({method}).")
    for line in (*solution.notes, *summarize(solution, model)):
        output.say(line)
    return 0


def load_network(args: argparse.Namespace, settings: "Settings", walls: "Walls | None") -> Network:
    """The network of `args.ranges` and `args.anchors`, with heights and offsets."""
    from shadow_localization.files.plausibility import height_note
    from shadow_localization.files.text import listed

    readings = _readings(args)
    anchors = load_anchors(args, settings, walls, readings)
    robots = {end for reading in readings for end in reading[:2]} - anchors.keys()
    heights = {name: args.height for name in robots if args.height is not None}
    heights |= settings.heights
    surveyed = {name: row.z for name, row in anchors.items() if row.z}
    if surveyed and args.height is None and not robots <= heights.keys():
        output.say(height_note(surveyed.values()))
    if strangers := sorted(named(settings.polls) - robots - anchors.keys()):
        output.warn(f"polls names {listed(strangers)}, but no range or anchor does")
    positions = {name: (row.x, row.y) for name, row in anchors.items()}
    polling = settings.polls, settings.max_peers
    return Network(readings, positions, heights | surveyed, settings.offsets, *polling)


def _readings(args: argparse.Namespace) -> list[Reading]:
    from shadow_localization.files.bags import is_bag, read_bag
    from shadow_localization.files.tables import read_ranges

    if is_bag(args.ranges):
        return read_bag(args.ranges, args.swarm, output.warn)
    return read_ranges(args.ranges, encoding=args.encoding, warn=output.warn, strict_time=False)


def load_anchors(
    args: argparse.Namespace,
    settings: "Settings",
    walls: "Walls | None",
    readings: Sequence[Reading] = (),
) -> dict[str, "AnchorRow"]:
    """The anchors of `args.anchors`, which must stand still and not in one line."""
    import numpy as np

    from shadow_localization.core.model.anchors import check_anchors
    from shadow_localization.files.plausibility import check_anchor_units
    from shadow_localization.files.tables import read_anchors
    from shadow_localization.files.text import listed, quoted

    anchors: dict[str, AnchorRow] = {}
    for row in read_anchors(args.anchors, encoding=args.encoding, warn=output.warn):
        first = anchors.setdefault(row.id, row)
        if math.dist(first[1:4], row[1:4]) > settings.model.noise:
            raise InputError(
                f"{args.anchors}: anchor {quoted(row.id)} moves; `track` follows moving anchors"
            )
    positions = {name: (row.x, row.y) for name, row in anchors.items()}
    try:
        check_anchor_units(positions, readings, settings.model)
        check_anchors(positions, settings.model.sigma)
    except InputError as error:
        raise InputError(f"{args.anchors}: {error}") from None
    if walls is not None:
        buried = walls.clearance(np.array(list(positions.values()))) < -2 * walls.resolution
        if names := [name for name, inside in zip(positions, buried, strict=True) if inside]:
            output.warn(
                f"anchors in a wall, in unknown space or off the map: {listed(names)}. "
                "Do the anchors and the map share one frame?"
            )
    return anchors


def _write(args: argparse.Namespace, solution: Solution, walls: "Walls | None") -> None:
    """Write every output; no table replaces an earlier one unless all of them succeed."""
    from shadow_localization.files.tables import write_links, write_solution

    with contextlib.ExitStack() as files:
        table = files.enter_context(output.open_output(args.output))
        if args.residuals:
            report = files.enter_context(output.open_output(args.residuals))
            write_links(report, solution.links, spreadsheet=args.spreadsheet)
            report.flush()
        write_solution(table, solution.estimates, spreadsheet=args.spreadsheet)
        table.flush()
        if args.plot:
            from shadow_localization.view.picture import save_picture

            save_picture(args.plot, solution.estimates, solution.links, walls)
