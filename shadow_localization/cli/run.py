"""`run`: a scenario as real ROS 2 nodes, compared with the truth."""

import argparse
import importlib
import math
import os
import statistics
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from tqdm import tqdm

from shadow_localization.cli.options import finite_number
from shadow_localization.cli.output import (
    add_output_argument,
    check_outputs,
    open_output,
    say,
    warn,
)
from shadow_localization.core.errors import InputError
from shadow_localization.core.inference.shadow_edges import ignoring_silence
from shadow_localization.core.model.estimate import Method, Status
from shadow_localization.files.scenario import Scenario, load_scenario, scenario_names
from shadow_localization.files.tables import write_solution
from shadow_localization.ros.launch.plan import swarm_nodes
from shadow_localization.ros.launch.processes import NodeSpec
from shadow_localization.ros.main import NO_ROS
from shadow_localization.sim.swarm import Frame, simulate

_START_ALLOWANCE = 120.0
_LOG_PERIOD = 2.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "example: shadow-localization run corridor --plot corridor.png"
    parser.add_argument("scenario", help=f"a file, or one of: {', '.join(scenario_names())}")
    parser.add_argument(
        "--processes",
        default="auto",
        metavar="N",
        help="each (one per robot), a number of shared ones, or auto: each up to 40 robots",
    )
    parser.add_argument(
        "--method", choices=[method.value for method in Method], help="default: the scenario's"
    )
    parser.add_argument(
        "--duration",
        type=finite_number,
        metavar="SECONDS",
        help="run this long (default: until the robots are at rest and no status changes)",
    )
    parser.add_argument("--no-ros", action="store_true", help="run the estimators without nodes")
    parser.add_argument("--plot", metavar="FILE", help="draw the final state")
    add_output_argument(parser, "the final estimates")


def run(args: argparse.Namespace) -> int:
    from shadow_localization.view.picture import picture_format, save_picture

    scenario = load_scenario(args.scenario)
    if args.duration is not None and args.duration <= 0:
        raise InputError(f"--duration must be above 0, not {args.duration}")
    if args.plot:
        picture_format(args.plot)
    check_outputs([args.output, args.plot], [scenario.path])
    method = {"method": args.method} if args.method else {}
    nodes = swarm_nodes(scenario, processes=args.processes, robot_parameters=method)

    chosen, plain = args.method and Method(args.method), None
    if args.no_ros or not _ros_is_here():
        frame = plain = _last_frame(scenario, chosen, args.duration)
    elif (live := _run_nodes(scenario, nodes, args.duration)) is None:
        return 1
    else:
        frame = live
    with open_output(args.output) as file:
        write_solution(file, frame.estimates)
    plain = plain or _last_frame(scenario, chosen, args.duration)
    _summarize(frame, _ablation(plain, scenario, chosen, args.duration))
    if args.plot:
        save_picture(
            args.plot, frame.estimates, frame.links, scenario.walls, frame.truth, scenario.name
        )
        say(f"picture: {args.plot}")
    return 0


def _ros_is_here() -> bool:
    try:
        importlib.import_module("rclpy")
    except ImportError:
        say(f"{NO_ROS}. Running the same estimators without nodes.")
        return False
    return True


def _last_frame(scenario: Scenario, method: Method | None, duration: float | None) -> Frame:
    return deque(simulate(scenario, method=method, duration=duration), maxlen=1)[0]


def _ablation(
    plain: Frame, scenario: Scenario, method: Method | None, duration: float | None
) -> dict[str, int]:
    """What each kind of evidence adds to `plain`, a run without nodes, by taking it away."""
    deaf = replace(scenario, model=ignoring_silence(scenario.model))
    alone, without_silence, with_all = (
        sum(estimate.status is Status.LOCALIZED for estimate in frame.estimates.values())
        for frame in (
            _last_frame(deaf, Method.TRILATERATION, duration),
            _last_frame(deaf, method, duration),
            plain,
        )
    )
    return {
        "trilateration alone places": alone,
        "shadow edges add": with_all - without_silence,
        "walls, groups and motion add": without_silence - alone,
    }


def _run_nodes(scenario: Scenario, nodes: list[NodeSpec], duration: float | None) -> Frame | None:
    """The state that the nodes end in, or None if they failed."""
    from shadow_localization.ros.launch.live import NodeFailure, live_swarm

    ids = list(scenario.robots)
    with live_swarm(nodes, ids) as swarm:
        monitor = swarm.monitor
        say(
            f"{scenario.name}: {len(ids)} robots, {len(nodes)} ROS 2 processes, on this machine "
            f"only, ROS_DOMAIN_ID={os.environ['ROS_DOMAIN_ID']}"
        )
        try:
            with _progress(lambda: monitor.frame(swarm.elapsed), len(ids)) as show:
                if duration is None:
                    settled = swarm.settle(
                        _START_ALLOWANCE + 2 * scenario.simulation.duration, show
                    )
                else:
                    swarm.wait(duration, show)
        except NodeFailure as failure:
            say(f"shadow-localization: error: {failure}")
            return None
        frame = monitor.frame(swarm.elapsed)
    if missing := [id for id in ids if id not in frame.estimates or id not in frame.truth]:
        say(f"shadow-localization: error: nothing was heard of {', '.join(missing)} in that time")
        return None
    if duration is None:
        say("statuses were still changing" if settled is None else f"settled after {settled:.0f} s")
    if monitor.ever_wrong:
        warn(f"declared a wrong pose on the way: {', '.join(sorted(monitor.ever_wrong))}")
    return replace(frame, estimates={id: frame.estimates[id] for id in ids})


@contextmanager
def _progress(latest: Callable[[], Frame], total: int) -> Iterator[Callable[[], None]]:
    """A call that shows the swarm's state: as a bar on a terminal, as a few lines in a log."""
    from shadow_localization.view.picture import census

    said, said_at = "", -math.inf

    def show() -> None:
        nonlocal said, said_at
        frame = latest()
        text = f"{len(frame.estimates)} of {total} up: {census(frame.estimates)}".rstrip(": ")
        if not bar.disable:
            bar.n = sum(estimate.placed for estimate in frame.estimates.values())
            bar.set_description_str(text)
        elif text != said and frame.time - said_at >= _LOG_PERIOD:
            said, said_at = text, frame.time
            say(f"{frame.time:4.0f} s  {text}")

    with tqdm(total=total, bar_format="{elapsed} |{bar:20}| {desc}", disable=None) as bar:
        yield show


def _summarize(frame: Frame, ablation: dict[str, int]) -> None:
    def having(status: Status) -> list[str]:
        return [id for id, estimate in frame.estimates.items() if estimate.status is status]

    localized, anchors = having(Status.LOCALIZED), len(having(Status.ANCHOR))
    say(f"in the end, of {len(frame.estimates)} robots with {anchors} anchors among them:")
    say(f"  {'localized':<32}{len(localized)}")
    for evidence, count in ablation.items():
        say(f"    {evidence:<30}{count}")
    for status in (Status.BOUNDED, Status.AMBIGUOUS, Status.UNLOCALIZED):
        if ids := having(status):
            say(f"  {status.value:<32}{len(ids)}")
    if localized:
        wrong = sum(frame.estimates[id].is_wrong(frame.truth[id]) for id in localized)
        say(f"  error against the truth         {_errors(frame, localized)}, {wrong} wrong")
    if bounded := having(Status.BOUNDED):
        say(f"  error of the bounded            {_errors(frame, bounded)}")


def _errors(frame: Frame, ids: list[str]) -> str:
    errors = [math.dist(frame.estimates[id].position or (), frame.truth[id]) for id in ids]
    return f"median {statistics.median(errors):.3f} m, worst {max(errors):.3f} m"
