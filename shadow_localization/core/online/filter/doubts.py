"""When a belief gets rivals: after a surprise, among gross links, or on a diagnosis of its past."""

import math
from collections.abc import Sequence

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.faults import Cause
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.online.filter.hypotheses import Hypotheses, loosen
from shadow_localization.core.online.filter.mirror import Mirror
from shadow_localization.core.online.filter.mixture import LINKS, RADIO, Gait, LinkState, Mixture
from shadow_localization.core.online.filter.update import Observation
from shadow_localization.core.online.odometry import Motion
from shadow_localization.core.types import Array


class Doubts:
    """Keeps what one belief has been through, and adds its rivals to it at a bounded rate."""

    def __init__(self, model: RadioModel, hypotheses: Hypotheses) -> None:
        self._model, self._hypotheses = model, hypotheses
        #: Whether the place has had more sound evidence than it takes to fit it.
        self.borne_out = False
        #: The prior of slipping, and the radians turned over about the last two metres.
        self._slip, self._turned = tuning.SLIP, 0.0
        #: When it last added rivals, searched afresh, and let gaits change.
        self._doubted = self._reseeded = self._shifted = -math.inf
        #: The gross links at the last look, and the seconds between searches while they last.
        self._faults, self._pause = 0, 0.0

    def follow(self, motion: Motion) -> None:
        """Take note of a step of the odometry."""
        self._turned = self._turned * math.exp(-abs(motion.forward) / 2) + motion.turn

    def confirm(self, mixture: Mixture) -> None:
        """Take note of a belief that has one mode."""
        if not self.borne_out:
            lead = mixture.lead
            sound = mixture.link_state[lead] == LinkState.SOUND.value
            self.borne_out = bool(sound.sum() > 2 or (sound.all() and mixture.steered[lead]))

    def surprised(self, mixture: Mixture, links: Sequence[Observation], now: float) -> None:
        """Let the wheels and the radio share the blame for a range that does not fit."""
        if now - self._doubted >= tuning.DOUBT_SECONDS / 2:
            self._doubted, reach = now, max(seen.range for seen in links)
            mixture.extend(*self._hypotheses.doubts(mixture, self._slip, reach, self._turned))

    def elsewhere(self, mixture: Mixture, links: Sequence[Observation], now: float) -> float:
        """The weight of a fresh start, if links seem gross and too few are sound to prove it."""
        states = dict(zip(mixture.links, mixture.link_state[mixture.lead].tolist(), strict=True))
        faults = sum(bool(states[seen.peer]) for seen in links)
        # The longer the same faults have lasted, the less a new search will find.
        if faults > self._faults:
            self._pause = 0.0
        self._faults = faults
        if not faults or len(links) - faults > 2 or now - self._reseeded < self._pause:
            return 0.0
        self._reseeded = now
        self._pause = min(2 * self._pause + tuning.DOUBT_SECONDS, tuning.LONGEST_RESEED_PAUSE)
        if self.borne_out:
            return min(tuning.CARRIED * math.exp(tuning.GROSS_NATS * (faults - 1)), 1.0)
        # On even terms: this belief has paid for its place and its faults, as a new one will.
        places = (self._model.radius / self._model.noise) ** 2 / 2
        return places * math.exp(tuning.GROSS_NATS * faults)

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
        if odometry and mixture.gait[mixture.lead] == Gait.FREE:
            # Wheels that have slipped once will do so again.
            self._slip = tuning.STOP_AND_GO
        changes = [(Gait.FREE, Gait.ODOMETRY if odometry else Gait.PARKED, tuning.STOP_AND_GO)]
        if not odometry:
            spell = 1 / tuning.SPELL
            changes += [(Gait.FREE, Gait.CRUISING, spell), (Gait.CRUISING, Gait.FREE, spell)]
        change = self._hypotheses.changes_of_gait
        mixture.extend(*(change(mixture, old, new, rate * elapsed) for old, new, rate in changes))

    def consider(self, mixture: Mixture, cause: Cause, probability: float, way: float) -> None:
        """Let an error of all ranges compete, unless the best component has it already.

        The robot may have gone `way` metres from where the cause puts it.
        """
        rival = self._hypotheses.diagnosed(mixture, cause, self._model.noise + way)
        lead = mixture.lead
        offsets = rival.mean[0, RADIO] - mixture.mean[lead, RADIO]
        variances = rival.variances[0, RADIO] + mixture.variances[lead, RADIO]
        blames_links = bool(mixture.link_state[lead].any())
        if blames_links or (offsets**2 / variances).sum() > tuning.SURPRISE:
            odds = probability / max(1 - probability, tuning.MISCALIBRATION)
            rival.log_weight += math.log(min(odds, 1.0) if blames_links else odds)
            mixture.extend(rival)

    def blame(self, mixture: Mixture, peer: str, place: Array) -> None:
        """Take an anchor for moved. Without its ranges, the robot would be at `place`.

        Its error has grown too slowly to be a surprise, and has crept into all other states.
        """
        if peer not in mixture.links:
            return
        column = mixture.links.index(peer)
        rows = np.flatnonzero(mixture.link_state[:, column] == LinkState.SOUND.value)
        loosen(mixture, rows, place)
        mixture.reset(rows, LINKS + column, self._model.radius**2)
        mixture.link_state[rows, column] = LinkState.ERRATIC
        # As old a fault as this pays as much to recover as a sound link does to go wrong.
        mixture.link_age[rows, column] = math.exp(tuning.GROSS_NATS)
