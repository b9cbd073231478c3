"""Writes a robot's beacon: at once when there is news, and otherwise at a slow heartbeat."""

import math
from collections.abc import Hashable

from shadow_localization.core.inference import tuning
from shadow_localization.core.model.estimate import Status
from shadow_localization.core.online.belief import Belief
from shadow_localization.core.online.config import RobotConfig
from shadow_localization.core.online.group.membership import Membership
from shadow_localization.core.online.loop_guard import LoopGuard
from shadow_localization.core.online.peers import Peers
from shadow_localization.core.online.surroundings import Surroundings
from shadow_localization.core.online.wire.beacon import Beacon, Heard, Place, pack
from shadow_localization.core.types import entries


class Announcer:
    """Holds the bytes of the latest beacon."""

    def __init__(self, name: str, config: RobotConfig, sigma: float) -> None:
        self._name, self._config, self._tolerance = name, config, tuning.NEWS * sigma
        self.height = config.height
        self._period = min(tuning.HEARTBEAT, config.link_timeout / 5)
        self._sequence = self._revision = 0
        self._shape: Hashable = None
        self._position = (0.0, 0.0)
        self._written = -math.inf
        self.data = pack(Beacon(name, 0, 0, {}, complete=False))

    def due(self, now: float) -> bool:
        """Whether it is time for a heartbeat."""
        return now - self._written >= self._period

    def update(
        self,
        belief: Belief,
        view: Surroundings,
        peers: Peers,
        guard: LoopGuard,
        group: Membership,
        now: float,
    ) -> None:
        """Write a new beacon if there is news or a heartbeat is due."""
        config, estimate = self._config, belief.estimate
        links = {name: _link(name, belief, view, peers, now) for name in sorted(view.heard)}
        readings = _readings(self._name, peers, now)
        plea = (group.wanting, group.relay.call, group.relay.parcel)
        place = None
        if estimate.position and belief.local is not None:
            speed, age = math.hypot(*belief.velocity), guard.age(now)
            local, risk = entries(belief.local), min(max(1 - estimate.probability, 0.0), 1.0)
            if estimate.status is Status.ANCHOR and view.is_accused(self._name):
                # Below 1, so that neighbours who pass its place on do not seem to accuse it too.
                risk = tuning.LIKELY_FAULT
            place = Place(estimate.position, local, speed, age, guard.depth, risk)
        flags = [(n, h.range < 0, h.witness, h.disputed, not h.place) for n, h in links.items()]
        shape = (place and place.risk > 0.5, view.complete, belief.region, *plea, *flags)
        moved = place is not None and math.dist(place.position, self._position) > self._tolerance
        if shape != self._shape or moved or belief.drift or (view.stirred and readings):
            self._revision += 1
            self._shape, self._position = shape, estimate.position or self._position
        elif not self.due(now):
            return
        self._sequence, self._written = self._sequence + 1, now
        self.data = pack(
            Beacon(
                self._name,
                self._sequence,
                self._revision,
                links,
                view.complete,
                self.height,
                config.offset,
                place,
                belief.velocity,
                belief.drift,
                belief.sketch if place else None,
                belief.region,
                view.tally,
                *plea,
                readings,
                peers.clock.at(now),
            )
        )


def _readings(name: str, peers: Peers, now: float) -> dict[str, tuple[int, float, float]]:
    """The last reading of each neighbour that does not measure the link itself."""
    return {
        other: (peer.filter.count, peer.reading, now - peer.filter.time)
        for other, peer in peers.table.items()
        if peer.filter.count and peer.beacon
        if not ((link := peer.beacon.links.get(name)) and link.own)
    }


def _link(name: str, belief: Belief, view: Surroundings, peers: Peers, now: float) -> Heard:
    peer, own = peers.table[name], view.own.get(name)
    measured = own or view.ranges.get(name)
    if measured is None:
        return Heard(-1.0, 0.0, 0.0, own=False, witness=False, disputed=False, place=None)
    witness = peer.heard - peer.since >= peers.patience and now - peer.heard < peers.patience
    place = view.places.get(name) if name in view.beacons else None
    return Heard(*measured, own is not None, witness, name in belief.disputed, place)
