"""A moving robot's past places, diagnosed as if a still robot stood at each.

The filter forgets its ranges, so it cannot ask whether another explanation would have fitted them
all. `inference.faults` can, and is what `solve` asks.
"""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.checks import Checks
from shadow_localization.core.inference.faults import Cause, Diagnosis, diagnose
from shadow_localization.core.model.finding import Fault
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.online.filter.update import Observation
from shadow_localization.core.types import Array


class _AnchorLog(NamedTuple):
    """A still anchor, and the times and ranges of its last readings."""

    position: complex
    #: The robot's height above it.
    rise: float
    readings: deque[tuple[float, float]]


class _Snapshot(NamedTuple):
    """The ranges to three or more anchors at one time."""

    time: float
    ranges: dict[str, float]
    rises: dict[str, float]


class History:
    """Keeps a few snapshots from places that are well apart, and their last diagnosis."""

    def __init__(self, model: RadioModel) -> None:
        self._model = model
        self._anchors: dict[str, _AnchorLog] = {}
        self._snapshots: deque[_Snapshot] = deque(maxlen=tuning.SNAPSHOTS)
        self._diagnosis, self._names = Diagnosis(), list[str]()
        #: Snapshots since the last diagnosis, and before it.
        self._fresh = self._diagnosed = 0
        #: The anchors whose ids may be exchanged, and the pairs to name.
        self.suspects: frozenset[str] = frozenset()
        self.exchanges: list[tuple[str, ...]] = []

    @property
    def time(self) -> float:
        """Of the last snapshot."""
        return self._snapshots[-1].time

    @property
    def examined(self) -> Sequence[str]:
        """The anchors of the last diagnosis, once that has a full set of places to go by."""
        return self._names if self._diagnosed >= tuning.SNAPSHOTS else ()

    def add(self, observations: Iterable[Observation], now: float) -> bool:
        """Take one step's ranges. Returns whether there is a new diagnosis."""
        for seen in observations:
            if seen.sketch is None and not seen.lever:
                self._note(seen, now - seen.lag)
        snapshot = self._snapshot(now)
        if snapshot is None or not self._is_new(snapshot):
            return False
        self._snapshots.append(snapshot)
        self._fresh += 1
        # A diagnosis is dear, and each one teaches less than the one before.
        due = self._fresh >= min(self._diagnosed / 2, tuning.SNAPSHOTS)
        if not due and self.risk() < tuning.OPEN_EXCHANGE:
            return False
        self._diagnosed, self._fresh = self._diagnosed + self._fresh, 0
        self._diagnose()
        return True

    def lasting_errors(self) -> Iterator[tuple[float, Cause, str | None]]:
        """The likely biases, scales, heights and hidden anchors: probability, cause and anchor."""
        for weight, cause in self._diagnosis.causes:
            if cause.around and weight > tuning.BRANCH_SHARE:
                yield weight, cause, self._names[cause.anchors[0]] if cause.anchors else None

    def risk(self) -> float:
        """The chance of an exchange that is not yet proven."""
        exchanges = [w for w, cause in self._diagnosis.causes if cause.fault is Fault.EXCHANGED]
        return 0.0 if self.suspects else math.fsum(exchanges)

    def _note(self, seen: Observation, time: float) -> None:
        anchor = self._anchors.pop(seen.peer, None)
        if anchor is not None and anchor.position != seen.centre:
            # It moves, or has been surveyed anew.
            self._forget(seen.peer)
            anchor = None
        readings = anchor.readings if anchor else deque(maxlen=4)
        readings.append((time, seen.range))
        self._anchors[seen.peer] = _AnchorLog(seen.centre, seen.rise, readings)
        if len(self._anchors) > 4 * tuning.MOST_LINKS:
            oldest = next(iter(self._anchors))
            self._forget(oldest)
            del self._anchors[oldest]

    def _forget(self, name: str) -> None:
        for snapshot in self._snapshots:
            snapshot.ranges.pop(name, None)
        if name in self.suspects:
            self._diagnosis, self.suspects, self.exchanges = Diagnosis(), frozenset(), []
            self._diagnosed = 0

    def _snapshot(self, now: float) -> _Snapshot | None:
        """At the last time that every anchor in reach has a reading at or after."""
        live = {
            name: anchor
            for name, anchor in self._anchors.items()
            if now - anchor.readings[-1][0] <= tuning.SNAPSHOT_SECONDS
        }
        if len(live) < 3:
            return None
        time = min(anchor.readings[-1][0] for anchor in live.values())
        ranges = {name: _interpolated(anchor.readings, time) for name, anchor in live.items()}
        known = {name: metres for name, metres in ranges.items() if metres is not None}
        rises = {name: live[name].rise for name in known}
        return _Snapshot(time, known, rises) if len(known) > 2 else None

    def _is_new(self, snapshot: _Snapshot) -> bool:
        """Ranges from the same place would repeat the same errors."""
        if not self._snapshots:
            return True
        before = self._snapshots[-1].ranges
        changes = [abs(r - before.get(name, math.inf)) for name, r in snapshot.ranges.items()]
        # It takes two, or a spike would do.
        return sorted(changes)[-2] > tuning.SNAPSHOT_SPACING * self._model.noise

    def _diagnose(self) -> None:
        snapshots = [snapshot for snapshot in self._snapshots if len(snapshot.ranges) > 2]
        self._names = names = sorted({name for snapshot in snapshots for name in snapshot.ranges})
        diagnosis = self._diagnosis = diagnose(self._checks(snapshots))
        pairs = [
            tuple(names[anchor] for anchor in anchors)
            for fault, anchors, _ in diagnosis.named
            if fault is Fault.EXCHANGED
        ]
        if pairs:
            self.suspects = frozenset(names[anchor] for anchor in diagnosis.misplaced)
            self.exchanges = pairs
        elif self.suspects <= set(names) and len(snapshots) == tuning.SNAPSHOTS:
            self.suspects, self.exchanges = frozenset(), []

    def _checks(self, snapshots: list[_Snapshot]) -> Checks:
        """The anchors come first, then the places. Heights count from the robot's present one."""
        index = {name: number for number, name in enumerate(self._names)}
        anchors = [self._anchors[name] for name in index]
        heights = [-anchor.rise for anchor in anchors]
        ends, slants = list[tuple[int, int]](), list[float]()
        for number, snapshot in enumerate(snapshots, len(index)):
            ends += [(index[name], number) for name in snapshot.ranges]
            slants += snapshot.ranges.values()
            first = next(iter(snapshot.ranges))
            heights.append(snapshot.rises[first] + heights[index[first]])
        places = {n: (a.position.real, a.position.imag) for n, a in enumerate(anchors)}
        no_foursomes: Array = np.zeros((0, 6), int)
        return Checks(
            np.array(ends), np.array(slants), np.array(heights), places, no_foursomes, self._model
        )


def _interpolated(readings: deque[tuple[float, float]], time: float) -> float | None:
    """The range at a time, if readings close to it lie on both sides."""
    after = None
    for then, metres in reversed(readings):
        if then == time:
            return metres
        if then < time:
            if after is None or after[0] - then > tuning.SNAPSHOT_SECONDS:
                return None
            return metres + (after[1] - metres) * (time - then) / (after[0] - then)
        after = then, metres
    return None
