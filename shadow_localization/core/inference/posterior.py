"""From weighted hypotheses to the modes of a posterior (mixture reduction), and their risk."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from shadow_localization.core.geometry.ellipses import along, inverse
from shadow_localization.core.inference import tuning
from shadow_localization.core.model.estimate import Reason, Via
from shadow_localization.core.types import Array, lengths


@dataclass
class Posterior:
    """The options of one still node, likeliest first."""

    #: A placed node nearby. The options are relative to it, so that they move with it.
    origin: int
    options: Array
    chances: Array
    #: The covariance of the first option given the placed nodes.
    covariance: Array
    #: Its error samples (2, samples), which also hold what it inherits from them.
    errors: Array
    #: The second moment of the candidates that were merged into the first option.
    between: Array
    #: Its standard deviation relative to its neighbours, with their errors and with `between`.
    sigma: float
    #: What favours the first option.
    via: Via
    #: The chance that the first option is wrong, if the placed nodes are right.
    risk: float
    #: Why the node cannot be placed whatever the odds.
    objection: Reason | None = None
    #: The nodes that a search weighed together with it.
    company: tuple[int, ...] = ()

    @property
    def spread(self) -> Array:
        """The whole covariance of the first option."""
        return np.asarray(self.errors @ self.errors.T + self.between)

    @property
    def mirror(self) -> Array | None:
        """The way from the first option to one that something other than ranges ruled out."""
        if self.via is Via.TRILATERATION or len(self.options) < 2:
            return None
        return np.asarray(self.options[1] - self.options[0])

    def is_sure(self, risk: float) -> bool:
        """Whether the first option is a place, and no riskier than this."""
        return self.risk <= risk and not self.objection

    def chance_at(self, point: Array, doubt: Array | float = 0.0) -> float:
        """The chance that it leaves a point, relative to `origin`, of the covariance `doubt`."""
        distances = along(inverse(self.covariance + self.between + doubt), self.options - point)
        nearest = distances.argmin()
        return float(self.chances[nearest]) if distances[nearest] < tuning.ELSEWHERE else 0.0


class Option(NamedTuple):
    """A place where the robot may be, with its covariance relative to the neighbours."""

    position: Array
    covariance: Array
    probability: float
    #: The hypothesis at its heart.
    lead: int


def places(
    points: Array, information: Array, order: Array, firm: float = math.inf
) -> Iterator[Array]:
    """The numbers of the points in each place, around the first in `order` that is left."""
    while len(order):
        same = same_place(points[order] - points[order[0]], information[order[0]], firm)
        yield order[same]
        order = order[~same]


def gather(positions: Array, covariances: Array, scores: Array) -> list[Option]:
    """Merge hypotheses that put the robot in the same place."""
    weights = np.exp(scores - scores.max()) + 1e-300
    weights /= weights.sum()
    information = inverse(covariances)
    options = []
    for members in places(positions, information, np.argsort(-scores, kind="stable")):
        lead, probability = members[0], weights[members].sum()
        share = weights[members] / probability
        mean = positions[lead] + share @ (positions[members] - positions[lead])
        offsets = positions[members] - mean
        covariance = covariances[lead] + (offsets.T * share) @ offsets
        options.append(Option(mean, covariance, min(float(probability), 1.0), int(lead)))
    return sorted(options, key=lambda option: -option.probability)


def inherited(risks: Iterable[float]) -> float:
    """The risk of resting on these neighbours: that of the three safest, which would suffice."""
    return max(sorted(risks)[:3], default=0.0)


def either(risk: float, other: float) -> float:
    """The chance that one of two independent decisions is wrong."""
    return risk + other - risk * other


def same_place(offsets: Array, information: Array, firm: float) -> Array:
    """Whether offsets (..., k, 2) are so small that a Gaussian (..., 2, 2) can cover them."""
    apart = along(information[..., None, :, :], offsets) > tuning.SAME_PLACE
    return np.asarray(~(apart | (lengths(offsets) > tuning.SAME_PLACE_FIRMS * firm)))


def is_elsewhere(offset: Array, covariance: Array) -> bool:
    """Whether two estimates of one position, which differ by `offset`, cannot both be right."""
    return bool(along(inverse(covariance), offset) > tuning.ELSEWHERE)


def covering(chances: Array) -> Array:
    """The weight in a covariance at which a Gaussian is about as likely at a rival as the rival is.

    By its chance alone, a rare rival would lie far outside every ellipse.
    """
    rare = (chances > tuning.COVERED) * 0.5 / (1 - np.log(np.maximum(chances, tuning.COVERED)))
    return np.maximum(chances, rare)


def merge(points: Array, chances: Array, covariance: Array, firm: float) -> tuple[Array, Array]:
    """Which points (n, k, 2) are the same place as each first one, and their second moment."""
    offsets = points - points[:, :1]
    same = same_place(offsets, inverse(covariance), firm)
    shares = chances * same
    shares = shares / shares.sum(axis=1, keepdims=True)
    reach = covering(shares)
    furthest = np.arange(len(shares)), (reach * lengths(offsets) ** 2).argmax(axis=1)
    shares[furthest] = reach[furthest]
    return same, (offsets * shares[..., None]).swapaxes(1, 2) @ offsets
