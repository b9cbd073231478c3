"""The bounded table of what a robot has heard: each peer's ranges and its latest beacon."""

import math
from collections import Counter, deque
from functools import lru_cache
from typing import NamedTuple

from shadow_localization.core.errors import InputError
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.links import is_usable
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.online.config import RobotConfig
from shadow_localization.core.online.loop_guard import SwarmClock
from shadow_localization.core.online.ranging import RangeFilter
from shadow_localization.core.online.wire.beacon import (
    MAX_BYTES,
    MAX_LINKS,
    Beacon,
    unpack,
    wire_name,
)

_FASTEST = 100.0
#: A radio's cycle is judged by so many of its latest gaps, and is at most so many seconds long.
_GAPS, LONGEST_CYCLE = 32, 30.0
_MOST_WAITING = 2048


class TimedRange(NamedTuple):
    """A reading as the radio gave it."""

    peer: str
    range: float
    time: float
    #: From the robot's main antenna to the one that measured.
    lever: complex = 0j


@lru_cache(maxsize=256)
def _plausible(beacon: Beacon, model: RadioModel) -> bool:
    """Whether its numbers, finite as they are, could come from a robot with this radio."""
    longest = 100 * model.radius
    places = [beacon.place, *(link.place for link in beacon.links.values())]
    return (
        max(abs(beacon.height), abs(beacon.offset)) < max(longest, 1e4)
        and math.hypot(*beacon.velocity, beacon.drift) < _FASTEST
        and all(max(link.range, abs(link.rate)) < longest for link in beacon.links.values())
        and all(p.speed < _FASTEST and max(p.local) < longest**2 for p in places if p)
        and (beacon.sketch is None or abs(beacon.sketch).max() < longest)
        and (beacon.region is None or beacon.region.can_carry(2 * model.radius))
    )


class Peer:
    """One robot that was heard, or that says it heard us."""

    def __init__(self, robot_id: str, noise: float, now: float) -> None:
        self.id = robot_id
        self.filter = RangeFilter(noise)
        #: When the present run of answers began, and the time of the last, valid or not.
        self.since = self.heard = now
        self.data = b""
        self.beacon: Beacon | None = None
        self.received = -math.inf
        #: The last valid reading, and how many times in a row it has come again.
        self.reading, self.repeats = math.nan, 0
        #: The number and the time of the last reading that it passed on to us.
        self.relayed = (0, -math.inf)


class Peers:
    """Screens what comes in, counts what it refuses, and forgets peers that are gone."""

    def __init__(
        self, name: str, model: RadioModel, config: RobotConfig, counters: Counter[str]
    ) -> None:
        self._name, self._model, self._counters = name, model, counters
        self.config = config
        #: Seconds that the radio takes to come round to a peer again; 0 until it has.
        self.cycle = 0.0
        self._gaps: deque[float] = deque(maxlen=_GAPS)
        self._gone: dict[str, float] = {}
        self._waiting: deque[TimedRange] = deque(maxlen=_MOST_WAITING)
        self.table: dict[str, Peer] = {}
        self.clock = SwarmClock()
        self._overflowed = self._ranged = self._filled = -math.inf
        self._listening = math.inf
        #: Whether anything of note has come since these were last cleared, and whether a moving
        #: neighbour that measures the link itself has told its new place.
        self.news = self.moves = False

    @property
    def timeout(self) -> float:
        """Seconds without a range until a link is gone."""
        return max(self.config.link_timeout, tuning.CYCLES_GONE * self.cycle)

    @property
    def lately(self) -> float:
        """Seconds within which a link that is there will have been read, though one is lost."""
        return max(tuning.CURRENT * self.config.link_timeout, tuning.CYCLES_CURRENT * self.cycle)

    @property
    def patience(self) -> float:
        """How long a radio must have been at work before its silence means something."""
        return tuning.LISTENED * self.timeout

    def add_range(self, peer_id: str, metres: float, now: float, lever: complex = 0j) -> bool:
        """Take a reading. An invalid one still shows that the peer is not silent."""
        name = wire_name(peer_id)
        if not name or name == self._name:
            return self._refuse("self_ranges" if name else "invalid_ids")
        if now - self._ranged > self.timeout:
            self._listening = now
        self._ranged = now
        if metres == math.inf:  # REP 117: it was asked, and nothing came back.
            return False
        peer = self._admit(name, peer_id, now)
        if peer is None:
            return False
        if not is_usable(metres, self._model):
            peer.filter.fail()
            return self._refuse("invalid_ranges")
        self._note_gap(now - self._gone.pop(name, peer.filter.time))
        if now - peer.filter.time > self.timeout and peer.filter.count:
            peer.filter = RangeFilter(self._model.noise)
        peer.filter.add(metres, now)
        peer.reading, peer.repeats = metres, (peer.repeats + 1) * (metres == peer.reading)
        self._waiting.append(TimedRange(name, metres, now, lever))
        self.news |= peer.filter.count <= 2
        return True

    def take_readings(self, now: float) -> list[TimedRange]:
        """The readings that have not been taken yet. They wait a while for their peer's beacon."""
        ready: list[TimedRange] = []
        waiting = list(self._waiting)
        self._waiting.clear()
        for reading in waiting:
            if (peer := self.table.get(reading.peer)) and now - reading.time <= self.timeout:
                (ready if peer.beacon else self._waiting).append(reading)
        return ready

    def add_beacon(self, peer_id: str, data: bytes, now: float) -> bool:
        """Take the beacon of a peer, or of a stranger that has measured a range to us."""
        name = wire_name(peer_id)
        peer = self.table.get(name)
        if peer is not None and data == peer.data and peer.beacon is not None:
            return True
        if len(data) > MAX_BYTES:
            return self._refuse("malformed_beacons")
        try:
            beacon = unpack(data)
        except InputError:
            return self._refuse("malformed_beacons")
        if beacon.sender != name or name == self._name or not _plausible(beacon, self._model):
            return self._refuse("malformed_beacons")
        link = beacon.links.get(self._name)
        if link is not None and link.own:
            peer = self._admit(name, peer_id, now)
        if peer is None:
            return False
        if peer.beacon is None or peer.beacon.revision != beacon.revision:
            routine = bool(peer.beacon and beacon.drift and link and link.own)
            self.news, self.moves = self.news or not routine, self.moves or routine
        if link is not None and link.own and now - peer.filter.time > self.timeout:
            self._take_theirs(peer, beacon, now)
        self.clock.hear(beacon, now)
        peer.data, peer.beacon, peer.received = data, beacon, now
        return True

    def expire(self, now: float) -> None:
        """Forget the peers that are gone.

        A peer stays for twice the timeout: if it lost power, others drop it as a witness first.
        """
        linger = 2 * self.timeout
        for name in [name for name, peer in self.table.items() if now - peer.heard > linger]:
            self._gone[name] = self.table.pop(name).filter.time
        for name in list(self._gone)[:-MAX_LINKS]:
            del self._gone[name]
        for peer in self.table.values():
            if now - peer.received > linger:
                peer.beacon = None
        if self.config.max_peers:
            ranged = sum(now - peer.filter.time < linger for peer in self.table.values())
            self._filled = now if ranged >= self.config.max_peers else self._filled

    def frozen(self) -> set[str]:
        """The peers whose readings repeat one value, while most others' change."""
        same = {name for name, peer in self.table.items() if peer.repeats >= tuning.REPEATS}
        return same if 2 * len(same) < len(self.table) else set()

    def restless(self, now: float) -> bool:
        """Whether a range is changing."""
        return any(peer.filter.changing(now) for peer in self.table.values())

    def asking(self, now: float) -> bool:
        """Whether the radio works, has had time to hear everyone, and has room to list them."""
        return (
            now - self._listening >= self.patience
            and now - self._ranged < self.patience
            and now - self._filled > self.patience
            and now - self._overflowed > self.timeout
        )

    def _note_gap(self, gap: float) -> None:
        """The upper quartile of the gaps passes over outages, and over readings that come twice."""
        if 0 < gap <= LONGEST_CYCLE:
            self._gaps.append(gap)
            self.cycle = sorted(self._gaps)[3 * (len(self._gaps) - 1) // 4]

    def _take_theirs(self, peer: Peer, beacon: Beacon, now: float) -> None:
        """Take a reading that only the other end has, once."""
        if beacon.readings is None:
            # A sender that passes on no readings has only its smoothed range to give.
            metres = beacon.links[self._name].range
            slant = math.hypot(metres, beacon.height - self.config.height) * (1 + self._model.scale)
            slant += self._model.bias + self.config.offset + beacon.offset
            if metres >= 0:
                self._waiting.append(TimedRange(beacon.sender, slant, now))
        elif (reading := beacon.readings.get(self._name)) is not None:
            count, metres, age = reading
            if count != peer.relayed[0] and is_usable(metres, self._model):
                self._note_gap(now - age - peer.relayed[1])
                peer.relayed = count, now - age
                self._waiting.append(TimedRange(beacon.sender, metres, now - age))

    def _admit(self, name: str, peer_id: str, now: float) -> Peer | None:
        peer = self.table.get(name)
        if peer is None:
            if len(self.table) >= MAX_LINKS and not self._evict(now):
                return None
            peer = self.table[name] = Peer(peer_id, self._model.noise, now)
        if now - peer.heard > self.timeout:
            peer.since = now
        peer.heard = now
        return peer

    def _evict(self, now: float) -> bool:
        """Make room at the cost of the oldest peer that has not both answered twice and spoken."""
        self._overflowed = now
        self._counters["dropped_peers"] += 1
        strangers = (n for n, p in self.table.items() if p.heard == p.since or p.beacon is None)
        name = next(strangers, None)
        if name is not None:
            del self.table[name]
        return name is not None

    def _refuse(self, counter: str) -> bool:
        self._counters[counter] += 1
        return False
