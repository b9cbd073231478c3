"""What the filter has had to assume, named as faults."""

import math
from collections import deque
from collections.abc import Iterable, Iterator

from shadow_localization.core.inference import tuning
from shadow_localization.core.model.finding import Fault, Finding
from shadow_localization.core.online.config import RobotConfig
from shadow_localization.core.online.filter.filter import Filter
from shadow_localization.core.online.filter.mixture import (
    BIAS,
    HEIGHT,
    LINKS,
    SCALE,
    STRETCH,
    TURNING,
    Gait,
    LinkState,
    Mixture,
)
from shadow_localization.core.online.filter.summary import Summary
from shadow_localization.core.online.odometry import Odometry
from shadow_localization.core.online.peers import Peers


def contradicting(mixture: Mixture, peers: Iterable[str]) -> frozenset[str]:
    """The faulty links; none if obstacles explain them all, and another link is sound."""
    states, offsets = mixture.link_state[mixture.lead], mixture.mean[mixture.lead, LINKS:]
    columns = {peer: mixture.links.index(peer) for peer in peers}
    faulty = {peer: column for peer, column in columns.items() if states[column]}
    long = all(states[c] != LinkState.ERRATIC and offsets[c] > 0 for c in faulty.values())
    return frozenset(() if long and len(faulty) < len(columns) else faulty)


class _Progress:
    """Whether the belief goes as far as the odometry. Walls can hold it back without a range."""

    def __init__(self) -> None:
        #: The odometry's position and, while it was compact, the belief's, a stretch apart each.
        self._marks: deque[tuple[complex, complex | None]] = deque(maxlen=3)
        self._stalled = False

    def stalled(self, filter_: Filter) -> bool:
        """Whether a compact belief has gone under half as far as two stretches of odometry."""
        driven, stretch = filter_.pose.position if filter_.pose else 0j, tuning.PROGRESS_METRES
        if not self._marks or abs(driven - self._marks[-1][0]) > stretch:
            middle, spread = filter_.mixture.position_moments()
            place = complex(*middle) if spread.trace() < stretch**2 / 2 else None
            self._marks.append((driven, place))
            start, before = self._marks[0]
            way, self._stalled = abs(driven - start), False
            if place is not None and before is not None and way > 1.5 * stretch:
                self._stalled = abs(place - before) < way / 2
        return self._stalled


class Health:
    """Names a fault once it has shown for some seconds, and for as long after."""

    def __init__(self, name: str) -> None:
        self._name, self._time, self._progress = name, -math.inf, _Progress()
        self._shown: dict[tuple[Fault, tuple[str, ...]], tuple[Finding, float]] = {}
        self._named: set[tuple[Fault, tuple[str, ...]]] = set()

    @property
    def findings(self) -> list[Finding]:
        """The faults that are present."""
        return [finding for key, (finding, _) in self._shown.items() if key in self._named]

    def watch(
        self,
        filter_: Filter,
        summary: Summary,
        peers: Peers,
        odometry: Odometry,
        config: RobotConfig,
    ) -> None:
        """Take note of one step."""
        elapsed, self._time = min(max(filter_.time - self._time, 0.0), 1.0), filter_.time
        present = [*self._of_odometry(filter_, summary, odometry)]
        present += self._of_ranges(filter_, summary, peers, config)
        now = {(finding.fault, finding.peers): finding for finding in present}
        for key in [*self._shown, *now.keys() - self._shown.keys()]:
            finding, seconds = self._shown.get(key) or (now[key], 0.0)
            seconds = min(seconds + (elapsed if key in now else -elapsed), 2 * tuning.FAULT_SECONDS)
            self._shown[key] = (now.get(key, finding), seconds)
            if seconds >= tuning.FAULT_SECONDS:
                self._named.add(key)
            elif seconds <= 0:
                del self._shown[key]
                self._named.discard(key)

    def _of_odometry(
        self, filter_: Filter, summary: Summary, odometry: Odometry
    ) -> Iterator[Finding]:
        if filter_.pose is None:
            return
        wheels = filter_.mixture.mean[filter_.mixture.lead]
        if filter_.time - odometry.jumped < 1.0:
            yield Finding(Fault.ODOMETRY_JUMPS, self._name)
        if abs(wheels[STRETCH]) > tuning.NAMED_STRETCH and summary.gaits[Gait.ODOMETRY] > 0.5:
            yield Finding(
                Fault.ODOMETRY_SCALE, self._name, amount=1 / max(1 + wheels[STRETCH], 0.01)
            )
        if odometry.yaw.misread or wheels[TURNING] < -1:
            yield Finding(Fault.ODOMETRY_YAW, self._name)
        if abs(odometry.yaw.creeping) > tuning.NAMED_CREEP:
            yield Finding(Fault.ODOMETRY_DRIFT, self._name)
        moves = odometry.speed or odometry.turn_rate
        if (moves and self._progress.stalled(filter_)) or summary.gaits[Gait.FREE] > 0.5:
            yield Finding(Fault.ODOMETRY_SLIP if moves else Fault.ODOMETRY_STILL, self._name)

    def _of_ranges(
        self, filter_: Filter, summary: Summary, peers: Peers, config: RobotConfig
    ) -> Iterator[Finding]:
        mixture, lead = filter_.mixture, filter_.mixture.lead
        mean, placed = mixture.mean[lead], summary.probability > tuning.NAMED_PLACE
        if placed and mixture.miscalibration > tuning.NAMED_RADIO:
            faults = {BIAS: Fault.BIAS, SCALE: Fault.SCALE, HEIGHT: Fault.HEIGHT}
            sizes = {state: mean[state] ** 2 / mixture.variances[lead, state] for state in faults}
            state = max(sizes, key=sizes.__getitem__)
            if sizes[state] > tuning.SURPRISE**2:
                amount = float(mean[state]) + config.height * (state == HEIGHT)
                yield Finding(faults[state], self._name, amount=amount)
        model = filter_.evidence.model
        for name in sorted(peers.frozen()):
            peer = peers.table[name]
            if peer.beacon and peer.beacon.place and placed:
                level = math.dist(summary.position, peer.beacon.place.position)
                slant = math.hypot(level, config.height - peer.beacon.height)
                metres = model.corrected(peer.reading, config.offset + peer.beacon.offset)
                if abs(metres - slant) > 2 * tuning.SURPRISE * model.noise:
                    yield Finding(Fault.STALE, self._name, (name,))
        if not mixture.link_state[lead].any():
            return
        links = [seen for seen in filter_.recent(peers.lately) if seen.peer in peers.table]
        gross = {}
        for seen in links:
            column = mixture.links.index(seen.peer)
            amount = abs(float(mean[LINKS + column]))
            # Less may be no fault of the link, but a neighbour whose ellipse is too narrow.
            if mixture.link_state[lead, column] and amount**2 > tuning.NAMED_LINK**2 * seen.width:
                gross[seen.peer] = amount
        against = contradicting(mixture, [seen.peer for seen in links]) & gross.keys()
        if 2 * len(against) >= len(links) > 1:
            yield Finding(Fault.CONTRADICTED, self._name)
        elif placed:
            for name, amount in gross.items():
                yield Finding(Fault.MISPLACED, self._name, (name,), amount)
