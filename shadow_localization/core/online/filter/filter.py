"""The recursion: predict, take in each range, apply the walls, and tidy up."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from shadow_localization.core.inference import ensemble, tuning
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.online.config import RobotConfig
from shadow_localization.core.online.filter.doubts import Doubts
from shadow_localization.core.online.filter.hypotheses import Hypotheses
from shadow_localization.core.online.filter.lasting import LastingError
from shadow_localization.core.online.filter.mixture import (
    ANGLE,
    ANY_ANGLE,
    POSITION,
    Gait,
    Mixture,
    X,
    Y,
)
from shadow_localization.core.online.filter.motion import predict, set_gait, split_headings
from shadow_localization.core.online.filter.sharing import share
from shadow_localization.core.online.filter.update import (
    Observation,
    innovate,
    is_ordinary,
    settle_links,
    update,
    update_all,
)
from shadow_localization.core.online.filter.walls import keep_out_of_walls
from shadow_localization.core.online.filter.wheels import widen_priors
from shadow_localization.core.online.odometry import Odometry, Sample, between
from shadow_localization.core.types import Array


@dataclass
class _LastReading:
    """The last observation of a link that has a state, and its time."""

    seen: Observation
    time: float


class Filter:
    """One moving robot's belief. With no component, it may be anywhere."""

    def __init__(self, name: str, evidence: Evidence, config: RobotConfig) -> None:
        self.evidence, self._rng = evidence, ensemble.generator(name)
        self._lasting = LastingError(evidence.model.noise)
        self._config, self._hypotheses = config, Hypotheses(evidence.model, config)
        self.clear()

    def configure(self, config: RobotConfig) -> None:
        """Go on under other settings."""
        self._config = config
        self._hypotheses.configure(config)

    def clear(self) -> None:
        """Forget everything."""
        self.mixture, self.time = Mixture.empty(self._lasting.variance), -math.inf
        #: The weight, beside the best component's, of being somewhere that none describes.
        self.lost = 0.0
        #: The odometry's pose at `time`, if there is odometry.
        self.pose: Sample | None = None
        self._links: dict[str, _LastReading] = {}
        self._frame, self._crept = 0, 0.0
        self.doubts = Doubts(self.evidence, self._hypotheses)

    def recent(self, seconds: float = math.inf) -> list[Observation]:
        """The last observation of each link that was measured within so many seconds."""
        return [link.seen for link in self._links.values() if self.time - link.time <= seconds]

    def start(
        self, positions: Array, weights: Array, sketch: Array, odometry: Odometry, now: float
    ) -> None:
        """Begin from the options of a robot at rest, which share one error."""
        self.clear()
        self._follow(odometry, now)
        spread = sketch @ sketch.T + (0.1 * self.evidence.model.noise) ** 2 * np.eye(2)
        gait = Gait.ODOMETRY if self.pose else Gait.PARKED
        self.mixture = self._hypotheses.at(self.mixture, positions, spread, gait)
        self.mixture.sketch[:, POSITION] = sketch
        self.mixture.log_weight += np.log(weights)
        self.doubts.borne_out = True

    def set_off(self, seconds: float) -> None:
        """Allow that a robot without odometry may have been moving for so long already."""
        if self.pose is None and self._config.max_speed:
            moving = self._hypotheses.changes_of_gait(self.mixture, Gait.PARKED, Gait.FREE, 0.5)
            moving.variances[:, POSITION] += (seconds * self._config.max_speed / 2) ** 2
            self.mixture.extend(moving)

    def suggest(self, pose: Array, covariance: Array, odometry: Odometry, now: float) -> None:
        """Begin from somebody's word for x, y and the yaw of the robot's base."""
        self.clear()
        self._follow(odometry, now)
        arm = complex(*self._config.antenna) * cmath.exp(1j * pose[2])
        to_antenna = np.array([(1.0, 0.0, -arm.imag), (0.0, 1.0, arm.real), (0.0, 0.0, 1.0)])
        mixture = self._hypotheses.at(self.mixture, np.zeros((1, 2)), np.eye(2), self._gait)
        yaw = pose[2] - (self.pose.yaw if self.pose else 0.0)
        mixture.mean[0, : ANGLE + 1] = pose[0] + arm.real, pose[1] + arm.imag, yaw
        spread = covariance + np.diag([self.evidence.model.noise**2] * 2 + [1e-4])
        mixture.covariance[0, : ANGLE + 1, : ANGLE + 1] = to_antenna @ spread @ to_antenna.T
        self.mixture, self.lost = mixture, tuning.FALSE_START

    def advance(self, odometry: Odometry, now: float) -> None:
        """Move the belief on to `now`."""
        before, frame = self.pose, self._frame
        elapsed = max(min(now - self.time, tuning.LONGEST_PAUSE), 0.0)
        self._follow(odometry, now)
        mixture, config = self.mixture, self._config
        crept, self._crept = odometry.yaw.crept - self._crept, odometry.yaw.crept
        if not len(mixture):
            return
        motion = None
        if before and self.pose and frame == self._frame:
            # Of a creeping turn, half is believed, give or take as much.
            doubt = abs(odometry.yaw.creeping**2 - (odometry.yaw.creeping - crept) ** 2) / 4
            motion = between(before, self.pose, complex(*config.antenna))
            motion = motion._replace(creep=crept, doubt=doubt)
            self.doubts.follow(motion)
        elif before or self.pose:
            self._change_odometry(elapsed)
        if self.pose is None and config.max_speed:
            chance = -math.expm1(-tuning.STOP_AND_GO * elapsed) / 2 + 1e-12
            mixture.extend(
                self._hypotheses.changes_of_gait(mixture, Gait.PARKED, Gait.FREE, chance)
            )
        predict(mixture, motion, elapsed, config)

    def correct(self, observations: list[Observation], timeout: float) -> None:
        """Take in ranges. A link keeps its state for `timeout` seconds without one."""
        admitted = [self._admit(seen, timeout) for seen in self._informative(observations)]
        taken = [seen for seen in admitted if seen and seen.peer in self._links]
        rest = self._take_ordinary(taken) if taken and not self._may_be_anywhere else taken
        if rest and self._may_be_anywhere:
            self._start_afresh(rest)
        else:
            self._take(self.mixture, rest)
        gross = taken and self.mixture.link_state.any()
        if gross and (
            weight := self.doubts.elsewhere(self.mixture, self.recent(timeout), self.time)
        ):
            self.lost += weight
            self.doubts.surprised(self.mixture, self.recent(), self.time)

    def tidy(self, timeout: float, lately: float) -> None:
        """Apply the walls, let gaits change, and reduce the mixture.

        A link keeps its state for `timeout` seconds, but tells mirrors apart only for `lately`.
        """
        mixture, model = self.mixture, self.evidence.model
        for name, link in list(self._links.items()):
            if self.time - link.time > timeout:
                self._drop(name)
        if not len(mixture):
            return
        if self.evidence.walls is not None:
            keep_out_of_walls(mixture, self.evidence.walls)
        if mixture.free.any():
            self.doubts.change_gaits(mixture, self.recent(lately), bool(self.pose), self.time)
        settle_links(mixture, model.noise)
        if self.pose:
            widen_priors(mixture)
        variances = mixture.variances
        vague = variances[:, X] + variances[:, Y] > (tuning.ANYWHERE * model.radius) ** 2
        if vague.any():
            weight = mixture.weight
            mixture.keep(np.flatnonzero(~vague))
            if not len(mixture) or weight[~vague].max() < 1e-6:
                mixture.keep(np.zeros(0, int))
                return
            self.lost += float(weight[vague].sum() / weight[~vague].max())
        mixture.prune()
        mixture.merge()
        mixture.log_weight -= mixture.log_weight.max()

    def learn(self) -> None:
        """Learn how large the links' lasting errors are. Call it while a mode is certain."""
        self.doubts.confirm(self.mixture)
        self._lasting.learn(self.mixture)
        self.mixture.lasting = self._lasting.variance

    def publish(self, rows: Array, timeout: float) -> None:
        """Bring these components' sketches up to date, if a neighbour may build on them."""
        if others := [seen.sketch for seen in self.recent(timeout) if seen.sketch is not None]:
            share(self.mixture, rows, others, self._rng)

    @property
    def _may_be_anywhere(self) -> bool:
        return not len(self.mixture) or self.lost >= tuning.CARRIED

    @property
    def _gait(self) -> Gait:
        return Gait.ODOMETRY if self.pose else Gait.FREE if self._config.max_speed else Gait.PARKED

    def _follow(self, odometry: Odometry, now: float) -> None:
        self.pose = odometry.at(now) if odometry.live(now) else None
        self.time, self._frame = now, odometry.frame

    def _change_odometry(self, elapsed: float) -> None:
        """Odometry has come, gone or jumped: the position holds, and the heading is unknown."""
        mixture = self.mixture
        set_gait(mixture, self._gait, self._config.max_speed)
        mixture.reset(slice(None), ANGLE, ANY_ANGLE)
        mixture.variances[:, POSITION] += (max(elapsed, 0.5) * self._config.max_speed / 2) ** 2

    def _informative(self, observations: list[Observation]) -> list[Observation]:
        """The ranges to neighbours that are clearly surer of their place than this robot."""
        if not len(self.mixture) or all(seen.sketch is None for seen in observations):
            return observations
        own = float(self.mixture.position_moments()[1].trace())
        limit = tuning.VAGUER * own + (tuning.SURPRISE * self.evidence.model.noise) ** 2
        return [seen for seen in observations if seen.width <= limit]

    def _take_ordinary(self, observations: list[Observation]) -> list[Observation]:
        """Take the ranges of known links in one update, if none is a surprise. Returns the rest."""
        mixture = self.mixture
        if any(seen.lever for seen in observations):
            split_headings(mixture, np.ones(len(mixture), bool))
        if not (known := [seen for seen in observations if seen.gap < math.inf]):
            return observations
        found = innovate(mixture, known)
        if is_ordinary(mixture, found, self.evidence.model.noise):
            update_all(mixture, found)
            return [seen for seen in observations if seen.gap == math.inf]
        if (odd := found.surprises[mixture.lead] > tuning.SURPRISE**2).any():
            self.doubts.surprised(mixture, self.recent(), self.time)
            # Being carried must compete now, while other explanations pay for the jump.
            self.lost += tuning.CARRIED * bool(odd.sum() > max(len(odd) / 2, 1))
        return observations

    def _admit(self, seen: Observation, timeout: float) -> Observation | None:
        """The observation with its link's past; None if better links have taken all the states."""
        time = self.time - seen.lag
        if link := self._links.get(seen.peer):
            seen = seen._replace(gap=max(time - link.time, 0.0))
        else:
            if len(self._links) >= tuning.MOST_LINKS:
                name, link = min(self._links.items(), key=lambda item: item[1].time)
                if time - link.time < tuning.CURRENT * timeout:
                    name, link = max(self._links.items(), key=lambda item: item[1].seen.width)
                    if link.seen.width <= 2 * seen.width:
                        return None
                self._drop(name)
            self.mixture.add_link(seen.peer)
        self._links[seen.peer] = _LastReading(seen, time)
        return seen

    def _drop(self, name: str) -> None:
        del self._links[name]
        self.mixture.drop_link(name)

    def _take(self, mixture: Mixture, observations: list[Observation]) -> None:
        for seen in observations:
            update(mixture, seen, self.evidence)
            if len(mixture) > tuning.BRANCHING:
                mixture.prune()

    def _start_afresh(self, observations: list[Observation]) -> None:
        """Let a belief from these ranges alone compete with the old one, if there is one.

        A gross range is found only if it comes after two that are sound. So three orders are
        tried, and share the weight of what they all find.
        """
        mixture, peers = self.mixture, list(dict.fromkeys(seen.peer for seen in observations))
        prior = mixture.log_weight.max() + math.log(self.lost) if len(mixture) else 0.0
        if len(mixture):
            self._take(mixture, observations)
        turns, self.lost = 3 if len(peers) > 2 else 1, 0.0
        for turn in range(turns):
            order = sorted(observations, key=lambda o: (peers.index(o.peer) - turn) % len(peers))
            ring = self._hypotheses.ring(mixture, order[0], self._gait)
            if order[0].lever or abs(order[0].back) > 3 * self.evidence.model.noise:
                split_headings(ring, np.ones(len(ring), bool))
            self._take(ring, order)
            shared = ~ring.link_state.any(axis=1) | (len(peers) > turns)
            ring.log_weight += prior - math.log(turns) * shared
            mixture.extend(ring)
