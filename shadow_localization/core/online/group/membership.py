"""A robot's side of a group: asking for help, and keeping or giving up the fix that it got."""

import math
from collections import Counter

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.acceptance import Acceptance
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.model.estimate import Estimate, Reason
from shadow_localization.core.online.belief import Belief
from shadow_localization.core.online.config import RobotConfig
from shadow_localization.core.online.group.attempts import Attempts
from shadow_localization.core.online.group.call import Call, Phase, key
from shadow_localization.core.online.group.holding import Holding, bears_out
from shadow_localization.core.online.group.leader import Leader
from shadow_localization.core.online.group.parcel import Parcel, encode
from shadow_localization.core.online.group.relay import Relay
from shadow_localization.core.online.group.report import Reporter
from shadow_localization.core.online.neighbourhood import Neighbourhood
from shadow_localization.core.online.rest.alone import Alone
from shadow_localization.core.online.surroundings import Surroundings


class Membership:
    """Runs the robot's `relay` and, when it has called, leads."""

    def __init__(
        self, name: str, evidence: Evidence, config: RobotConfig, counters: Counter[str]
    ) -> None:
        self._key, self._model, self._config = key(name), evidence.model, config
        self._acceptance = Acceptance(evidence.model, config.method, config.confidence)
        self.relay = Relay(name, 100 * evidence.model.radius, counters)
        self._leader = Leader(evidence, config.confidence, counters)
        self._attempts, self._reporter = Attempts(), Reporter()
        #: Whether it would join any group. A group builds only on the robots that would not.
        self.wanting = False
        self.holding: Holding | None = None
        #: When the last plan came, when the fix last passed its checks, and when its grounds did.
        self._planned = self._sound = self._founded = -math.inf
        #: Whether it is about to call, and whether a group has looked at its present pose.
        self._calling = self._reviewed = False

    @property
    def leading(self) -> bool:
        """Whether it leads a group that has no plan yet."""
        call = self.relay.call
        return call is not None and call.hops == 0 and call.phase < Phase.DONE

    @property
    def busy(self) -> bool:
        """Whether a search is under way or about to be called."""
        return self.relay.engaged or self._calling

    def quit(self) -> None:
        """Leave the group and forget the fix."""
        self.relay.leave()
        self._attempts, self.holding = Attempts(), None
        self.wanting = self._calling = False

    def step(self, nearby: Neighbourhood, estimate: Estimate, still: bool, now: float) -> None:
        """Play its part, given its last estimate and whether all around it stand still."""
        relay, view = self.relay, nearby.view
        self._reviewed &= estimate.placed
        self.wanting = still and self._wants(estimate, view, now)
        footing = {name for name in nearby.parents if not view.beacons[name].wanting}
        around = {(key(name), name in footing) for name in view.ranges}
        self._attempts.observe(frozenset({*around, (self._key, estimate.placed)}), now)
        # A robot that finds no place among placed neighbours has seen all that a group would.
        more = (
            estimate.placed or estimate.reason is Reason.ADRIFT or len(footing) < len(view.ranges)
        )
        self._calling = self.wanting and bool(footing) and more and self._attempts.pending(now)
        if still:
            # The placed robots at a group's edge join too: they are its least certain grounds.
            relay.join({n: b for n, b in view.beacons.items() if self.wanting or b.wanting}, now)
        if self._calling and not relay.engaged and self._attempts.due(now):
            relay.lead(key(repr(now)))
            self._leader.call(now)
        if relay.call and relay.call.phase < Phase.DONE:
            self._await(relay.call, nearby, estimate, now)
        if relay.call and relay.call.phase is Phase.DONE:
            relay.deliver(view.beacons, now)
            self._review(nearby, estimate, now)

    def believe(self, nearby: Neighbourhood, alone: Alone | None, now: float) -> Belief | None:
        """The pose that its fix gives it, if it has one that holds."""
        if self.holding is None:
            return None
        belief = self.holding.believe(nearby, alone)
        if not self.holding.contradicted:
            self._sound = now
        elif now - self._sound > self._config.link_timeout:
            self._give_up(now)
        return belief

    def _wants(self, estimate: Estimate, view: Surroundings, now: float) -> bool:
        if self.holding and (estimate.placed or now - self._planned < self._config.link_timeout):
            return False
        # Gross errors may have moved a pose if they were seen around it, or would pass for noise.
        model, many = self._model, len(view.ranges) >= tuning.MANY_LINKS
        unseen = many and model.outliers > 0 and model.tail <= tuning.UNSEEN_SIGMAS * model.sigma
        return not estimate.placed or (not self._reviewed and (view.outlier_rate > 0 or unseen))

    def _await(self, call: Call, nearby: Neighbourhood, estimate: Estimate, now: float) -> None:
        """Report, or lead, until the plan is there."""
        relay, beacons, plan = self.relay, nearby.view.beacons, None
        if call.hops:
            plan = relay.follow(beacons, now)
        elif call.phase is Phase.SEARCHING and (plan := self._leader.search()):
            relay.conclude(encode(plan), now)
        if plan is not None:
            self._adopt(plan, call, estimate, now)
        elif relay.call and relay.call.phase is Phase.GATHERING:
            own = self._reporter.update(nearby, relay.call, relay.fellows(beacons), self.wanting)
            report = relay.gather(own, beacons)
            if not call.hops and self._leader.gathered(report, now):
                relay.enter_phase(Phase.SEARCHING)

    def _adopt(self, plan: Parcel, call: Call, estimate: Estimate, now: float) -> None:
        self._planned = self._sound = self._founded = now
        if call.hops == 0 or self._key in plan.members:
            self._attempts.record(plan.fixes, now)
            self._reviewed = True
        fix, report = plan.fixes.get(self._key), self._reporter.report
        if fix is None or not report.members:
            return
        # A pose of its own that the plan bears out is better: it follows the present evidence.
        if self.wanting or self.holding or not bears_out(fix, estimate):
            self.holding = Holding(fix, report, call.leader, self._model.noise, self._acceptance)

    def _review(self, nearby: Neighbourhood, estimate: Estimate, now: float) -> None:
        """Revoke the plan if its grounds have gone, here or at any other member."""
        calls = self.relay.fellows(nearby.view.beacons).values()
        if not (self.holding and estimate.placed and self.holding.undermined(nearby.view)):
            self._founded = now
        if now - self._founded > self._config.link_timeout or any(
            call.phase is Phase.REVOKED for call in calls
        ):
            self.relay.enter_phase(Phase.REVOKED)
            self._give_up(now)

    def _give_up(self, now: float) -> None:
        self.holding = None
        self._attempts.hasten(now)
