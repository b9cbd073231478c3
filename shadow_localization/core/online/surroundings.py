"""What a robot knows at one instant of its links and of the placed robots within two hops."""

from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from shadow_localization.core.geometry.cliques import cliques
from shadow_localization.core.inference.links import horizontal
from shadow_localization.core.model.finding import Finding
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.online.config import RobotConfig
from shadow_localization.core.online.peers import Peer, Peers
from shadow_localization.core.online.polling import infer_asked, is_anchor
from shadow_localization.core.online.wire.beacon import Beacon, Place
from shadow_localization.core.types import Array


class Measured(NamedTuple):
    """A link's horizontal length now, and the variance of its passing error."""

    range: float
    variance: float
    rate: float = 0.0


@dataclass
class Surroundings:
    """Keys are names as beacons carry them; positions and ages are brought forward to now."""

    #: Peers that are not silent, with or without a usable range.
    heard: set[str] = field(default_factory=set)
    #: Links as this robot measured them, and with the other end's measurement taken in.
    own: dict[str, Measured] = field(default_factory=dict)
    ranges: dict[str, Measured] = field(default_factory=dict)
    beacons: dict[str, Beacon] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)
    #: Placed robots that are known to answer, and that more neighbours vouch for than contradict.
    witnesses: set[str] = field(default_factory=set)
    #: Whether this robot's silence to a name means something.
    asked: Callable[[str], bool] = lambda name: False
    #: Whether that holds for every name.
    complete: bool = False
    #: The gross links of 4-cliques, and all their links. Those farther away count for less.
    tally: tuple[float, float] = (0.0, 0.0)
    #: The share of gross links to allow for, going by that tally.
    outlier_rate: float = 0.0
    #: Whether any range is changing.
    stirred: bool = False
    #: The own antenna's height, and the own ranges at rest before heights are taken out.
    height: float = 0.0
    slants: dict[str, float] = field(default_factory=dict)
    #: The faults that the screening of these ranges has found.
    findings: tuple[Finding, ...] = ()

    @property
    def discredited(self) -> set[str]:
        """The anchors that are probably not where they say, as it or they have found."""
        return {name for name, at in self.places.items() if is_anchor(at) and at.risk > 0.5}

    def accuse(self, anchors: Iterable[str]) -> None:
        """Build nothing on these anchors. The beacon tells them so, by a risk of 1."""
        for name in self.places.keys() & anchors:
            self.places[name] = self.places[name]._replace(risk=1.0)
            self.witnesses.discard(name)

    def is_accused(self, anchor: str) -> bool:
        """Whether most of the neighbours that hear it and two more anchors have found it false."""
        votes = 0
        for beacon in self.beacons.values():
            places = {name: link.place for name, link in beacon.links.items() if link.place}
            risks = {name: place.risk for name, place in places.items() if is_anchor(place)}
            if anchor in risks and len(risks) > 2:
                votes += 1 if risks[anchor] == 1 else -1
        return votes > 0

    def height_of(self, name: str) -> float:
        """A radio's height. One that is two hops away is taken to be level with the robot."""
        return self.beacons[name].height if name in self.beacons else self.height

    def triangles(self) -> Array:
        """The ranges (n, 3) among three mutually linked radios, as the beacons tell them."""
        numbers: dict[str, int] = {}
        links = {
            tuple(sorted(numbers.setdefault(end, len(numbers)) for end in (a, b))): link.range
            for a, beacon in sorted(self.beacons.items())
            for b, link in beacon.links.items()
            if link.range > 0
        }
        ends = np.array(list(links), dtype=int).reshape(-1, 2)
        return np.asarray(np.array(list(links.values()))[cliques(ends)[0]])


def survey(
    name: str, peers: Peers, model: RadioModel, config: RobotConfig, moving: bool, now: float
) -> Surroundings:
    """Gather the surroundings of the robot `name`, which knows that it is `moving` or does not."""
    view = Surroundings(heard=set(peers.table), height=config.height)
    live = {n: p for n, p in peers.table.items() if now - p.filter.time <= peers.timeout}
    view.stirred = any(peer.filter.changing(now) for peer in live.values())
    # Most links falling silent at once is what being carried away looks like.
    usable = [peer for peer in live.values() if peer.filter.usable]
    carried = config.max_speed > 0 and 2 * sum(p.filter.late(now) for p in usable) > len(usable)
    for other, peer in peers.table.items():
        beacon = peer.beacon
        if other in live and peer.filter.usable and not (carried and peer.filter.late(now)):
            follow = moving or peer.filter.changing(now) or bool(beacon and beacon.drift)
            view.own[other] = _measure(peer, model, config, follow, now)
            offsets = config.offset + (beacon.offset if beacon else 0.0)
            view.slants[other] = model.corrected(peer.filter.resting()[0], offsets)
        if beacon is None:
            continue
        view.beacons[other] = beacon
        if (link := _merge(view.own.get(other), peer, name, peers.timeout, now)) is not None:
            view.ranges[other] = link
            view.stirred |= other not in view.own and link.rate != 0
        if beacon.place is not None:
            age = peers.clock.age(beacon.place, beacon, now - peer.received, now)
            view.places[other] = _forward(beacon.place, beacon, now - peer.received, age)
    _add_second_hop(view, name, peers, config, now)
    if peers.asking(now):
        if config.polls is None and not config.asks_all and model.miss > 0:
            view.asked, view.complete = infer_asked(name, view.heard, view.beacons, view.places)
        else:
            view.asked = lambda other: config.polls is None or other in config.polls
            view.complete = config.polls is None
    return view


def _measure(
    peer: Peer, model: RadioModel, config: RobotConfig, follow: bool, now: float
) -> Measured:
    slant, variance, rate = peer.filter.moving(now) if follow else (*peer.filter.resting(), 0.0)
    height, offset = (peer.beacon.height, peer.beacon.offset) if peer.beacon else (0.0, 0.0)
    slant = max(model.corrected(slant, config.offset + offset), 0.0)
    if height == config.height:
        return Measured(slant, variance, rate)
    level, gain = map(float, horizontal(slant, height - config.height, model.noise))
    return Measured(level, variance * gain**2 + model.noise**2 * (gain**2 - 1), rate * gain)


def _merge(
    own: Measured | None, peer: Peer, name: str, timeout: float, now: float
) -> Measured | None:
    """Both ends of a resting link use the same mean, or they would push each other along."""
    theirs = peer.beacon.links.get(name) if peer.beacon else None
    age = now - peer.received
    if theirs is None or not theirs.own or theirs.range < 0 or age > timeout:
        return own
    if own is not None:
        if own.rate or theirs.rate:
            return own
        return Measured((own.range + theirs.range) / 2, own.variance / 2)
    if now - peer.filter.time < timeout and peer.filter.count > 2:
        return None
    doubt = (0.5 * age**2 + 0.1 * age) ** 2 if theirs.rate else 0.0
    return Measured(max(theirs.range + theirs.rate * age, 0), theirs.variance + doubt, theirs.rate)


def _forward(place: Place, beacon: Beacon, elapsed: float, age: float) -> Place:
    (x, y), (vx, vy), (var_x, cov_xy, var_y) = place.position, beacon.velocity, place.local
    doubt = (beacon.drift * elapsed) ** 2 + (place.speed * elapsed**2 / 4) ** 2
    return Place(
        (x + vx * elapsed, y + vy * elapsed),
        (var_x + doubt, cov_xy, var_y + doubt),
        place.speed,
        age,
        place.depth,
        place.risk,
    )


def _add_second_hop(
    view: Surroundings, name: str, peers: Peers, config: RobotConfig, now: float
) -> None:
    votes: Counter[str] = Counter()
    for relay, beacon in view.beacons.items():
        elapsed = now - peers.table[relay].received
        if elapsed > config.link_timeout:
            continue
        for other, link in beacon.links.items():
            place = link.place
            if place is None or other == name:
                continue
            votes[other] += -1 if link.disputed else link.witness
            if other in view.beacons:
                continue
            age = peers.clock.age(place, beacon, elapsed, now)
            if other not in view.places or age < view.places[other].age:
                view.places[other] = place._replace(age=age)
    view.witnesses = {other for other in view.places if votes[other] > 0} - view.discredited
