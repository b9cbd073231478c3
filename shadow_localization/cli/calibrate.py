"""`calibrate`: fits the radio model to a survey, and writes it as a settings file."""

import argparse
from collections.abc import Iterator
from typing import TYPE_CHECKING

from shadow_localization.cli import options, output
from shadow_localization.core.errors import InputError

if TYPE_CHECKING:
    from shadow_localization.core.calibration import Calibration

_FEW_LINKS = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Example: shadow-localization calibrate ranges.csv --truth truth.csv -o radio.yaml"
    )
    parser.add_argument(
        "survey",
        metavar="SURVEY",
        help="table with source, target and range or reception; a rosbag2 recording; "
        "or a table with true_range and range",
    )
    parser.add_argument("--truth", metavar="FILE", help="true positions: [time,] id, x, y [, z]")
    parser.add_argument("--anchors", metavar="FILE", help="the anchors' positions, as for track")
    parser.add_argument(
        "--height",
        type=options.finite_number,
        default=0.0,
        metavar="Z",
        help="antenna height, in the anchors' z, where --truth has no z (default: 0)",
    )
    parser.add_argument("--map", metavar="MAP.yaml", help="fit links through walls separately")
    parser.add_argument(
        "--radius", type=options.finite_number, metavar="R", help="keep this radius, fit the rest"
    )
    parser.add_argument(
        "--min-reception",
        type=options.finite_number,
        default=0.1,
        metavar="P",
        help="the reception rate from which a pair counts as linked (default: %(default)s)",
    )
    parser.add_argument(
        "--no-offsets", action="store_true", help="fit no offsets, for use with other radios"
    )
    options.add_encoding_argument(parser)
    options.add_swarm_argument(parser)
    output.add_output_argument(parser, "the settings")
    parser.add_argument("--plot", metavar="FILE", help="draw the fit (.png, .svg or .pdf)")


def run(args: argparse.Namespace) -> int:
    from shadow_localization.core.calibration import calibrate
    from shadow_localization.files.settings import Settings, write_settings
    from shadow_localization.files.survey import read_survey

    output.check_outputs(
        [args.output, args.plot], [args.survey, args.truth, args.anchors, args.map]
    )
    if not 0 < args.min_reception <= 1:
        raise InputError(f"--min-reception must be above 0 and at most 1, not {args.min_reception}")
    if args.map and not (args.truth or args.anchors):
        raise InputError("--map needs the true positions: give --truth")
    survey = read_survey(
        args.survey,
        args.truth,
        anchors_path=args.anchors,
        height=args.height,
        walls=options.load_walls(args),
        min_reception=args.min_reception,
        swarm=args.swarm,
        encoding=args.encoding,
        warn=output.warn,
    )
    try:
        result = calibrate(survey, radius=args.radius, offsets=not args.no_offsets)
    except InputError as error:
        raise InputError(f"{args.survey}: {error}") from None
    with output.open_output(args.output) as file:
        if args.plot:
            _plot(args.plot, result)
        write_settings(file, Settings(result.model, result.offsets), result.known)
    for message in _warnings(result, args.radius):
        output.warn(message)
    for line in _summary(result):
        output.say(line)
    return 0


def _plot(path: str, result: "Calibration") -> None:
    from shadow_localization.files.atomic import atomic_write
    from shadow_localization.view.calibration import draw_calibration
    from shadow_localization.view.picture import picture_format

    with atomic_write(path, "wb") as file:
        draw_calibration(result).savefig(file, format=picture_format(path), dpi=130)


def _warnings(result: "Calibration", radius: float | None) -> Iterator[str]:
    errors, curve = result.errors, result.curve
    if errors is None:
        yield "reception rates show no range noise, so sigma keeps its default"
    else:
        if errors.failures:
            yield f"{errors.failures} readings are too far off to be ranges, and were left out"
        if (links := (~errors.blocked).sum()) < _FEW_LINKS:
            yield f"only {links} links: the figures are rough; survey {_FEW_LINKS} or more"
        if errors.blocked.any():
            yield "the noise is that of clear sight, so use these settings together with --map"
        if result.model.sigma > 0.25 * errors.distance.mean():
            yield "the errors are nearly as large as the distances; do the tables' ids match?"
    if curve is None and radius is None:
        yield "single links show no link curve, so give --radius beside these settings"
    if curve is not None and not curve.falls:
        outcome = "the radius is only a lower bound" if radius is None else "fade is 0"
        yield f"links do not thin out with distance in this survey, so {outcome}"


def _summary(result: "Calibration") -> Iterator[str]:
    model, errors, curve = result.model, result.errors, result.curve
    if errors is not None:
        yield (
            f"Ranges of {(~errors.blocked).sum()} links: noise {model.sigma:.3g} m "
            f"(repeats scatter by {errors.jitter:.2g} m), bias {model.bias:+.3g} m"
            + (f" and {model.scale:+.2%} of the distance; " if model.scale else "; ")
            + f"{model.outliers:.1%} have a large error, of {model.tail:.2g} m on average."
        )
    if result.offsets:
        low, high = min(result.offsets.values()), max(result.offsets.values())
        yield f"Offsets of {len(result.offsets)} radios: {low:+.2g} to {high:+.2g} m."
    if errors is not None and "wall_bias" in result.known:
        yield f"{errors.blocked.sum()} blocked links read {model.wall_bias:.2g} m long on average."
    if curve is not None:
        yield (
            f"{curve.trials.linked.sum()} of {len(curve.trials.linked)} pairs link: "
            f"{1 - model.miss:.1%} within {model.radius:.3g} m"
            + (f", half as many at {model.radius + model.fade:.3g} m." if curve.falls else ".")
        )
    if "through_wall" in result.known:
        yield f"A wall lets {model.through_wall:.1%} of the links through."
