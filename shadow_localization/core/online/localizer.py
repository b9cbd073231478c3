"""Which method has the say on a robot's place: the filter, its group, or the search at rest.

AT_REST --- the robot or a neighbour moves, or a user gives a pose ---> TRACKING
TRACKING -- all is still, and the filter has gone nowhere or has no pose ---> AT_REST
"""

import math
from collections import Counter
from dataclasses import replace
from enum import Enum, auto

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.acceptance import Acceptance
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.model.estimate import CHI2_999, Estimate, Method, Reason
from shadow_localization.core.model.finding import Fault, Finding
from shadow_localization.core.online.belief import Belief
from shadow_localization.core.online.config import RobotConfig
from shadow_localization.core.online.group.membership import Membership
from shadow_localization.core.online.history import History
from shadow_localization.core.online.moving import Moving
from shadow_localization.core.online.neighbourhood import Neighbourhood
from shadow_localization.core.online.odometry import Odometry
from shadow_localization.core.online.peers import Peers, TimedRange
from shadow_localization.core.online.rest.chain import Chain
from shadow_localization.core.online.rest.findings import findings
from shadow_localization.core.online.rest.resting import Resting
from shadow_localization.core.online.surroundings import Surroundings
from shadow_localization.core.online.wire.beacon import wire_name
from shadow_localization.core.types import Array


class State(Enum):
    """Whether the robot's past is evidence."""

    AT_REST = auto()
    TRACKING = auto()


class Localizer:
    """Holds the belief of a robot that is no anchor, and hands it from one method to another."""

    def __init__(
        self,
        robot_id: str,
        evidence: Evidence,
        acceptance: Acceptance,
        odometry: Odometry,
        peers: Peers,
        counters: Counter[str],
    ) -> None:
        self._name, self._evidence, self._counters = wire_name(robot_id), evidence, counters
        self._odometry, self._peers, self._config = odometry, peers, peers.config
        self._acceptance, self._resting, self._chain = acceptance, Resting(acceptance), Chain()
        self._moving = Moving(robot_id, evidence, self._config, odometry, peers)
        self.group = Membership(self._name, evidence, self._config, counters)
        self._contradicted = False
        self._start_over()

    @property
    def searching(self) -> bool:
        """Whether the filter runs without a pose, so that each step may bring one."""
        return self.state is State.TRACKING and not self.belief.estimate.placed

    @property
    def history(self) -> History:
        """What the robot's past shows of the anchors."""
        return self._moving.history

    def findings(self, view: Surroundings) -> list[Finding]:
        """The faults that the method in charge has found."""
        found = [Finding(Fault.EXCHANGED, self._name, p) for p in self.history.exchanges]
        if self.state is State.TRACKING:
            left_out = [f for f in view.findings if view.discredited.intersection(f.peers)]
            return found + [f._replace(robot=self._name) for f in left_out] + self._moving.findings
        return found or list(findings(self._name, view, self.belief, self._evidence))

    def configure(self, config: RobotConfig, acceptance: Acceptance) -> None:
        """Go on under other settings."""
        before, self._config = self._config, config
        self._acceptance, self._resting = acceptance, Resting(acceptance)
        self._moving.configure(config)
        if (before.confidence, before.link_timeout) != (config.confidence, config.link_timeout):
            self.group = Membership(self._name, self._evidence, config, self._counters)

    def forget(self) -> None:
        """Give up the belief and the group."""
        self._start_over()
        self.group.quit()

    def suggest(self, pose: Array, covariance: Array, now: float) -> None:
        """Track from a user's pose."""
        self.forget()
        self._moving.suggest(pose, covariance, now)
        self.state, self._travelled = State.TRACKING, math.inf

    def give_up(self, reason: str) -> None:
        """Have no belief for this step, and let the filter begin anew."""
        self.belief = Belief(Estimate(reason=reason))
        self._moving.stop()

    def take_part(self, nearby: Neighbourhood, driving: bool, now: float) -> None:
        """Do the robot's part in its group, or leave one whose fix it has driven away from."""
        group, tracking = self.group, self.state is State.TRACKING
        if group.holding and tracking and group.holding.is_left(self.belief):
            # From here on the filter carries what the fix knew.
            group.quit()
            self._travelled = math.inf
        elif self._acceptance.groups:
            moves = driving or nearby.view.stirred or (tracking and self.belief.estimate.placed)
            group.step(nearby, self.belief.estimate, not moves, now)

    def believe(
        self,
        nearby: Neighbourhood,
        readings: list[TimedRange],
        driving: bool,
        then: float,
        now: float,
    ) -> None:
        """The filter's belief while anything moves, and afterwards for as long as it is a pose."""
        around = max((nearby.view.places[name].speed for name in nearby.neighbours), default=0)
        own = max(self._odometry.speed * driving, math.hypot(*self.belief.velocity))
        self._travelled += (now - then) * max(own, around)
        # Two antennas are at two places, which is no picture for a robot at rest.
        unrest = driving or nearby.view.stirred or around > tuning.NEIGHBOUR_MOVES
        unrest = unrest or any(reading.lever for reading in readings)
        belief = None
        if unrest or self._travelled > tuning.TRAVELLED:
            if self.state is State.AT_REST:
                self._moving.begin(self.belief, then)
            self.state = State.TRACKING
            belief = self._moving.believe(nearby, readings, self.belief, now)
        else:
            self.state = State.AT_REST
        if not (unrest or (belief and (belief.estimate.placed or self._moving.doubts_the_radio))):
            resting = self._at_rest(nearby, now)
            if belief is None or (resting and resting.estimate.placed):
                belief, self.state, self._travelled = resting, State.AT_REST, 0.0
        vague = belief is None or (belief.estimate.modes and self._travelled <= tuning.TRAVELLED)
        if vague and self._config.method is Method.JOINT and len(nearby.neighbours) < 2:
            belief = (None if driving else self._chain.believe(nearby, now)) or belief
        self.belief = belief or Belief(Estimate(reason=_lack(nearby)))
        self._count_contradictions()

    def _start_over(self) -> None:
        self.belief, self.state = Belief(Estimate()), State.AT_REST
        #: Metres that the robot or a neighbour has moved since it last decided at rest.
        self._travelled = 0.0

    def _at_rest(self, nearby: Neighbourhood, now: float) -> Belief | None:
        """The group's fix, or else what the robot finds alone."""
        belief = None
        if self.group.holding:
            belief = self.group.believe(nearby, self._resting.alone(nearby), now)
        # A fix lacks the doubt of a fault's correction, so a pose of the robot's own is safer.
        if belief is None or nearby.view.findings:
            own = self._resting.believe(nearby, self.belief, now)
            belief = own if own and own.estimate.placed else belief or own
        if belief and not self._odometry.live(now):
            return self._allow_for_a_start(belief, len(nearby.neighbours))
        return belief

    def _allow_for_a_start(self, belief: Belief, links: int) -> Belief:
        """A robot without odometry may have set off, and it takes two ranges to show that."""
        estimate, cycle = belief.estimate, self._peers.cycle
        if cycle < tuning.RARE_READINGS or estimate.covariance is None:
            return belief
        floor = (self._config.max_speed * 2 * cycle / max(links, 2)) ** 2 / CHI2_999
        var_x, cov_xy, var_y = estimate.covariance
        covariance = (max(var_x, floor), cov_xy, max(var_y, floor))
        return replace(belief, estimate=replace(estimate, covariance=covariance))

    def _count_contradictions(self) -> None:
        """The filter tries wrong explanations in passing, so there only a named fault counts."""
        passing = self.state is State.TRACKING and not self._moving.findings
        contradicted = self.belief.estimate.reason is Reason.CONTRADICTED and not passing
        if contradicted and not self._contradicted:
            self._counters["contradictory_ranges"] += 1
        self._contradicted = contradicted


def _lack(nearby: Neighbourhood) -> str:
    view = nearby.view
    if not view.heard:
        return "no ranges"
    if not view.ranges:
        return "no beacon from a neighbour yet" if view.own else "no valid range"
    if len(nearby.neighbours) > max(len(nearby.parents), 1):
        return "waits until its placed neighbours are known not to rest on it"
    return f"{len(nearby.neighbours)} of its {len(view.heard)} neighbours placed: it needs two"
