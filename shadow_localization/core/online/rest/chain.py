"""The belief of a robot that hangs on one link, to a placed robot or to a bounded one."""

import math
from collections.abc import Hashable

import numpy as np

from shadow_localization.core.inference import ensemble, tuning
from shadow_localization.core.inference.region import Region, extend
from shadow_localization.core.online.belief import Belief
from shadow_localization.core.online.neighbourhood import Neighbourhood


class Chain:
    """Bounds the robot, and keeps the region while its inputs stay the same."""

    def __init__(self) -> None:
        self._belief: Belief | None = None
        self._shape: tuple[Hashable, ...] = ()
        self._values = np.zeros(5)
        self._hops = 0
        self._held = self._computed = self._first = -math.inf

    def believe(self, nearby: Neighbourhood, now: float) -> Belief | None:
        """The belief now; None if there is nothing to hang on."""
        view, model = nearby.view, nearby.evidence.model
        parent, region = self._parent(nearby, now)
        if region is None:
            return None
        if now > self._held:
            self._first, self._shape, self._belief = now, (), None
        self._hops, self._held = region.hops + 1, now + tuning.CHAIN_HOLD
        if (
            nearby.neighbours
            and len(view.ranges) > tuning.RELAY_LINKS
            and now < self._first + tuning.CHAIN_WAIT
        ):
            return None
        silent = nearby.is_silent
        distance, samples = view.ranges[parent].range, region.paths[:, 0]
        witnesses = {
            name: place.position
            for name, place in sorted(view.places.items())
            if name in view.witnesses and silent(name)
        }
        shape = (parent, region.hops, *witnesses, *map(silent, region.ancestors))
        values = np.array([distance, *samples.mean(axis=0), *samples.std(axis=0)])
        moved = np.abs(values - self._values).max() > tuning.CHAIN_MOVED.metres(model)
        new = shape[:2] != self._shape[:2]
        if new or ((moved or shape != self._shape) and now - self._computed >= tuning.CHAIN_PERIOD):
            found = extend(parent, region, distance, witnesses, silent, nearby.evidence)
            self._belief = None
            if found:
                carries = found[1].can_carry(model.radius)
                self._belief = Belief(found[0], region=found[1] if carries else None)
            self._shape, self._values, self._computed = shape, values, now
        return self._belief

    def _parent(self, nearby: Neighbourhood, now: float) -> tuple[str, Region | None]:
        view = nearby.view
        if nearby.neighbours:
            name = nearby.neighbours[0]
            covariance = ensemble.covariance(nearby.sketches[0])
            return name, Region.around(view.places[name].position, covariance)
        limit = self._hops if now < self._held else math.inf
        offers = [
            (region.hops, name)
            for name in view.ranges
            if (region := view.beacons[name].region)
            and region.hops < limit
            and nearby.name not in region.ancestors
        ]
        return (min(offers)[1], view.beacons[min(offers)[1]].region) if offers else ("", None)
