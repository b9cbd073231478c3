"""One link's readings over time, condensed into a range for now."""

import math

from shadow_localization.core.inference import tuning


class RangeFilter:
    """A mean for a link that rests and a constant-rate filter for one that changes.

    A reading far from the filter's prediction is set aside; three in a row restart both.
    """

    def __init__(self, noise: float) -> None:
        self._noise2 = noise**2
        #: The variance of a reading, as far as it changes from one to the next.
        self.scatter = 0.0
        self._recent: list[float] = []
        self._strikes = 0
        self._changed = -math.inf
        self._interval = 0.0
        self._gaps = 0
        self.time = -math.inf
        self.count = 0
        #: Recent valid readings minus invalid ones. Most readings failing discredits the rest.
        self._credit = 0
        self._restart(0.0)

    def add(self, value: float, now: float) -> None:
        """Take a valid reading."""
        self._credit = min(self._credit + 1, tuning.VALID_MEMORY)
        self.count += 1
        step, self.time = max(now - self.time, 0.0), now
        if self.count == 1:
            self._restart(value)
            return
        self._gaps = min(self._gaps + 1, tuning.INTERVAL_MEMORY)
        self._interval += (step - self._interval) / self._gaps
        if self._follow(value, step):
            self._strikes = 0
            self._average(value)
            return
        self._strikes += 1
        if self._strikes >= min(tuning.STRIKES, self._averaged):
            self._changed = now
            self._restart(value)

    def fail(self) -> None:
        """Note an invalid reading."""
        self._credit = max(self._credit - 1, -tuning.VALID_MEMORY)

    @property
    def usable(self) -> bool:
        """Whether two readings agree, and the link does not mostly fail."""
        return self._agreed and self._credit > 0

    def changing(self, now: float) -> bool:
        """Whether the range has lately moved by more than its noise."""
        return now - self._changed < max(tuning.UNREST_SECONDS, tuning.CYCLES_GONE * self._interval)

    def late(self, now: float) -> bool:
        """Whether several readings are overdue."""
        return now - self.time > max(tuning.LATE_READINGS * self._interval, tuning.LATE_SECONDS)

    def resting(self) -> tuple[float, float]:
        """The mean range, and the variance that scatter leaves in it."""
        return self._mean, self.scatter / self._averaged

    def moving(self, now: float) -> tuple[float, float, float]:
        """The range at `now`, its variance and its rate."""
        step = max(now - self.time, 0.0)
        return self._value + self._rate * step, self._predicted(step)[0], self._rate

    def _restart(self, value: float) -> None:
        self._value, self._rate = value, 0.0
        self._spread = (self._noise2, 0.0, 1.0)
        self._recent = [value]
        self._agreed = False
        self._strikes = 0
        self._restart_mean(value)

    def _restart_mean(self, value: float) -> None:
        self._mean, self._averaged = value, 1
        self._above = self._below = 0.0

    def _predicted(self, step: float) -> tuple[float, float, float]:
        value, cross, rate = self._spread
        return (
            value + step * (2 * cross + step * (rate + tuning.RANGE_AGILITY * step / 3)),
            cross + step * (rate + tuning.RANGE_AGILITY * step / 2),
            rate + tuning.RANGE_AGILITY * step,
        )

    def _follow(self, reading: float, step: float) -> bool:
        self._value += self._rate * step
        self._spread = value, cross, rate = self._predicted(step)
        total = value + max(self._noise2, self.scatter)
        surprise = reading - self._value
        if surprise**2 > tuning.SPIKE**2 * total:
            return False
        self._value += value / total * surprise
        self._rate += cross / total * surprise
        keep = 1 - value / total
        self._spread = (value * keep, cross * keep, rate - cross**2 / total)
        self._agreed = True
        return True

    def _average(self, value: float) -> None:
        scale = math.sqrt(max(self._noise2, self.scatter) * (1 + 1 / self._averaged))
        self._recent = [*self._recent[-2:], value]
        if len(self._recent) == 3:
            bend = self._recent[0] - 2 * self._recent[1] + value
            # Between rare readings a robot can turn, and that must not pass for noise.
            scatter = (
                bend**2 / 6
                if self._interval < tuning.RARE_READINGS
                else min(bend**2 / 6, 4 * self._noise2)
            )
            self.scatter += (scatter - self.scatter) / min(self.count - 2, tuning.SCATTER_MEMORY)
        clip, limit = tuning.CUSUM if self._interval < tuning.RARE_READINGS else tuning.CUSUM_RARE
        deviation = max(-clip, min(clip, (value - self._mean) / scale))
        self._above = max(0.0, self._above + deviation - 1)
        self._below = max(0.0, self._below - deviation - 1)
        if max(self._above, self._below) > limit:
            self._changed = self.time
            self._restart_mean(self._value)
        else:
            self._averaged = min(self._averaged + 1, tuning.RANGE_MEMORY)
            self._mean += deviation * scale / self._averaged
