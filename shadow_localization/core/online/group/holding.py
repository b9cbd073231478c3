"""A robot's own fix from a plan, and the checks that it must go on passing."""

import math

import numpy as np

from shadow_localization.core.geometry.ellipses import along, inverse
from shadow_localization.core.inference import ensemble, tuning
from shadow_localization.core.inference.acceptance import Acceptance
from shadow_localization.core.inference.posterior import is_elsewhere
from shadow_localization.core.model.estimate import Estimate, Reason, Status, Via
from shadow_localization.core.online.belief import Belief, explain
from shadow_localization.core.online.group.call import key
from shadow_localization.core.online.group.parcel import Fix, Parcel
from shadow_localization.core.online.neighbourhood import Neighbourhood
from shadow_localization.core.online.rest.alone import Alone
from shadow_localization.core.online.surroundings import Surroundings
from shadow_localization.core.types import entries, lengths


class Holding:
    """A fix, with the robot's own report as the leader had it."""

    def __init__(
        self, fix: Fix, report: Parcel, leader: str, sigma: float, acceptance: Acceptance
    ) -> None:
        self._fix, self._leader, self._sigma, self._acceptance = fix, leader, sigma, acceptance
        (member,) = report.members.values()
        self._ranges, self._base = member.links, report.fixes
        self._position, self._covariance = np.array(fix.position), ensemble.covariance(fix.sketch)
        #: Whether the last check failed. With no placed neighbour to go by, it does not.
        self.contradicted = False

    def believe(self, nearby: Neighbourhood, alone: Alone | None) -> Belief | None:
        """The fix as a pose, given what the robot finds `alone`; None unless all bears it out."""
        self.contradicted = False
        if not nearby.parents:
            return None
        apart = ensemble.samples(nearby.sketches - self._fix.sketch)
        slack = lengths(np.einsum("nd,ndk->nk", nearby.directions(self._position), apart)) ** 2
        found = nearby.fit(self._position, slack, 0)
        grounds, disputed = nearby.split(found)
        # The fix includes the risk of its grounds as they were. They may be in more doubt by now.
        probability = min(self._fix.probability, 1 - nearby.risk(grounds))
        place = nearby.evidence.walls, self._position, self._covariance
        veto = self._acceptance.veto(*place, found.inliers[0], probability, placed=True)
        chance = 1.0
        if alone and len(grounds) > 1 and alone.posterior.objection is not Reason.CONTRADICTED:
            inherited = apart[nearby.is_parent].mean(axis=0)
            doubt = inherited @ inherited.T + (tuning.REWEIGH * self._sigma) ** 2 * np.eye(2)
            chance = alone.posterior.chance_at(self._position - alone.origin, doubt)
        self.contradicted = (
            veto not in (None, Reason.INHERITED)
            or not grounds
            or chance < tuning.LEAST_CHANCE
            or self._has_moved(nearby.view)
        )
        if self.contradicted or veto:
            return None
        own = alone if alone and chance == alone.posterior.chances[0] else None
        edges = own.shadow_edges if own else ()
        estimate = Estimate(
            Status.LOCALIZED,
            self._fix.position,
            entries(self._covariance),
            own.via if own and self._acceptance.sure(chance) else Via.JOINT,
            probability,
            f"{explain(sorted(grounds), edges)}; fitted with the group of {self._leader}",
            own.mirror if own else (),
            edges,
        )
        local = inverse(found.uncertainty(nearby.evidence)[0][0] + inverse(self._covariance))
        return Belief(estimate, local, self._fix.sketch, grounds=grounds, disputed=disputed)

    def is_left(self, belief: Belief) -> bool:
        """Whether a tracked pose has moved away from the fix."""
        position = belief.estimate.position if belief.estimate.placed else None
        return position is not None and math.dist(position, self._fix.position) > 2 * self._sigma

    def undermined(self, view: Surroundings) -> bool:
        """Whether a robot under the plan has given up its place, though its range is the same."""
        for name in view.ranges:
            base = self._base.get(key(name))
            if base is None or self._is_changed(view, name) is not False:
                continue
            if (place := view.places.get(name)) is None:
                return True
            spread = ensemble.covariance(base.sketch) + self._sigma**2 * np.eye(2)
            if is_elsewhere(np.subtract(place.position, base.position), spread):
                return True
        return False

    def _is_changed(self, view: Surroundings, name: str) -> bool | None:
        """Whether a range differs from the reported one; None if there was none."""
        link, before = view.ranges[name], self._ranges.get(key(name), -1.0)
        limit = tuning.CHANGED * math.sqrt(self._sigma**2 + link.variance)
        return None if before < 0 else abs(link.range - before) > limit

    def _has_moved(self, view: Surroundings) -> bool:
        changes = [self._is_changed(view, name) for name in view.ranges]
        return changes.count(False) < max(changes.count(True) + 1, 2)


def bears_out(fix: Fix, estimate: Estimate) -> bool:
    """Whether a fix is about where a pose already is."""
    if not estimate.placed or estimate.position is None:
        return False
    offset = np.subtract(estimate.position, fix.position)
    return bool(along(inverse(ensemble.covariance(fix.sketch)), offset) < tuning.SAME_OPTIMUM)
