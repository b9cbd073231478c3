"""Checks the yaw of an odometry against that odometry's own positions."""

import cmath
import math

from shadow_localization.core.inference import tuning

#: What a yaw may have to be multiplied by: as given, reversed, in degrees, or both.
_READINGS = (1.0, -1.0, math.pi / 180, -math.pi / 180)


class YawCheck:
    """A wheeled robot drives the way it faces. One that can go sideways fits no reading well."""

    def __init__(self) -> None:
        self._misfits = [0.0] * len(_READINGS)
        self.factor = 1.0
        #: Radians by which it has crept round while parked: in all, and at this stop.
        self.crept = self.creeping = 0.0
        self._mark: tuple[complex, float] | None = None
        self._second: tuple[complex, float, float] | None = None

    @property
    def misread(self) -> bool:
        """Whether the yaw is reversed or in degrees."""
        return self.factor != 1.0

    def restart(self) -> None:
        """Compare nothing across a jump."""
        self._mark = self._second = None

    def read(self, position: complex, yaw: float, now: float) -> float:
        """The yaw in radians, counter-clockwise."""
        start, before = self._mark = self._mark or (position, yaw)
        if (stride := abs(position - start)) >= tuning.YAW_STRIDE:
            self._mark, course = (position, yaw), cmath.phase(position - start)
            for index, factor in enumerate(_READINGS):
                fit = max(math.cos(course - factor * angle) for angle in (before, yaw))
                self._misfits[index] *= math.exp(-stride / tuning.YAW_MEMORY)
                self._misfits[index] += stride * (1 - fit) / 2
            given, best = self._misfits[0], min(self._misfits)
            clear = given > tuning.YAW_MISFIT and best < given / tuning.YAW_CLEARLY
            self.factor = _READINGS[self._misfits.index(best)] if clear else 1.0
        self._creep(position, self.factor * yaw, now)
        return self.factor * yaw

    def _creep(self, position: complex, yaw: float, now: float) -> None:
        start, before, then = self._second = self._second or (position, yaw, now)
        if (elapsed := now - then) >= 1.0:
            self._second, turn = (position, yaw, now), math.remainder(yaw - before, math.tau)
            parked = abs(position - start) < tuning.PARKED_SPEED * elapsed
            if parked and abs(turn) < tuning.CREEPING_TURN * elapsed:
                self.crept, self.creeping = self.crept + turn, self.creeping + turn
            else:
                self.creeping = 0.0
