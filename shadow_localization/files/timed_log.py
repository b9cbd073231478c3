"""The tables or the recording of a moving swarm, read and checked against each other."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from shadow_localization.core.errors import InputError
from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.core.model.anchors import check_anchors
from shadow_localization.core.model.network import Reading
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.online import RobotConfig
from shadow_localization.core.online.peers import LONGEST_CYCLE
from shadow_localization.core.types import Point
from shadow_localization.files import tables
from shadow_localization.files.bags import RecordedSwarm, is_bag
from shadow_localization.files.plausibility import check_anchor_units, input_warnings
from shadow_localization.files.settings import Settings
from shadow_localization.files.tables import AnchorRow, OdometryRow
from shadow_localization.files.text import FilePath, Warn, listed, log_warning, quoted

#: Seconds by which the ranges may outlast a moving anchor's rows without a warning.
_OVERHANG = 1.0


class Trajectory:
    """Known positions over time: linear between rows, and still before and after them."""

    def __init__(self, rows: Sequence[AnchorRow]) -> None:
        ordered = sorted(rows, key=lambda row: row.time or 0.0)
        self.times = np.array([row.time or 0.0 for row in ordered])
        self._axes = np.array([(row.x, row.y, row.z) for row in ordered]).T.copy()
        self.moves = bool(np.ptp(self._axes, axis=1).any())
        self._first = (float(ordered[0].x), float(ordered[0].y))

    def position(self, time: float) -> Point:
        """Where it is."""
        if not self.moves:
            return self._first
        return self._along(0, time), self._along(1, time)

    def height(self, time: float) -> float:
        """How high its antenna is."""
        return self._along(2, time)

    def _along(self, axis: int, time: float) -> float:
        return float(np.interp(time, self.times, self._axes[axis]))


def trajectories(rows: Iterable[AnchorRow]) -> dict[str, Trajectory]:
    """One for each id of a table of anchors or true positions."""
    by_id = defaultdict(list)
    for row in rows:
        by_id[row.id].append(row)
    return {id: Trajectory(own) for id, own in by_id.items()}


@dataclass(frozen=True)
class TimedLog:
    """What a swarm measured, on one clock and in any order. Every reading has a time."""

    readings: Sequence[Reading]
    anchors: Mapping[str, Trajectory]
    odometry: Sequence[OdometryRow] = ()
    truth: Mapping[str, Trajectory] = field(default_factory=dict)
    #: The odometry's z of the robots whose table gives it.
    heights: Mapping[str, Trajectory] = field(default_factory=dict)
    #: Where on its source a reading was taken, if the log says so.
    antennas: Mapping[Reading, Point] = field(default_factory=dict)
    #: When a source asked a peer and nothing came back. Only a recording tells.
    silences: Sequence[Reading] = ()

    @cached_property
    def period(self) -> float:
        """The median time between the readings of a pair; 0 without any repeat."""
        times = defaultdict(list)
        for reading in self.readings:
            times[frozenset(reading[:2])].append(reading.time or 0.0)
        gaps = np.concatenate([np.diff(np.unique(own)) for own in times.values()])
        return float(np.median(gaps)) if len(gaps) else 0.0

    @property
    def _asked(self) -> list[Reading]:
        """The readings and the silences."""
        return [*self.readings, *self.silences]

    @cached_property
    def ids(self) -> list[str]:
        """Every anchor and every end of a reading or silence, sorted."""
        return sorted({*self.anchors, *(end for r in self._asked for end in r[:2])})

    @cached_property
    def start(self) -> float:
        """The time of the first reading or silence."""
        return min(reading.time or 0.0 for reading in self._asked)

    @cached_property
    def end(self) -> float:
        """The time of the last reading or silence."""
        return max(reading.time or 0.0 for reading in self._asked)


def read_log(
    ranges: FilePath,
    anchors: FilePath,
    odometry: FilePath | None = None,
    truth: FilePath | None = None,
    encoding: str | None = None,
    warn: Warn = log_warning,
    model: RadioModel | None = None,
    *,
    swarm: str | None = None,
    places: Mapping[str, Point] | None = None,
    odometry_height: bool = False,
) -> TimedLog:
    """Read a log. A recording brings its own odometry, unless `odometry` names another.

    The last three are for recordings: the swarm's namespace, the places of further antennas by
    `ID/NAME`, and whether the odometry's z counts.
    """
    moves: list[OdometryRow] = []
    heights: list[AnchorRow] = []
    silences: list[Reading] = []
    bags = []
    if is_bag(str(ranges)):
        bags.append(RecordedSwarm(ranges, swarm))
        readings, silences, antennas = bags[0].ranges(places or {})
        swarm = bags[0].namespace
    else:
        readings, antennas = tables.read_timed_ranges(ranges, encoding=encoding, warn=warn)
    if not readings or readings[0].time is None:
        raise InputError(f"{ranges}: there is no time column; `solve` reads ranges without one")
    surveyed = trajectories(tables.read_anchors(anchors, encoding=encoding, warn=warn))
    if odometry and not is_bag(str(odometry)):
        moves, heights = tables.read_drive(odometry, encoding=encoding, warn=warn)
    elif odometry or bags:
        if odometry:
            bags.append(RecordedSwarm(odometry, swarm))
        still = {id for id, anchor in surveyed.items() if not anchor.moves}
        robots = {end for reading in readings for end in reading[:2]} - still
        moves, heights = bags[-1].odometry(robots, odometry_height)
    for bag in bags:
        bag.report(warn)
    if odometry and not moves and is_bag(str(odometry)):
        warn(f"{odometry}: it holds no odometry of these robots")
    log = TimedLog(
        readings,
        surveyed,
        moves,
        trajectories(tables.read_positions(truth, encoding=encoding, warn=warn) if truth else ()),
        trajectories(heights),
        antennas,
        silences,
    )
    if moves:
        _check_clock(log, f"{odometry or ranges}: the odometry", [row.time for row in moves])
    for path, known in ((anchors, log.anchors), (truth, log.truth)):
        for id, trajectory in known.items():
            if trajectory.moves:
                _check_clock(log, f"{path}: {quoted(id)}", trajectory.times.tolist())
    if not any(anchor.moves for anchor in log.anchors.values()):
        try:
            positions = {id: anchor.position(0.0) for id, anchor in log.anchors.items()}
            if model is not None:
                check_anchor_units(positions, readings, model)
            check_anchors(positions)
        except InputError as error:
            raise InputError(f"{anchors}: {error}") from None
    return log


def _check_clock(log: TimedLog, subject: str, times: Sequence[float]) -> None:
    first, last = min(times), max(times)
    if first > log.end or last < log.start:
        raise InputError(
            f"{subject} runs from {first:.15g} to {last:.15g} s, but the ranges from "
            f"{log.start:.15g} to {log.end:.15g} s: they must share one clock"
        )


def log_warnings(
    log: TimedLog, settings: Settings, configs: Mapping[str, RobotConfig], walls: Walls | None
) -> Iterator[str]:
    """What can be replayed, but is probably not what the log's author meant."""
    anchors = {id: anchor.position(log.start) for id, anchor in log.anchors.items()}
    heights = {id: a.height(log.start) or configs[id].height for id, a in log.anchors.items()}
    moving = {id: anchor.times for id, anchor in log.anchors.items() if anchor.moves}
    yield from input_warnings(
        log.readings, anchors, settings.model, heights, settings.offsets, moving
    )
    if strangers := sorted({row.id for row in log.odometry} - {*log.ids}):
        yield f"the odometry of {listed(strangers)} is not used: no range names them"
    overhang = {id: max(t[0] - log.start, log.end - t[-1]) for id, t in moving.items()}
    if short := [id for id, seconds in overhang.items() if seconds > _OVERHANG]:
        yield f"the ranges outlast the rows of {listed(short)}: taken to stand still meanwhile"
    if walls is not None:
        depth = -walls.clearance(np.array(list(anchors.values())))
        if buried := [id for id, d in zip(anchors, depth, strict=True) if d > 2 * walls.resolution]:
            yield f"{listed(buried)} lie outside the map's free space: do both share one frame?"
    if log.period > LONGEST_CYCLE:
        yield (
            f"a pair is measured only every {log.period:.3g} s: if the times are not seconds, "
            "name their unit: time (ms)"
        )
