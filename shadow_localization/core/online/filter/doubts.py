"""When a belief gets rivals: after a surprise, among gross links, on a silence, or by its past."""

import math
from collections.abc import Sequence
from itertools import compress

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.acceptance import Acceptance
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.faults import Cause
from shadow_localization.core.inference.shadow_edges import is_shadow_edge
from shadow_localization.core.online.filter.hypotheses import Hypotheses
from shadow_localization.core.online.filter.mirror import Mirror
from shadow_localization.core.online.filter.mixture import RADIO, Gait, LinkState, Mixture
from shadow_localization.core.online.filter.sightings import Around, sightings
from shadow_localization.core.online.filter.update import Observation
from shadow_localization.core.online.odometry import Motion


class Doubts:
    """Keeps what one belief has been through, and adds its rivals to it at a bounded rate."""

    def __init__(self, evidence: Evidence, hypotheses: Hypotheses) -> None:
        self._evidence, self._model, self._hypotheses = evidence, evidence.model, hypotheses
        #: Whether the place has had more sound evidence than it takes to fit it.
        self.borne_out = False
        #: The radians turned over about the last two metres.
        self._turned = 0.0
        #: When it last added rivals, searched afresh, and let gaits change.
        self._doubted = self._reseeded = self._shifted = -math.inf
        #: The witnesses whose silence has revived a mirror image. It may do so only once.
        self._spent: set[str] = set()

    def follow(self, motion: Motion) -> None:
        """Take note of a step of the odometry."""
        self._turned = self._turned * math.exp(-abs(motion.forward) / 2) + motion.turn

    def confirm(self, mixture: Mixture) -> None:
        """Take note of a belief that has one mode."""
        if not self.borne_out:
            lead = mixture.lead
            sound = mixture.link_state[lead] == LinkState.SOUND.value
            mostly = 2 * sound.sum() > len(sound)
            self.borne_out = bool(sound.sum() > 2 or (mostly and mixture.steered[lead]))

    def surprised(self, mixture: Mixture, links: Sequence[Observation], now: float) -> None:
        """Let the wheels and the radio share the blame for a range that does not fit."""
        if now - self._doubted >= tuning.DOUBT_SECONDS / 2:
            self._doubted, reach = now, max(seen.range for seen in links)
            mixture.extend(*self._hypotheses.doubts(mixture, reach, self._turned))

    def elsewhere(self, mixture: Mixture, links: Sequence[Observation], now: float) -> float:
        """The weight of a fresh start, if links seem gross and too few are sound to prove it."""
        states = dict(zip(mixture.links, mixture.link_state[mixture.lead].tolist(), strict=True))
        faults = sum(bool(states[seen.peer]) for seen in links)
        if not faults or len(links) - faults > 2 or now - self._reseeded < tuning.DOUBT_SECONDS:
            return 0.0
        self._reseeded = now
        # An erratic link fits any place, so it would shield a belief that blames the wrong one.
        if self.borne_out and all(states[seen.peer] != LinkState.ERRATIC for seen in links):
            return min(tuning.CARRIED * math.exp(tuning.GROSS_NATS * (faults - 1)), 1.0)
        # On even terms: this belief has paid for its place, as a new one will.
        places = (self._model.radius / self._model.noise) ** 2 / 2
        return places * math.exp(tuning.REFUTING_NATS * (faults - 1))

    def change_gaits(
        self, mixture: Mixture, links: Sequence[Observation], odometry: bool, now: float
    ) -> None:
        """A robot that moves freely may have turned back unseen, or changed to another gait."""
        elapsed = min(now - self._shifted, tuning.DOUBT_SECONDS)
        if elapsed < tuning.DOUBT_SECONDS / 2:
            return
        self._shifted = now
        if len(links) > 1 and (
            images := self._hypotheses.reflections(mixture, Mirror(links), elapsed)
        ):
            mixture.extend(images)
        changes = [(Gait.FREE, Gait.ODOMETRY if odometry else Gait.PARKED, tuning.STOP_AND_GO)]
        if not odometry:
            spell = 1 / tuning.SPELL
            changes += [(Gait.FREE, Gait.CRUISING, spell), (Gait.CRUISING, Gait.FREE, spell)]
        change = self._hypotheses.changes_of_gait
        mixture.extend(*(change(mixture, old, new, rate * elapsed) for old, new, rate in changes))

    def look_in_mirror(
        self,
        mixture: Mixture,
        around: Around,
        links: Sequence[Observation],
        course: float,
        acceptance: Acceptance,
    ) -> None:
        """Revive the best component's mirror image, if the present evidence alone would declare it.

        Either the robot's past or its radio is then at fault, so the two go on at even odds.
        """
        self._spent.intersection_update(around.silent)
        silent = {name: at for name, at in around.silent.items() if name not in self._spent}
        if not silent:
            return
        around, mirror = around._replace(silent=silent), Mirror(links)
        best, image = mixture.copy_of([mixture.lead]), mixture.copy_of([mixture.lead])
        if mirror.difference(best)[0] > tuning.SURPRISE * self._model.noise:
            return
        mirror.reflect(image, course)
        best.counted[:] = image.counted[:] = 0.0
        here, there = (sightings(side, around, self._evidence)[0] for side in (best, image))
        if acceptance.sure(math.exp(there - np.logaddexp(here, there))):
            mixture.log_weight += sightings(mixture, around, self._evidence)
            image.log_weight[:] = mixture.log_weight.max()
            mixture.extend(image)
            telling = is_shadow_edge(image.counted[0], best.counted[0])
            self._spent.update(name for name, _ in compress(best.sightings, telling))

    def consider(
        self, mixture: Mixture, cause: Cause, hidden: str | None, probability: float, way: float
    ) -> None:
        """Let an error of all ranges, or of those to `hidden`, compete if the best lacks it.

        The robot may have gone `way` metres from where the cause puts it.
        """
        if hidden and hidden not in mixture.links:
            return
        rival = self._hypotheses.diagnosed(mixture, cause, hidden, self._model.noise + way)
        lead = mixture.lead
        offsets = rival.mean[0, RADIO] - mixture.mean[lead, RADIO]
        variances = rival.variances[0, RADIO] + mixture.variances[lead, RADIO]
        states = mixture.link_state[lead]
        other_links = bool((states != rival.link_state[0]).any())
        if other_links or (offsets**2 / variances).sum() > tuning.SURPRISE:
            odds = probability / max(1 - probability, tuning.MISCALIBRATION)
            rival.log_weight += math.log(min(odds, 1.0) if states.any() else odds)
            mixture.extend(rival)
