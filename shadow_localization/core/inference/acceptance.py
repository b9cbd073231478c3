"""The decision to declare: when an option is good enough to build on, and to be a pose."""

import numpy as np

from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.walls import in_wall
from shadow_localization.core.model.estimate import Method, Reason
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.types import Array


class Acceptance:
    """The limits that `solve`, groups and robots share."""

    def __init__(self, model: RadioModel, method: Method, confidence: float) -> None:
        self.method, self.confidence = method, confidence
        #: The chance of being wrong at which a node is still declared.
        self.risk = 1 - confidence
        #: Whether robots at rest pool their links.
        self.groups = method is Method.JOINT
        self.least_links = 3 if method is Method.TRILATERATION else 2
        #: Up to this sigma relative to the neighbours, errors are linear enough to build on.
        self.firm = tuning.FIRM.metres(model)
        #: Above this one, an option is an arc and not a place.
        self.loosest = tuning.LOOSEST.metres(model)

    def sure(self, probability: float, placed: bool = False) -> bool:
        """A pose is kept at slightly worse odds than it needed, lest it flicker."""
        return probability >= self.confidence ** (tuning.KEPT_RISK if placed else 1)

    def objection(self, agreeing: int, links: int, sigma: float) -> Reason | None:
        """Why an option that so many of its links agree with is no place, whatever its odds."""
        if agreeing < 2 or _outvoted(agreeing, links):
            return Reason.CONTRADICTED
        if sigma > self.loosest:
            return Reason.LOOSE
        return Reason.TWO_LINKS if agreeing < self.least_links else None

    def veto(
        self,
        walls: Walls | None,
        position: Array,
        covariance: Array,
        inliers: Array,
        probability: float,
        placed: bool = False,
    ) -> Reason | None:
        """Why a fitted place is no pose. `probability` includes the risk that it inherits."""
        if _outvoted(int(np.count_nonzero(inliers > 0.5)), len(inliers)):
            return Reason.CONTRADICTED
        if in_wall(walls, position, covariance):
            return Reason.IN_WALL
        return None if self.sure(probability, placed) else Reason.INHERITED


def _outvoted(agreeing: int, links: int) -> bool:
    return links > 1 and 2 * agreeing <= links
