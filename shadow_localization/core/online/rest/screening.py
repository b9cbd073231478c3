"""What a robot at rest can check before anyone is placed: shared faults, and gross links.

Four mutually linked robots have one range too many, so their ranges have to fit into a plane.
"""

import math
from collections.abc import Collection, Hashable, Sequence
from itertools import combinations

import numpy as np

from shadow_localization.core.geometry.cliques import cliques
from shadow_localization.core.geometry.planarity import misfits
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.checks import Checks
from shadow_localization.core.inference.faults import Diagnosis, diagnose
from shadow_localization.core.inference.links import steepness
from shadow_localization.core.inference.outliers import outlier_rate
from shadow_localization.core.model.finding import Finding
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.online.polling import is_anchor
from shadow_localization.core.online.surroundings import Surroundings
from shadow_localization.core.online.wire.beacon import Beacon
from shadow_localization.core.types import Array, Point

#: The robot's own name among those of its neighbours.
_SELF = ""


def _is_still_anchor(beacon: Beacon) -> bool:
    return beacon.place is not None and is_anchor(beacon.place) and not beacon.drift


class Screening:
    """Holds the diagnosis of a robot's links and of those among its neighbours."""

    def __init__(self, model: RadioModel) -> None:
        self._model, self._diagnosis = model, Diagnosis()
        self._names: list[str] = []
        self._shape: Hashable = None
        self._ranges, self._tally = np.zeros(0), (0.0, 0.0)
        #: The anchors that the last diagnosis left out, where they claimed to be, and its findings.
        self._misplaced: dict[str, Point] = {}
        self._findings: tuple[Finding, ...] = ()

    def recall(self, view: Surroundings, excepted: Collection[str]) -> None:
        """In motion, go on doubting the anchors that were found false at rest."""
        names = {
            name
            for name, position in self._misplaced.items()
            if name not in excepted and name in view.places
            if view.places[name].position == position
        }
        view.accuse(names)
        view.findings = tuple(f for f in self._findings if not names.isdisjoint(f.peers))

    def screen(self, view: Surroundings) -> None:
        """Take the faults out of a view, and note its share of gross links."""
        names = sorted(view.ranges)
        if not 0 < len(names) <= tuning.MOST_SCREENED:
            return
        links = {(0, i): view.ranges[name].range for i, name in enumerate(names, 1)}
        for (i, a), (j, b) in combinations(enumerate(names, 1), 2):
            if (link := view.beacons[a].links.get(b)) is not None and link.range >= 0:
                links[i, j] = link.range
        anchors = {
            i: view.places[name].position
            for i, name in enumerate(names, 1)
            if _is_still_anchor(view.beacons[name])
        }
        shape, ranges = (*names, *links, *anchors.items()), np.array(list(links.values()))
        if shape != self._shape or np.abs(ranges - self._ranges).max() > self._model.noise:
            self._shape, self._ranges, self._names = shape, ranges, [_SELF, *names]
            self._examine(view, np.array(list(links)), anchors)
        self._apply(view)
        # Gross links are a trait of the site, so the neighbours' tallies are passed on.
        around = np.mean([view.beacons[name].tally for name in names], axis=0)
        gross, checked = (self._tally + tuning.TALLY_KEPT * around).tolist()
        view.tally = gross, checked
        rate = min(gross / max(checked, tuning.ENOUGH_CHECKS), tuning.MOST_OUTLIERS)
        view.outlier_rate = rate * (rate > tuning.LEAST_OUTLIERS)

    def _examine(self, view: Surroundings, ends: Array, anchors: dict[int, Point]) -> None:
        """A diagnosis takes three anchors: so few cliques cannot tell a bias from gross errors."""
        names, ranges, fours = self._names, self._ranges, cliques(ends)[1]
        pairs = [(names[a], names[b], r) for (a, b), r in zip(ends, ranges.tolist(), strict=True)]
        heights, noise = np.array([view.height_of(name) for name in names]), self._model.noise
        self._diagnosis = Diagnosis()
        if len(anchors) > 2:
            slants = np.array([_slant_and_rise(view, *pair)[0] for pair in pairs])
            self._diagnosis = diagnose(Checks(ends, slants, heights, anchors, fours, self._model))
        if self._diagnosis.corrections:
            ranges = self._corrected(view, pairs)[0]
        gains, checked = steepness(ranges, heights[ends] @ (1, -1), noise), len(np.unique(fours))
        self._tally = checked * outlier_rate(misfits(ranges[fours], gains[fours]), noise), checked

    def _apply(self, view: Surroundings) -> None:
        """Correct the ranges to reason with, and doubt the anchors. Its own readings stay raw."""
        diagnosis, names = self._diagnosis, self._names
        view.findings = tuple(
            Finding(fault, _SELF, tuple(names[anchor] for anchor in blamed), amount)
            for fault, blamed, amount in diagnosis.named
        )
        if diagnosis.corrections:
            pairs = [(_SELF, name, link.range) for name, link in view.ranges.items()]
            for name, metres, doubt in zip(view.ranges, *self._corrected(view, pairs), strict=True):
                link = view.ranges[name]
                view.ranges[name] = link._replace(range=metres, variance=link.variance + doubt)
        for anchor, risk in diagnosis.risks.items():
            place = view.places[names[anchor]]
            view.places[names[anchor]] = place._replace(risk=min(max(risk, place.risk), 1.0))
        misplaced = [names[anchor] for anchor in diagnosis.misplaced]
        self._misplaced = {name: view.places[name].position for name in misplaced}
        self._findings = view.findings
        view.accuse(misplaced)
        for name in misplaced:
            view.ranges[name] = view.ranges[name]._replace(variance=self._model.radius**2)

    def _corrected(
        self, view: Surroundings, pairs: Sequence[tuple[str, str, float]]
    ) -> tuple[Array, Array]:
        fixed = {name for name, place in view.places.items() if is_anchor(place)}
        rows = [
            (*_slant_and_rise(view, a, b, metres), (b in fixed) - (a in fixed))
            for a, b, metres in pairs
        ]
        slants, rises, lifted = np.array(rows).T
        return self._diagnosis.corrected(slants, rises, lifted, self._model.noise)


def _slant_and_rise(view: Surroundings, a: str, b: str, metres: float) -> tuple[float, float]:
    """A link's whole length. A wrong height can leave nothing of its horizontal part."""
    rise = view.height_of(a) - view.height_of(b)
    own = a == _SELF and rise and b in view.slants
    return view.slants[b] if own else math.hypot(metres, rise), rise
