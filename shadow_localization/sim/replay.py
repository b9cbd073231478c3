"""A timed log, replayed through the robots' own estimators."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from shadow_localization.core.errors import InputError
from shadow_localization.core.frame import Frame
from shadow_localization.core.network import Reading
from shadow_localization.core.radio import RadioModel
from shadow_localization.core.robot import RobotConfig
from shadow_localization.core.types import Point
from shadow_localization.core.walls import Walls
from shadow_localization.files.tables import AnchorRow, OdometryRow
from shadow_localization.sim.swarm import Swarm

#: Seconds without any data, beyond the link timeout, after which a replay skips ahead.
_IDLE = 10.0


class Track:
    """Known positions over time: linear between rows, and still before and after them."""

    def __init__(self, rows: Sequence[AnchorRow]) -> None:
        ordered = sorted(rows, key=lambda row: row.time or 0.0)
        self.times = np.array([row.time or 0.0 for row in ordered])
        self._axes = np.array([(row.x, row.y, row.z or 0.0) for row in ordered]).T.copy()
        self.moves = bool(np.ptp(self._axes, axis=1).any())

    def position(self, time: float) -> Point:
        """Where it is."""
        return self._along(0, time), self._along(1, time)

    def height(self, time: float) -> float:
        """How high its antenna is."""
        return self._along(2, time)

    def _along(self, axis: int, time: float) -> float:
        return float(np.interp(time, self.times, self._axes[axis]))


def tracks(rows: Iterable[AnchorRow]) -> dict[str, Track]:
    """One track for each id of a table of anchors or true positions."""
    by_id = defaultdict(list)
    for row in rows:
        by_id[row.id].append(row)
    return {id: Track(own) for id, own in by_id.items()}


def replay(
    readings: Sequence[Reading],
    anchors: Mapping[str, Track],
    model: RadioModel,
    *,
    odometry: Sequence[OdometryRow] = (),
    walls: Walls | None = None,
    configs: Mapping[str, RobotConfig] | None = None,
    rate: float = 5.0,
) -> Iterator[Frame]:
    """One frame per step, each from the ranges and odometry up to its time and none later.

    A reading serves both of its ends, and rows may come in any order.
    """
    timed = [(r.time, r) for r in readings if r.time is not None]
    if not timed or len(timed) < len(readings):
        raise InputError("a replay needs ranges, each with its time")
    ids = sorted({*anchors, *(end for reading in readings for end in reading[:2])})
    settings = {id: (configs or {}).get(id, RobotConfig()) for id in ids}
    swarm = Swarm(settings, model, walls)
    start, end = min(time for time, _ in timed), max(time for time, _ in timed)
    moves = [(o.time, o) for o in odometry if o.id in settings and start <= o.time <= end]
    events = sorted([*moves, *timed], key=lambda event: event[0])
    idle = _IDLE + max(config.link_timeout for config in settings.values())

    def place_anchors(now: float) -> None:
        for id, track in anchors.items():
            if track.moves or now == 0:
                height = track.height(start + now) or settings[id].height
                swarm.robots[id].set_anchor(track.position(start + now), now, height)

    def step(tick: int) -> Frame:
        place_anchors(tick / rate)
        frame = swarm.step(tick / rate)
        return Frame(start + frame.time, frame.estimates, frame.links)

    # The estimators' clock starts at 0: the log's may count from 1970.
    place_anchors(0.0)
    tick = 0
    for time, event in events:
        due = math.ceil((time - start) * rate - 1e-6)
        yield from map(step, range(tick, min(due, tick + math.ceil(idle * rate))))
        tick = due
        now = min(time - start, tick / rate)
        if isinstance(event, Reading):
            swarm.add_range(event.source, event.target, event.range, now)
            swarm.add_range(event.target, event.source, event.range, now)
        else:
            swarm.robots[event.id].add_odometry(event.x, event.y, event.yaw, now)
    yield step(tick)
