"""What one member tells its leader."""

import math
from collections.abc import Collection

import numpy as np

from shadow_localization.core.inference.ensemble import SKETCH_WIDTH
from shadow_localization.core.online.group.call import Call, key
from shadow_localization.core.online.group.parcel import Fix, Member, Parcel
from shadow_localization.core.online.group.relay import MAX_HOPS
from shadow_localization.core.online.neighbourhood import Neighbourhood
from shadow_localization.core.online.polling import is_anchor


class Reporter:
    """Keeps the robot's own report. Noise alone does not make a new one."""

    def __init__(self) -> None:
        self._shape: object = None
        self.report = Parcel()

    def update(
        self, nearby: Neighbourhood, call: Call, fellows: Collection[str], wanting: bool
    ) -> Parcel:
        """Its links, and the places of the robots around it that the group can build on."""
        view, beacons = nearby.view, nearby.view.beacons
        base = {
            name: sketch
            for name in sorted(set(nearby.parents) - view.discredited)
            if not (beacons[name].wanting or beacons[name].awaiting or beacons[name].drift)
            and (sketch := beacons[name].sketch) is not None
        }
        # Of the robots that it does not hear, only an anchor's error is known: it has none.
        for name in sorted(view.witnesses - view.heard):
            if is_anchor(view.places[name]) and not view.places[name].speed:
                base[name] = np.zeros((2, SKETCH_WIDTH))
        expecting = call.hops < MAX_HOPS and any(
            beacons[name].wanting or (wanting and beacons[name].awaiting)
            for name in view.ranges
            if name not in fellows
        )
        witnesses = view.witnesses.intersection(base)
        state = (call.hops, view.complete, expecting)
        shape = (call.group, state, view.heard, set(view.ranges), set(base), witnesses)
        tolerance = 2 * nearby.evidence.model.noise
        if shape != self._shape or any(
            math.dist(view.places[name].position, self.report.fixes[key(name)].position) > tolerance
            for name in base
        ):
            links = {
                key(name): view.ranges[name].range if name in view.ranges else -1.0
                for name in sorted(view.heard)
            }
            fixes = {
                key(name): Fix(
                    view.places[name].position,
                    sketch,
                    1 - view.places[name].risk,
                    view.height_of(name),
                    name in witnesses,
                )
                for name, sketch in base.items()
            }
            member = Member(*state, view.height, view.outlier_rate, links)
            self.report = Parcel({key(nearby.name): member}, fixes, call.hops == MAX_HOPS)
            self._shape = shape
        return self.report
