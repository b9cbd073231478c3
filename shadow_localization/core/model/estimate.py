"""What is known of one robot's position."""

import math
from dataclasses import dataclass
from enum import Enum

from shadow_localization.core.types import Point

DEFAULT_CONFIDENCE = 0.99
#: Metres from the truth beyond which a pose is of no use.
FAR = 1.0
CHI2_95 = 5.991464547107979
CHI2_999 = 13.815510557964274


class Status(str, Enum):
    """How far a position can be trusted. Only `ANCHOR` and `LOCALIZED` are a pose."""

    ANCHOR = "anchor"
    LOCALIZED = "localized"
    AMBIGUOUS = "ambiguous"
    BOUNDED = "bounded"
    UNLOCALIZED = "unlocalized"


class Method(str, Enum):
    """Which evidence may place a robot; each method includes the ones before it."""

    TRILATERATION = "trilateration"
    SHADOW = "shadow"
    JOINT = "joint"


class _Words(str, Enum):
    """An enum that prints as its value, in every version of Python."""

    def __str__(self) -> str:
        return str(self.value)


class Via(_Words):
    """What placed a robot."""

    NONE = ""
    ANCHOR = "anchor"
    #: What decided its mirror: its ranges, a silence, a wall, or the robots around it.
    TRILATERATION = "trilateration"
    SHADOW = "shadow"
    MAP = "map"
    JOINT = "joint"
    MOTION = "motion"
    CHAIN = "chain"


class Reason(_Words):
    """Why a robot has no pose. Other reasons carry names or odds, and are only for reading."""

    CONTRADICTED = "its ranges contradict each other"
    LOOSE = "its placed neighbours are too close together to fix it"
    TWO_LINKS = "trilateration needs three placed neighbours that agree"
    INHERITED = "its own place is clear, but the robots or anchors that it rests on are in doubt"
    IN_WALL = "its ranges put it inside a wall or off the map"
    VAGUE = "too uncertain for a pose: it needs more ranges"
    ADRIFT = "too uncertain near walls: it needs its group's fit"


@dataclass(frozen=True)
class ShadowEdge:
    """A robot that would have been heard from a rejected position, and was not."""

    witness: str
    position: Point


@dataclass(frozen=True)
class Mode:
    """One of the places where a moving robot may be."""

    weight: float
    position: Point
    #: (var_x, cov_xy, var_y).
    covariance: tuple[float, float, float]


@dataclass(frozen=True)
class Estimate:
    """One robot's status, position in the map frame, and the grounds for both."""

    status: Status = Status.UNLOCALIZED
    position: Point | None = None
    #: (var_x, cov_xy, var_y), inherited error included.
    covariance: tuple[float, float, float] | None = None
    via: Via = Via.NONE
    #: The chance that `position` is the right option.
    probability: float = 0.0
    #: A `Reason`, or another sentence.
    reason: str = ""
    #: The other options of an ambiguous robot, or the rejected mirror of a localized one.
    alternatives: tuple[Point, ...] = ()
    shadow_edges: tuple[ShadowEdge, ...] = ()
    #: Polylines along which a bounded robot may lie.
    arcs: tuple[tuple[Point, ...], ...] = ()
    #: None until odometry and motion have shown the heading.
    yaw: float | None = None
    var_yaw: float = math.pi**2 / 3
    #: The belief of a moving robot that has not settled on one place, likeliest first.
    modes: tuple[Mode, ...] = ()

    @property
    def placed(self) -> bool:
        """Whether the position is a pose that a robot may drive on."""
        return self.status in (Status.ANCHOR, Status.LOCALIZED)

    def mahalanobis2(self, point: Point) -> float:
        """Squared distance to `point` in units of the covariance; infinite without one."""
        if self.position is None or self.covariance is None:
            return math.inf
        dx, dy = point[0] - self.position[0], point[1] - self.position[1]
        var_x, cov_xy, var_y = self.covariance
        determinant = var_x * var_y - cov_xy**2
        if determinant <= 0:
            return 0.0 if dx == dy == 0 else math.inf
        return (var_y * dx * dx - 2 * cov_xy * dx * dy + var_x * dy * dy) / determinant

    def is_wrong(self, truth: Point) -> bool:
        """Whether it is `localized`, over 1 m from `truth` and outside its 99.9% ellipse."""
        return (
            self.status is Status.LOCALIZED
            and self.position is not None
            and math.dist(self.position, truth) > FAR
            and self.mahalanobis2(truth) > CHI2_999
        )
