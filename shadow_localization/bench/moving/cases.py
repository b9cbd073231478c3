"""Seeded logs of moving robots, and real ones, on which every filter is measured.

Simulated robots start unknown and drive at 0.3 to 0.6 m/s. Ranges come at 5 Hz with 0.05 m of
noise, and 5% are lost. Odometry is 1% off in distance and turn, veers by 0.002 rad/m, and wanders
by 0.01 rad per root metre. The filters are told the radius and the noise, and nothing else.
"""

import math
import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path

import numpy as np

from shadow_localization.core.errors import InputError
from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.core.model.network import Reading
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.online import RobotConfig
from shadow_localization.core.types import Array, Point, as_point
from shadow_localization.files.scenario import RobotSpec, Scenario, Simulation, load_scenario
from shadow_localization.files.tables import AnchorRow, OdometryRow
from shadow_localization.files.timed_log import TimedLog, read_log, trajectories
from shadow_localization.sim.world import World

_HALL = {"a1": (0.0, 0.0), "a2": (12.0, 0.0), "a3": (12.0, 12.0), "a4": (0.0, 12.0)}
_RING_CORNERS = np.array([(1.5, 1.5), (38.5, 1.5), (38.5, 16.5), (1.5, 16.5)])
_WAYPOINTS = 100


@dataclass(frozen=True)
class MotionCase:
    """A log with its truth, and what the filters are told."""

    log: TimedLog
    model: RadioModel
    walls: Walls | None = None
    config: RobotConfig = field(default_factory=RobotConfig)

    @property
    def robots(self) -> list[str]:
        """The ids that are not anchors."""
        return [id for id in self.log.ids if id not in self.log.anchors]

    def without_odometry(self) -> "MotionCase":
        """The same ranges alone."""
        return replace(self, log=replace(self.log, odometry=()))


def patrol(seed: int) -> MotionCase:
    """Ten robots go on or turn back at random at the corners of the `patrol` scenario's ring."""
    rng, shipped = np.random.default_rng([seed, 2]), load_scenario("patrol")

    def route() -> Array:
        ways = rng.choice([-1, 1]) * np.cumprod(rng.choice([1, 1, -1], _WAYPOINTS))
        corners = _RING_CORNERS[(rng.integers(4) + np.cumsum(ways)) % 4]
        points = corners + rng.uniform(-1.0, 1.0, corners.shape)
        points[0] += rng.uniform(0, 0.95) * (points[1] - points[0])
        return np.asarray(points)

    routes = [route() for _ in range(10)]
    return _driven(seed, shipped.anchors, routes, 8.0, 300.0, shipped.walls)


def roam(seed: int) -> MotionCase:
    """Ten robots cross a 40 m field with three anchors in its middle."""
    routes = np.random.default_rng([seed, 2]).uniform(0, 40, (10, _WAYPOINTS, 2))
    anchors = {"a1": (17.0, 18.0), "a2": (23.0, 18.0), "a3": (20.0, 23.0)}
    return _driven(seed, anchors, list(routes), 10.0, 200.0)


def lone(seed: int) -> MotionCase:
    """One robot in a 30 m field, whose four anchors are 18 m apart and reach 10 m."""
    route = np.random.default_rng([seed, 2]).uniform(0, 30, (_WAYPOINTS, 2))
    anchors = {id: (6 + 1.5 * x, 6 + 1.5 * y) for id, (x, y) in _HALL.items()}
    return _driven(seed, anchors, [route], 10.0, 300.0)


def hall(seed: int) -> MotionCase:
    """One robot in a 12 m hall, in reach of an anchor in each corner."""
    route = np.random.default_rng([seed, 2]).uniform(1, 11, (_WAYPOINTS, 2))
    case = _driven(seed, _HALL, [route], 20.0, 200.0)
    readings = [reading for reading in case.log.readings if reading.source not in _HALL]
    return replace(case, log=replace(case.log, readings=readings))


def slow_hall(seed: int) -> MotionCase:
    """The hall's anchors are asked in turn, one a second."""
    case, turns = hall(seed), list(_HALL)
    readings = [
        reading
        for reading in case.log.readings
        if (time := reading.time or 0.0) == int(time) and turns[int(time) % 4] == reading.target
    ]
    return replace(case, log=replace(case.log, readings=readings))


def obstructed_hall(seed: int) -> MotionCase:
    """Each of the hall's links reads 0.3 to 1.5 m long for 1 to 5 s, a fifth of the time."""
    case, rng = hall(seed), np.random.default_rng([seed, 3])

    def readings() -> Iterator[Reading]:
        spells = {id: (rng.exponential(12.0), 0.0) for id in _HALL}
        for reading in case.log.readings:
            end, excess = spells[reading.target]
            while (reading.time or 0.0) > end:
                end += rng.exponential(12.0) if excess else rng.uniform(1.0, 5.0)
                excess = 0.0 if excess else rng.uniform(0.3, 1.5)
            spells[reading.target] = end, excess
            yield reading._replace(range=reading.range + excess)

    return replace(case, log=replace(case.log, readings=list(readings())))


def hidden_anchor(seed: int) -> MotionCase:
    """The hall has only three anchors, and one of them reads 0.8 to 2 m long throughout."""
    case, rng = hall(seed), np.random.default_rng([seed, 3])
    hidden, excess = f"a{rng.integers(1, 4)}", rng.uniform(0.8, 2.0)
    readings = [
        reading._replace(range=reading.range + excess * (reading.target == hidden))
        for reading in case.log.readings
        if reading.target != "a4"
    ]
    return replace(case, log=replace(case.log, readings=readings))


def turn_back(seed: int) -> MotionCase:
    """A robot drives up to the line of its two anchors and back; two more are beyond that line."""
    x, back = np.random.default_rng([seed, 2]).uniform(2.2, 3.8, 2)
    places = [(0.0, 0.0), (6.0, 0.0), (-0.8, -7.5), (6.8, -7.5), (3.0, 11.5)]
    route = np.array([(3.0, 6.0), (x, -0.3), (back, 3.2)])
    return _driven(seed, {f"a{n}": at for n, at in enumerate(places, 1)}, [route], 7.8, 60.0)


def shipped(name: str, seed: int) -> MotionCase:
    """A shipped scenario, whose radio also misses 5% of its links and has 2% read long."""
    return _recorded(load_scenario(name).simulated_with(seed=seed))


def real(folder: str, model: RadioModel, height: float, seed: int) -> MotionCase:
    """A real log, which no seed changes."""
    path = Path(os.environ.get("SHADOW_SHARED_DIR", "")) / "data" / folder
    if not path.is_dir():
        raise InputError(f"set SHADOW_SHARED_DIR to the folder that holds data/{folder}")
    odometry = path / "odometry.csv" if (path / "odometry.csv").exists() else None
    log = read_log(path / "ranges.csv", path / "anchors.csv", odometry, path / "truth.csv")
    return MotionCase(log, model, config=RobotConfig(height=height))


def _blind(make: Callable[[int], MotionCase], seed: int) -> MotionCase:
    return make(seed).without_odometry()


SIMULATED: dict[str, Callable[[int], MotionCase]] = {
    "patrol": patrol,
    "roam": roam,
    "lone": lone,
    "slow-hall": slow_hall,
    "obstructed-hall": obstructed_hall,
    "hidden-anchor": hidden_anchor,
    "deploy": partial(shipped, "deploy"),
    "slow-hall-no-odometry": partial(_blind, slow_hall),
    "deploy-no-odometry": partial(_blind, partial(shipped, "deploy")),
    "turn-back-no-odometry": partial(_blind, turn_back),
}
_PLAZA = partial(real, "plaza_mower", RadioModel(80.0, 0.5), 0.0)
_CHEMNITZ = partial(real, "chemnitz_labyrinth", RadioModel(4.0, 0.1), 0.0)
REAL: dict[str, Callable[[int], MotionCase]] = {
    "plaza": _PLAZA,
    "plaza-no-odometry": partial(_blind, _PLAZA),
    "chemnitz": _CHEMNITZ,
    "chemnitz-no-odometry": partial(_blind, _CHEMNITZ),
    "inha": partial(real, "inha_drone", RadioModel(7.0, 0.1), 1.3),
}


def _driven(
    seed: int,
    anchors: Mapping[str, Point],
    routes: Sequence[Array],
    radius: float,
    duration: float,
    walls: Walls | None = None,
) -> MotionCase:
    rng, model = np.random.default_rng([seed, 4]), RadioModel(radius, sigma=0.05)
    robots = {id: RobotSpec(position) for id, position in anchors.items()}
    for number, (start, *route) in enumerate(routes, 1):
        facing = math.atan2(*(route[0] - start)[::-1])
        waypoints = tuple(map(as_point, route))
        robots[f"r{number}"] = RobotSpec(as_point(start), facing, waypoints, rng.uniform(0.3, 0.6))
    radio = replace(model, miss=0.0, outliers=0.0, through_wall=0.0)
    simulation = Simulation(radio, seed, 5.0, duration, 0.05, drift=0.01, veer=0.002, wander=0.01)
    return _recorded(Scenario(Path(), robots, tuple(anchors), model, simulation, walls=walls))


def _recorded(scenario: Scenario) -> MotionCase:
    world, readings, odometry, truth = World(scenario), [], [], []
    for now in scenario.simulation.rounds():
        world.advance(now)
        readings += world.measure()
        odometry += [OdometryRow(now, id, *pose) for id, pose in world.odometry.items()]
        truth += [AnchorRow(id, *at, time=now) for id, at in world.positions.items()]
    anchors = trajectories(AnchorRow(id, *at) for id, at in scenario.anchors.items())
    log = TimedLog(readings, anchors, odometry, trajectories(truth))
    return MotionCase(log, scenario.model, scenario.walls)
