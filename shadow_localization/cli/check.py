"""`check`: whether a planned or measured network can be localized, and what would help."""

import argparse
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from shadow_localization.cli import options, output
from shadow_localization.core.errors import InputError
from shadow_localization.core.model.network import Network

if TYPE_CHECKING:
    from shadow_localization.check.deployment import Deployment
    from shadow_localization.core.geometry.occupancy import Walls
    from shadow_localization.core.model.radio import RadioModel
    from shadow_localization.files.tables import AnchorRow


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Example: shadow-localization check layout.csv --anchor-ids a,b,c --radius 10. "
        "A layout is checked with the paper's ideal radio unless --sigma, --miss or --settings "
        "describe yours."
    )
    parser.add_argument(
        "ranges",
        metavar="INPUT",
        help="a layout (id, x, y), a ranges table (source, target, range) or a scenario",
    )
    anchors = parser.add_mutually_exclusive_group()
    anchors.add_argument("--anchors", metavar="FILE", help="table with id, x, y and perhaps z")
    anchors.add_argument(
        "--anchor-ids", metavar="A,B,C", help="the anchors of a layout (default: its first three)"
    )
    parser.add_argument(
        "--height",
        type=options.finite_number,
        metavar="Z",
        help="antenna height of the robots of a ranges table (default: 0)",
    )
    options.add_encoding_argument(parser)
    options.add_swarm_argument(parser)
    options.add_model_arguments(parser)
    output.add_output_argument(parser, "the report")


def run(args: argparse.Namespace) -> int:
    from shadow_localization.check.report import report

    output.check_outputs([args.output], [args.ranges, args.anchors, args.settings, args.map])
    lines = list(report(_read(args), args.method))
    with output.open_output(args.output) as file:
        file.writelines(f"{line}\n" for line in lines)
    return 0


def _read(args: argparse.Namespace) -> "Deployment":
    from shadow_localization.files.bags import is_bag
    from shadow_localization.files.scenario import scenario_names
    from shadow_localization.files.tables.table import Table

    if is_bag(args.ranges):
        return _measured(args)
    path = Path(args.ranges)
    if path.suffix in (".yaml", ".yml") or (args.ranges in scenario_names() and not path.is_file()):
        return _scenario(args)
    errors = []
    for columns, read in ((("source", "target", "range"), _measured), (("id", "x", "y"), _planned)):
        try:
            Table(path, columns, encoding=args.encoding, warn=lambda _: None)
        except InputError as error:
            if "no column named" not in str(error):
                raise
            errors.append(error)
        else:
            return read(args)
    raise InputError(f"{errors[0]}, or for a layout id, x, y")


def _measured(args: argparse.Namespace) -> "Deployment":
    from shadow_localization.check.deployment import Deployment
    from shadow_localization.cli.solve import load_network
    from shadow_localization.files.plausibility import input_warnings

    if not args.anchors:
        raise InputError(f"{args.ranges} holds ranges, so give the anchors' positions: --anchors")
    settings, walls = options.load_settings(args), options.load_walls(args)
    network = load_network(args, settings, walls)
    for message in input_warnings(
        network.readings, network.anchors, settings.model, network.heights, network.offsets
    ):
        output.warn(message)
    return Deployment(network, settings.model, walls, args.confidence)


def _planned(args: argparse.Namespace) -> "Deployment":
    from shadow_localization.files.tables import read_positions

    rows: dict[str, AnchorRow] = {}
    for row in read_positions(args.ranges, encoding=args.encoding, warn=output.warn):
        if rows.setdefault(row.id, row)[1:4] != row[1:4]:
            raise InputError(f"{args.ranges}: {row.id!r} moves, but a layout must stand still")
    model = options.load_settings(args).model
    if not args.settings:
        model = replace(model, sigma=args.sigma or 0.0, miss=args.miss or 0.0)
    if not args.anchors and not args.anchor_ids:
        output.say("The first three rows are taken as the anchors; --anchor-ids changes that.")
    return _plan(args, rows, list(rows)[:3], model, options.load_walls(args))


def _scenario(args: argparse.Namespace) -> "Deployment":
    from shadow_localization.files.scenario import load_scenario
    from shadow_localization.files.tables import AnchorRow

    scenario = load_scenario(args.ranges)
    rows = {
        name: AnchorRow(name, *point, scenario.robots[name].config.height)
        for name, point in scenario.positions().items()
    }
    keys = ("radius", "sigma", "miss")
    given = {key: value for key in keys if (value := getattr(args, key)) is not None}
    model = options.load_settings(args).model if args.settings else replace(scenario.model, **given)
    walls = options.load_walls(args) or scenario.walls
    return _plan(args, rows, list(scenario.anchor_ids), model, walls)


def _plan(
    args: argparse.Namespace,
    rows: dict[str, "AnchorRow"],
    anchor_ids: list[str],
    model: "RadioModel",
    walls: "Walls | None",
) -> "Deployment":
    """A layout with the links that it is expected to have. Options replace `anchor_ids`."""
    import numpy as np

    from shadow_localization.check.deployment import Deployment, expected_readings
    from shadow_localization.core.model.anchors import check_anchors
    from shadow_localization.files.tables import read_anchors
    from shadow_localization.files.text import listed

    if args.anchors:
        surveyed = read_anchors(args.anchors, encoding=args.encoding, warn=output.warn)
        rows = rows | {row.id: row for row in surveyed}
        anchor_ids = [row.id for row in surveyed]
    elif args.anchor_ids:
        anchor_ids = [name.strip() for name in args.anchor_ids.split(",")]
    if unknown := [name for name in anchor_ids if name not in rows]:
        raise InputError(f"{args.ranges}: there is no {listed(unknown)} to be an anchor")
    layout = {name: (row.x, row.y) for name, row in rows.items()}
    anchors = {name: layout[name] for name in anchor_ids}
    try:
        check_anchors(anchors, model.sigma)
    except InputError as error:
        raise InputError(f"{args.anchors or args.ranges}: {error}") from None
    if walls is not None:
        clearance = walls.clearance(np.array(list(layout.values())))
        if buried := [name for name, room in zip(layout, clearance, strict=True) if room < 0]:
            output.warn(f"in a wall, in unknown space or off the map: {listed(buried)}")
    heights = {name: row.z for name, row in rows.items() if row.z}
    readings, polls = expected_readings(layout, model, walls, heights), args.polls or "all"
    network = Network(readings, anchors, heights, polls=polls, max_peers=args.max_peers or 0)
    return Deployment(network, model, walls, args.confidence, layout)
