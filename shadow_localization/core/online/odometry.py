"""Odometry, as the path of the antenna over the last seconds."""

import cmath
import math
from bisect import bisect_left
from typing import NamedTuple

from shadow_localization.core.inference import tuning
from shadow_localization.core.online.yaw import YawCheck

#: Seconds over which a velocity is taken, and between the poses that are kept.
_SPAN = 0.08
_KEPT = 256


class Sample(NamedTuple):
    """A pose in the odometry frame. The yaw is not wrapped."""

    time: float
    position: complex
    yaw: float
    z: float


class Motion(NamedTuple):
    """What happened between two times, in the odometry frame."""

    #: The antenna's shift, its length (negative in reverse), and the turn.
    shift: complex
    forward: float
    turn: float
    #: The part of the turn that may be a gyro's drift, and the variance that this adds.
    creep: float = 0.0
    doubt: float = 0.0


class Odometry:
    """Interpolates between poses, and extrapolates a little beyond the last."""

    def __init__(self) -> None:
        self._samples: list[Sample] = []
        self._rates = Sample(1.0, 0j, 0.0, 0.0)
        self.yaw = YawCheck()
        #: Counts the odometry frames: after a jump or a gap, the heading must be learnt again.
        self.frame = 0
        #: When it last moved faster than a robot can.
        self.jumped = -math.inf

    @property
    def speed(self) -> float:
        """The latest speed."""
        return abs(self._rates.position)

    @property
    def turn_rate(self) -> float:
        """The latest rate of turn."""
        return self._rates.yaw

    @property
    def course(self) -> float:
        """The direction of travel or, at a standstill, the yaw."""
        if self.speed > tuning.STANDING or not self._samples:
            return cmath.phase(self._rates.position)
        return self._samples[-1].yaw

    def add(self, x: float, y: float, yaw: float, z: float, now: float) -> None:
        """Take a finite pose."""
        position, samples = complex(x, y), self._samples
        if samples:
            last = samples[-1]
            if now < last.time:
                return
            if now - last.time > tuning.ODOMETRY_TIMEOUT:
                samples.clear()
            elif abs(position - last.position) > 0.5 + tuning.FASTEST * (now - last.time):
                self.jumped = now
                samples.clear()
        if not samples:
            self.frame += 1
            self._rates = Sample(1.0, 0j, 0.0, 0.0)
            self.yaw.restart()
        reading = self.yaw.factor
        yaw = self.yaw.read(position, yaw, now)
        if self.yaw.factor != reading:
            # What was learnt of the heading rests on a yaw that was misread.
            samples.clear()
            self.frame += 1
        if samples:
            yaw = samples[-1].yaw + math.remainder(yaw - samples[-1].yaw, math.tau)
        if len(samples) > 1 and samples[-1].time - samples[-2].time < _SPAN:
            samples.pop()
        if samples and (span := now - samples[-1].time) >= _SPAN:
            _, before, turned, height = samples[-1]
            rates = ((position - before) / span, (yaw - turned) / span, (z - height) / span)
            self._rates = Sample(1.0, *rates)
        samples.append(Sample(now, position, yaw, z))
        del samples[:-_KEPT]

    def live(self, now: float) -> bool:
        """Whether poses are coming."""
        return bool(self._samples) and now - self._samples[-1].time <= tuning.ODOMETRY_TIMEOUT

    def at(self, time: float) -> Sample:
        """The pose at a time, of which there must be one; the oldest for any time before that."""
        samples = self._samples
        index = bisect_left(samples, time, key=lambda sample: sample.time)
        if index == 0:
            return samples[0]
        start = samples[index - 1]
        if index == len(samples):
            share = min(time - start.time, tuning.ODOMETRY_AHEAD)
            _, shift, turn, climb = self._rates
        else:
            end = samples[index]
            share = (time - start.time) / (end.time - start.time)
            shift, turn, climb = end.position - start.position, end.yaw - start.yaw, end.z - start.z
        position = start.position + share * shift
        return Sample(time, position, start.yaw + share * turn, start.z + share * climb)

    def velocity(self, antenna: complex, yaw: float) -> complex:
        """The latest velocity of a point of the robot."""
        return self._rates.position + 1j * self._rates.yaw * antenna * cmath.exp(1j * yaw)


def locate(sample: Sample, antenna: complex) -> complex:
    """Where a point of the robot is."""
    return sample.position + antenna * cmath.exp(1j * sample.yaw) if antenna else sample.position


def between(start: Sample, end: Sample, antenna: complex) -> Motion:
    """The motion from one pose to another."""
    shift = end.position - start.position
    ahead = (shift * cmath.exp(-1j * end.yaw)).real >= -abs(shift) / 2
    forward = abs(shift) if ahead else -abs(shift)
    return Motion(locate(end, antenna) - locate(start, antenna), forward, end.yaw - start.yaw)
