"""`track`: replays a timed log of moving robots."""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from shadow_localization.cli import options, output
from shadow_localization.core.errors import InputError
from shadow_localization.core.model.estimate import Estimate

if TYPE_CHECKING:
    from shadow_localization.bench.score import Scorer
    from shadow_localization.core.geometry.occupancy import Walls
    from shadow_localization.core.model.frame import Frame
    from shadow_localization.core.online import RobotConfig
    from shadow_localization.files.settings import Settings
    from shadow_localization.files.timed_log import TimedLog

_LISTED = 8


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Example: shadow-localization track ranges.csv --anchors anchors.csv --radius 10 "
        "--odometry odometry.csv --animate swarm.gif"
    )
    parser.add_argument(
        "ranges", metavar="RANGES", help="table with time, source, target, range; or a rosbag2"
    )
    parser.add_argument(
        "--anchors",
        metavar="FILE",
        required=True,
        help="table with id, x, y and perhaps z; with time, the anchors move",
    )
    parser.add_argument(
        "--odometry", metavar="FILE", help="table with time, id, x, y, yaw and perhaps z; or a bag"
    )
    parser.add_argument("--truth", metavar="FILE", help="true positions, to report the error")
    options.add_encoding_argument(parser)
    options.add_swarm_argument(parser)
    options.add_model_arguments(parser)
    robots = parser.add_argument_group("robots")
    for flag, metavar, text in (
        ("--max-speed", "M/S", "top speed of a robot without odometry (default: 1; 0 is still)"),
        ("--odometry-drift", "SHARE", "odometry error per distance and turn (default: 0.02)"),
        ("--link-timeout", "S", "least time without a range until a link is gone (default: 3)"),
        ("--tolerance", "M", "error that a moving robot's pose may have (default: 1)"),
        ("--height", "Z", "antenna height of the robots, in the anchors' z (default: 0)"),
    ):
        robots.add_argument(flag, type=options.finite_number, metavar=metavar, help=text)
    robots.add_argument(
        "--antenna",
        type=options.finite_number,
        nargs=2,
        default=(0.0, 0.0),
        metavar=("X", "Y"),
        help="how far the antenna is ahead of and left of the point that the odometry describes",
    )
    robots.add_argument(
        "--odometry-height",
        action="store_true",
        help="add the z of a recording's odometry to the height, as a table's always is",
    )
    parser.add_argument(
        "--rate",
        type=options.finite_number,
        default=5.0,
        metavar="HZ",
        help="estimates per second of the log (default: 5)",
    )
    output.add_output_argument(parser)
    parser.add_argument("--residuals", metavar="FILE", help="write each link's residual here")
    parser.add_argument("--animate", metavar="FILE.gif", help="draw the replay")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the last moment; a .gif is the same as --animate"
    )
    output.add_spreadsheet_argument(parser)


def run(args: argparse.Namespace) -> int:
    from tqdm import tqdm

    from shadow_localization.bench.score import Scorer
    from shadow_localization.files.ids import natural_order
    from shadow_localization.files.tables import write_links, write_track
    from shadow_localization.files.timed_log import log_warnings, read_log
    from shadow_localization.sim.faults import FaultLog
    from shadow_localization.sim.replay import replay
    from shadow_localization.view.reel import Reel

    _check_arguments(args)
    settings, walls = options.load_settings(args), options.load_walls(args)
    log = read_log(
        args.ranges,
        args.anchors,
        args.odometry,
        args.truth,
        args.encoding,
        output.warn,
        settings.model,
        swarm=args.swarm,
        places=settings.antennas,
        odometry_height=args.odometry_height,
    )
    configs = _configs(args, settings, log)
    for message in log_warnings(log, settings, configs, walls):
        output.warn(message)
    _say_assumptions(args, settings, log)
    faults = FaultLog(log, settings.model, configs)
    scorer, reel, ids = Scorer(), Reel(), sorted(configs, key=natural_order)

    def rows() -> Iterator[tuple[float, str, Estimate]]:
        progress = "{percentage:3.0f}% |{bar:24}| {remaining} left"
        with tqdm(total=log.end - log.start, bar_format=progress, disable=None, leave=False) as bar:
            for frame in replay(log, settings.model, walls, configs, args.rate):
                scorer.add(frame)
                faults.add(frame)
                reel.add(frame)
                bar.update(min(frame.time, log.end) - log.start - bar.n)
                yield from ((frame.time, id, frame.estimates[id]) for id in ids)

    with output.open_output(args.output) as table:
        write_track(table, rows(), spreadsheet=args.spreadsheet)
        table.flush()
        if args.residuals:
            with output.open_output(args.residuals) as report:
                write_links(report, faults.links(), spreadsheet=args.spreadsheet)
        _draw(args, reel.frames, walls)
    for message in faults.warnings():
        output.warn(message)
    _summarize(log, reel.frames[-1], scorer)
    return 0


def _check_arguments(args: argparse.Namespace) -> None:
    if not 0.1 <= args.rate <= 1000:
        raise InputError(f"--rate must be from 0.1 to 1000, not {args.rate:g}")
    if args.plot and args.plot.lower().endswith(".gif") and not args.animate:
        args.animate, args.plot = args.plot, None
    if args.animate and not args.animate.lower().endswith(".gif"):
        raise InputError(f"{args.animate}: an animation's name must end in .gif")
    if args.plot:
        from shadow_localization.view.picture import picture_format

        picture_format(args.plot)
    inputs = [args.ranges, args.anchors, args.odometry, args.truth, args.settings, args.map]
    output.check_outputs([args.output, args.residuals, args.animate, args.plot], inputs)


def _configs(
    args: argparse.Namespace, settings: "Settings", log: "TimedLog"
) -> dict[str, "RobotConfig"]:
    from shadow_localization.core.model.polling import polled
    from shadow_localization.core.online import RobotConfig

    names = ("method", "confidence", "max_speed", "odometry_drift", "link_timeout", "tolerance")
    common = RobotConfig(**{n: value for n in names if (value := getattr(args, n)) is not None})
    configs = {}
    for id in log.ids:
        height = settings.heights.get(id, 0.0 if id in log.anchors else args.height or 0.0)
        configs[id] = replace(
            common,
            height=height,
            offset=settings.offsets.get(id, 0.0),
            antenna=(0.0, 0.0) if id in log.anchors else settings.antennas.get(id, args.antenna),
            odometry_height=id in log.heights,
            polls=polled(settings.polls, id, log.anchors),
            asks_all=settings.polls == "all",
            max_peers=settings.max_peers,
        )
    return configs


def _say_assumptions(args: argparse.Namespace, settings: "Settings", log: "TimedLog") -> None:
    """Say what was taken for granted about the heights, and about who asks whom."""
    from shadow_localization.core.inference.polling import Asking
    from shadow_localization.core.model.network import Network
    from shadow_localization.files.plausibility import height_note

    robots = {*log.ids} - log.anchors.keys() - settings.heights.keys() - log.heights.keys()
    note = height_note(anchor.height(log.start) for anchor in log.anchors.values())
    if note and robots and args.height is None:
        output.say(note)
    anchors = {id: anchor.position(log.start) for id, anchor in log.anchors.items()}
    network = Network(log.readings, anchors, polls=settings.polls, max_peers=settings.max_peers)
    for note in Asking.of(network, settings.model).notes:
        output.say(note)


def _draw(args: argparse.Namespace, frames: list["Frame"], walls: "Walls | None") -> None:
    if args.animate:
        from shadow_localization.view.animation import save_animation

        save_animation(args.animate, frames, walls)
    if args.plot:
        from shadow_localization.view.picture import save_picture

        save_picture(args.plot, frames[-1].estimates, frames[-1].links, walls, frames[-1].truth)


def _summarize(log: "TimedLog", last: "Frame", scorer: "Scorer") -> None:
    robots = len(log.ids) - len(log.anchors)
    output.say(
        f"Replayed {log.end - log.start:.1f} s: {len(log.readings)} readings, "
        f"{len(log.anchors)} anchors and {robots} robots."
    )
    score = scorer.score()
    if robots:
        output.say(f"The robots were localized {score.localized:.1%} of the time.")
    if score.worst_error >= 0:
        output.say(
            f"Error against the truth: median {score.median_error:.3f} m, "
            f"worst {score.worst_error:.3f} m, {score.wrong:.2%} wrong."
        )
        output.say(
            f"Of the poses, {score.far:.2%} were over 1 m off, "
            f"and {score.inside_95:.1%} inside their 95% ellipse."
        )
    unplaced = [(id, estimate) for id, estimate in last.estimates.items() if not estimate.placed]
    for id, estimate in unplaced[:_LISTED]:
        output.say(f"  {id} ends {estimate.status.value}: {estimate.reason}")
    if unplaced[_LISTED:]:
        output.say(f"  and {len(unplaced) - _LISTED} more end without a pose")
