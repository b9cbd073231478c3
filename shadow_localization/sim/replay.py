"""A timed log, replayed through the robots' own estimators."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.core.model.frame import Frame
from shadow_localization.core.model.network import Reading
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.online import RobotConfig
from shadow_localization.core.online.peers import LONGEST_CYCLE
from shadow_localization.files.tables import OdometryRow
from shadow_localization.files.timed_log import TimedLog
from shadow_localization.sim.swarm import Swarm

#: Seconds without any data, beyond the link timeout, after which a replay skips ahead.
_IDLE = 10.0
#: Share of a step by which a time may be late through rounding: clocks from 1970 are coarse.
_ROUNDING = 1e-3


def replay(
    log: TimedLog,
    model: RadioModel,
    walls: Walls | None = None,
    configs: Mapping[str, RobotConfig] | None = None,
    rate: float = 5.0,
) -> Iterator[Frame]:
    """One frame per step, each from the ranges and odometry up to its time and none later.

    A reading serves both of its ends. The estimators' clock starts at 0 with the first one.
    """
    configs = {id: (configs or {}).get(id, RobotConfig()) for id in log.ids}
    swarm = Swarm(configs, model, walls)
    idle_steps = math.ceil(rate * (_IDLE + max(c.link_timeout for c in configs.values())))
    idle_steps = max(idle_steps, math.ceil(3 * rate * min(log.period, LONGEST_CYCLE)))
    truth = {id: known for id, known in log.truth.items() if id in configs}

    def place_anchors(now: float) -> None:
        for id, anchor in log.anchors.items():
            if anchor.moves or now == 0:
                height = anchor.height(log.start + now) or configs[id].height
                swarm.robots[id].set_anchor(anchor.position(log.start + now), now, height)

    def step(tick: int) -> Frame:
        place_anchors(tick / rate)
        frame, time = swarm.step(tick / rate), log.start + tick / rate
        return replace(frame, time=time, truth={id: truth[id].position(time) for id in truth})

    place_anchors(0.0)
    tick, silences = 0, set(log.silences)
    for event in _events(log):
        elapsed = (event.time or 0.0) - log.start
        due = math.ceil(elapsed * rate - _ROUNDING)
        yield from map(step, range(tick, min(due, tick + idle_steps)))
        tick, now = due, min(elapsed, due / rate)
        if isinstance(event, Reading) and event in silences:
            # It shows that the source's radio is at work, and nothing of the target's.
            swarm.add_range(event.source, event.target, math.inf, now)
        elif isinstance(event, Reading):
            # In a table, infinity is a failed reading like any other, and so is no silence.
            metres = math.nan if event.range == math.inf else event.range
            antenna = log.antennas.get(event)
            swarm.add_range(event.source, event.target, metres, now, antenna)
            # Another robot knows only where the main antenna is.
            if antenna in (None, configs[event.source].antenna) or event.target in log.anchors:
                swarm.add_range(event.target, event.source, metres, now)
        else:
            z = log.heights[event.id].height(event.time) if event.id in log.heights else None
            swarm.robots[event.id].add_odometry(event.x, event.y, event.yaw, now, z)
    yield step(tick)


def _events(log: TimedLog) -> list[Reading | OdometryRow]:
    """In order of time; at the same time, odometry first."""
    ids = set(log.ids)
    moves = [row for row in log.odometry if row.id in ids and log.start <= row.time <= log.end]
    events: list[Reading | OdometryRow] = [*moves, *log.readings, *log.silences]
    return sorted(events, key=lambda event: event.time or 0.0)
