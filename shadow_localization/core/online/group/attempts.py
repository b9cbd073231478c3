"""When a robot that wants help may call: once its neighbours are calm, and offer something new."""

import math
from collections.abc import Collection

from shadow_localization.core.inference import tuning

#: A robot's key, and whether it had a pose to build on.
State = tuple[int, bool]


class Attempts:
    """Remembers the states around the robot that a group has already been through."""

    def __init__(self) -> None:
        self._around: frozenset[State] = frozenset()
        self._seen: frozenset[State] = frozenset()
        self._tried: frozenset[State] = frozenset()
        self._changed = self._retry = -math.inf
        self._interval = tuning.CALL_RETRY

    def observe(self, around: frozenset[State], now: float) -> None:
        """Take the states of the robot and its neighbours."""
        if not around <= self._seen:
            self._changed = now
        self._around, self._seen = around, _with_earlier(around, self._seen)

    def pending(self, now: float) -> bool:
        """Whether a call is due, or soon will be."""
        return self._untried or now > self._retry - tuning.CALL_RETRY / tuning.CALL_SOONER

    def due(self, now: float) -> bool:
        """Whether to call now."""
        return now - self._changed >= tuning.CALL_CALM and (self._untried or now > self._retry)

    def record(self, fixed: Collection[int], now: float) -> None:
        """Note that a group has been through the present states, and placed the `fixed`."""
        again = not self._untried
        self._interval = min(2 * self._interval, tuning.CALL_RAREST) if again else tuning.CALL_RETRY
        self._retry = now + self._interval
        outcomes = {(name, name in fixed) for name, _ in self._around}
        losses = {(name, False) for name, _ in self._around}
        self._tried = _with_earlier(self._around | outcomes | losses, self._tried)

    @property
    def _untried(self) -> bool:
        return not self._around <= self._tried

    def hasten(self, now: float) -> None:
        """Note that a fix was lost."""
        self._retry = min(self._retry, now + self._interval / tuning.CALL_SOONER)


def _with_earlier(states: frozenset[State], earlier: frozenset[State]) -> frozenset[State]:
    """With the same robots' earlier states, so that one whose pose flickers is no news."""
    names = {name for name, _ in states}
    return states | {state for state in earlier if state[0] in names}
