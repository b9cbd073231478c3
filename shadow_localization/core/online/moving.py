"""The belief of a robot that moves, or whose neighbours do: it runs the filter, and declares."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from shadow_localization.core.geometry.ellipses import widest
from shadow_localization.core.inference import ensemble, tuning
from shadow_localization.core.inference.acceptance import Acceptance
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.faults import UNANCHORED
from shadow_localization.core.model.estimate import Estimate, Method, Reason, Status, Via
from shadow_localization.core.model.finding import Finding
from shadow_localization.core.online.belief import Belief
from shadow_localization.core.online.config import RobotConfig
from shadow_localization.core.online.filter import readout
from shadow_localization.core.online.filter.filter import Filter
from shadow_localization.core.online.filter.mixture import Gait
from shadow_localization.core.online.filter.observations import observe
from shadow_localization.core.online.filter.sightings import Around, sightings
from shadow_localization.core.online.filter.summary import Summary, summarize
from shadow_localization.core.online.filter.update import Observation
from shadow_localization.core.online.health import Health, contradicting
from shadow_localization.core.online.history import History
from shadow_localization.core.online.neighbourhood import Neighbourhood
from shadow_localization.core.online.odometry import Odometry
from shadow_localization.core.online.peers import Peers, TimedRange
from shadow_localization.core.types import Array, as_point, entries

#: A circle must be this wide, in radii, for a bounded number of Gaussians to cover it.
_FINEST = 1e-3


class Moving:
    """Feeds the filter, and says whether its main mode is a pose."""

    def __init__(
        self, name: str, evidence: Evidence, config: RobotConfig, odometry: Odometry, peers: Peers
    ) -> None:
        model = evidence.model
        self._model = replace(model, sigma=max(model.sigma, _FINEST * model.radius))
        walls = None if config.method is Method.TRILATERATION else evidence.walls
        self._name, self._odometry, self._peers = name, odometry, peers
        self._filter = Filter(name, Evidence(self._model, walls), config)
        self._own_errors = np.array([ensemble.lasting(name, name, axis) for axis in "xy"])
        self._health, self.history = Health(name), History(self._model)
        self.configure(config)
        self.stop()

    @property
    def findings(self) -> list[Finding]:
        """The faults that the filter has had to assume for a while."""
        return self._health.findings if len(self._filter.mixture) else []

    @property
    def doubts_the_radio(self) -> bool:
        """Whether its drive points to an error in all ranges, which a robot at rest may not see."""
        mixture = self._filter.mixture
        return len(mixture) > 0 and mixture.miscalibration > tuning.RADIO_IN_DOUBT

    def configure(self, config: RobotConfig) -> None:
        """Go on under other settings."""
        self._config = config
        self._acceptance = Acceptance(self._model, config.method, config.confidence)
        self._filter.configure(config)

    def stop(self) -> None:
        """Forget the belief."""
        self._filter.clear()
        #: When it last looked at who is silent.
        self._looked = -math.inf
        #: Whether a new silence adds to the weights.
        self._counted = True
        #: The risk of the safest neighbours that have borne out its one mode, once there is one.
        self._inherited: float | None = None
        #: Whether a range has had its say on the belief.
        self._checked = False

    def begin(self, belief: Belief, then: float) -> None:
        """Carry on from what the robot believed at rest."""
        self.stop()
        estimate = belief.estimate
        if estimate.placed and estimate.position and belief.sketch is not None:
            positions = np.array([estimate.position, *estimate.alternatives[:1]])
            risk = max(1 - estimate.probability, 1e-12)
            weights = np.array([1 - risk, risk])[: len(positions)]
            self._filter.start(positions, weights, belief.sketch, self._odometry, then)
            self._filter.set_off(0.5 + self._peers.cycle)
            self._counted, self._checked = False, True
            self._inherited = risk if len(positions) == 1 else 0.0

    def suggest(self, pose: Array, covariance: Array, now: float) -> None:
        """Start from a user's pose."""
        self.stop()
        self._filter.suggest(pose, covariance, self._odometry, now)

    def believe(
        self, nearby: Neighbourhood, readings: list[TimedRange], before: Belief, now: float
    ) -> Belief | None:
        """The belief now; None while the robot may be anywhere."""
        # A range that comes again while the robot goes on is the old one, and was used already.
        frozen = self._peers.frozen() if before.drift else set()
        fresh = [reading for reading in readings if reading.peer not in frozen]
        # Once its own past has tested an anchor, the filter can tell how false that is.
        discredited = nearby.view.discredited.difference(self.history.examined)
        self._run(fresh, discredited, now)
        mixture = self._filter.mixture
        if not len(mixture):
            return Belief(Estimate(reason=UNANCHORED)) if self.history.suspects else None
        links = self._filter.recent(self._peers.lately)
        self._checked |= bool(links)
        summary = summarize(mixture, self._config.tolerance)
        if self._config.method is not Method.TRILATERATION:
            summary = self._look_around(summary, nearby, links, now)
        self._counted = True
        self._health.watch(self._filter, summary, self._peers, self._odometry, self._config)
        # As at rest, the two anchors that a false one leaves do not fix the frame.
        if discredited and self._inherited is None and len(links) < 3:
            return Belief(Estimate(reason=UNANCHORED))
        return self._declare(summary, nearby, links, before.estimate.placed)

    def _run(self, readings: list[TimedRange], discredited: set[str], now: float) -> None:
        filter_, timeout = self._filter, self._peers.timeout
        readings = sorted(readings, key=lambda reading: reading.time)
        start = filter_.time if len(filter_.mixture) or not readings else readings[0].time
        span = min(now - start, tuning.LONGEST_PAUSE) if len(filter_.mixture) or readings else 0.0
        count = max(math.ceil(span / tuning.FILTER_STEP - 1e-6), 1)
        for left in reversed(range(count)):
            time = now - span * left / count
            due = sum(reading.time <= time for reading in readings) if left else len(readings)
            filter_.advance(self._odometry, time)
            odometry = self._odometry if filter_.pose else None
            seen = observe(readings[:due], self._peers, odometry, self._model, self._config, time)
            self._correct(list(seen), discredited, time)
            filter_.tidy(tuning.LINK_MEMORY * timeout, self._peers.lately)
            del readings[:due]

    def _correct(self, observations: list[Observation], discredited: set[str], now: float) -> None:
        """Take in ranges, in the light of what the robot's past says of them."""
        filter_, history = self._filter, self.history
        suspects = history.suspects
        diagnosed = history.add(observations, now)
        if not history.suspects <= suspects:
            filter_.clear()
            filter_.advance(self._odometry, now)
        trusted = [seen for seen in observations if seen.peer not in discredited | history.suspects]
        filter_.correct(trusted, self._peers.timeout)
        if diagnosed and len(filter_.mixture):
            way = (now - history.time) * self._config.max_speed
            for probability, cause, hidden in history.lasting_errors():
                filter_.doubts.consider(filter_.mixture, cause, hidden, probability, way)

    def _look_around(
        self, summary: Summary, nearby: Neighbourhood, links: list[Observation], now: float
    ) -> Summary:
        """Let silence weigh the modes, and question a pose that has a mirror image."""
        filter_, view, acceptance = self._filter, nearby.view, self._acceptance
        sure = len(links) > 1 and acceptance.sure(summary.probability, placed=True)
        if not (sure or summary.rivals) or now - self._looked < tuning.LOOK_SECONDS:
            return summary
        around = Around(
            {name: view.places[name] for name in sorted(view.witnesses) if nearby.is_silent(name)},
            {seen.peer: view.places[seen.peer] for seen in links if seen.peer in view.places},
            self._odometry.speed if filter_.pose else self._config.max_speed,
        )
        self._looked, mixture, count = now, filter_.mixture, len(filter_.mixture)
        if summary.rivals:
            mixture.log_weight += self._counted * sightings(mixture, around, filter_.evidence)
        if sure:
            filter_.doubts.look_in_mirror(mixture, around, links, self._odometry.course, acceptance)
        changed = summary.rivals or len(mixture) > count
        return summarize(mixture, self._config.tolerance) if changed else summary

    def _declare(
        self, summary: Summary, nearby: Neighbourhood, links: list[Observation], placed: bool
    ) -> Belief:
        filter_, mixture = self._filter, self._filter.mixture
        elsewhere = filter_.lost + self.history.risk()
        edges = readout.shadow_edges(mixture, summary, nearby.view)
        if not self._acceptance.sure(summary.probability / (1 + elsewhere), placed):
            self._inherited = None
            return Belief(readout.undecided(mixture, summary, edges, 1 / (1 + elsewhere)))
        if links:
            risk = max(seen.risk for seen in links)
            self._inherited = risk if self._inherited is None else min(self._inherited, risk)
        probability = summary.probability / (1 + elsewhere) * (1 - (self._inherited or 0.0))
        covariance = summary.spread
        region = partial(
            Estimate, Status.BOUNDED, as_point(summary.position), entries(covariance), Via.MOTION
        )
        against = contradicting(mixture, [seen.peer for seen in links])
        grounds = sorted(seen.peer for seen in links if seen.peer not in against)
        if lack := self._lack(summary, links, grounds):
            return Belief(region(probability, lack, shadow_edges=edges))

        if self._narrow(covariance, nearby, placed):
            estimate = readout.pose(summary, filter_.pose, probability, grounds, edges)
        else:
            estimate = region(probability, Reason.VAGUE, shadow_edges=edges)
        filter_.learn()
        filter_.publish(summary.rows, self._peers.lately)
        sketch = readout.sketch(mixture, summary, self._own_errors)
        antenna = complex(*self._config.antenna)
        velocity, drift = readout.velocity(summary, filter_.pose, self._odometry, antenna)
        return Belief(estimate, covariance, sketch, velocity, drift, frozenset(grounds), against)

    def _lack(self, summary: Summary, links: list[Observation], grounds: list[str]) -> str:
        """Why the only likely mode is nothing to build on; empty if it is."""
        least = self._acceptance.least_links
        if not self._checked:
            return "waits for a range to bear out its initial pose"
        place = self._filter.evidence.walls, summary.position, summary.spread
        agrees = np.array([seen.peer in grounds for seen in links])
        if veto := self._acceptance.veto(*place, agrees, 1.0):
            return veto
        reckoning = summary.gaits[Gait.ODOMETRY] > 0.5 and least == 2
        if len(grounds) < least and not reckoning:
            return f"has {len(grounds)} of the {least} placed neighbours it needs"
        return ""

    def _narrow(self, covariance: Array, nearby: Neighbourhood, placed: bool) -> bool:
        """Among robots at rest, the error that it inherits from them does not count."""
        limit = max(tuning.WIDEST * self._config.tolerance, 2 * self._model.noise) ** 2
        variance = widest(covariance) / (1.0 if placed else tuning.NARROWER_AT_FIRST)
        if variance <= limit:
            return True
        beacons = [nearby.view.beacons[name] for name in nearby.parents]
        standing = [b.sketch for b in beacons if not b.drift and b.sketch is not None]
        inherited = [widest(ensemble.covariance(sketch)) for sketch in standing]
        return len(inherited) > 1 and variance <= limit + max(inherited)
