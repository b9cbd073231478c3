"""What one robot knows of itself."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from shadow_localization.core.errors import InputError
from shadow_localization.core.model.estimate import DEFAULT_CONFIDENCE, Method
from shadow_localization.core.types import Point

#: Metres that an antenna may be from the point that its robot's pose describes.
MAX_ARM = 1000.0


@dataclass(frozen=True)
class RobotConfig:
    """A robot's own settings; those of its radio's physics are in `RadioModel`."""

    method: Method = Method.JOINT
    #: The least probability at which an option becomes a pose.
    confidence: float = DEFAULT_CONFIDENCE
    #: The antenna's height.
    height: float = 0.0
    #: What this radio adds to every range that it takes part in.
    offset: float = 0.0
    #: How fast the robot may move while it has no odometry; 0 says that it stands still.
    max_speed: float = 1.0
    #: Odometry error, as a share of the distance and of the turn.
    odometry_drift: float = 0.02
    #: Seconds without a range until a link is gone; longer by itself for a slow radio.
    link_timeout: float = 3.0
    #: The most peers that the radio lists, or 0. Silence means nothing while its list is full.
    max_peers: int = 0
    #: The only ids that the radio asks, or None if it asks everyone.
    polls: frozenset[str] | None = None
    #: Where the antenna is, ahead of and to the left of the point that odometry and pose describe.
    antenna: Point = (0.0, 0.0)
    #: Whether the odometry's z is added to `height`.
    odometry_height: bool = False
    #: Metres of error that a moving robot's pose may have: a vaguer belief is only `bounded`.
    tolerance: float = 1.0
    #: Whether the radio is known to ask everyone. Otherwise its links have to show that.
    asks_all: bool = False

    def __post_init__(self) -> None:
        if self.method not in list(Method):
            choices = ", ".join(method.value for method in Method)
            raise InputError(f"method must be one of {choices}, not {self.method!r}")
        object.__setattr__(self, "method", Method(self.method))
        if not 0.5 < self.confidence < 1:
            raise InputError(f"confidence must lie between 0.5 and 1, not {self.confidence}")
        for name in ("height", "offset"):
            if not math.isfinite(getattr(self, name)):
                raise InputError(f"{name} must be a finite number, not {getattr(self, name)}")
        for name in ("max_speed", "odometry_drift", "max_peers"):
            if not 0 <= getattr(self, name) < math.inf:
                raise InputError(f"{name} must be 0 or more, not {getattr(self, name)}")
        for name in ("link_timeout", "tolerance"):
            if not 0 < getattr(self, name) < math.inf:
                raise InputError(f"{name} must be above 0, not {getattr(self, name)}")
        object.__setattr__(self, "antenna", checked_antenna(self.antenna))


def checked_antenna(antenna: Sequence[float]) -> Point:
    """An antenna's place on its robot. Raises `InputError` if it cannot be one."""
    if len(antenna) != 2 or not all(abs(value) <= MAX_ARM for value in antenna):
        raise InputError(f"antenna must be its x and y on the robot in metres, not {antenna}")
    return float(antenna[0]), float(antenna[1])
