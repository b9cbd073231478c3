"""When a robot wants a group's help, calls for it, and keeps or gives up the fix that it got."""

import math
from collections import Counter

from shadow_localization.core.estimate import Estimate
from shadow_localization.core.evidence import Evidence
from shadow_localization.core.robot.bearings import Bearings
from shadow_localization.core.robot.belief import Belief
from shadow_localization.core.robot.config import RobotConfig
from shadow_localization.core.robot.group.call import Call, Phase, key
from shadow_localization.core.robot.group.holding import Holding, bears_out
from shadow_localization.core.robot.group.leader import Leader
from shadow_localization.core.robot.group.need import ADRIFT, GROSS
from shadow_localization.core.robot.group.parcel import Fix, Member, Parcel, encode
from shadow_localization.core.robot.group.relay import MAX_HOPS, Relay
from shadow_localization.core.robot.verdict import Verdict
from shadow_localization.core.robot.vetting import CAUTION

#: Seconds without a new neighbour or a newly placed one, before a robot calls.
_CALM = 2.0
#: Seconds until it calls again with nothing new around it, at first and at most.
_RETRY, _RAREST = 60.0, 600.0


class Membership:
    """Runs the robot's `relay` and, when it has called, leads."""

    def __init__(
        self, name: str, evidence: Evidence, config: RobotConfig, counters: Counter[str]
    ) -> None:
        self._name, self._key, self._evidence, self._config = name, key(name), evidence, config
        self.relay = Relay(name, 100 * evidence.model.radius, counters)
        self._leader = Leader(evidence, config.confidence, counters)
        #: Whether it would join a group. Other groups build only on the robots that would not.
        self.wanting = False
        self._holding: Holding | None = None
        self._report = Parcel()
        self._reported: object = None
        #: Its neighbours as (key, whether a group could build on it), now and as already searched.
        self._around: frozenset[tuple[int, bool]] = frozenset()
        self._seen: frozenset[tuple[int, bool]] = frozenset()
        self._tried: frozenset[tuple[int, bool]] = frozenset()
        self._changed = self._planned = self._retry = -math.inf
        self._sound = self._founded = -math.inf
        self._interval, self._untried = _RETRY, False
        #: Whether a group has looked at its present pose.
        self._reviewed = False

    @property
    def searching(self) -> bool:
        """Whether it leads a group that has no plan yet."""
        call = self.relay.call
        return call is not None and call.hops == 0 and call.phase < Phase.DONE

    @property
    def busy(self) -> bool:
        """Whether a search is under way or about to be called."""
        return self.relay.engaged or self._untried

    def quit(self) -> None:
        """Leave the group and forget the fix, as a robot must that drives off."""
        self.relay.leave()
        self._holding, self.wanting, self._untried, self._tried = None, False, False, frozenset()

    def step(self, bearings: Bearings, estimate: Estimate, still: bool, now: float) -> None:
        """Play its part, given its last estimate and whether all around it stand still."""
        relay, beacons = self.relay, bearings.view.beacons
        self._reviewed &= estimate.placed
        self.wanting = still and self._wants(bearings, estimate, now)
        base = [name for name in bearings.parents if _is_firm(bearings, name)]
        footing = [name for name in bearings.parents if not beacons[name].wanting]
        around = frozenset((key(name), name in footing) for name in bearings.view.ranges)
        around |= {(self._key, estimate.placed)}
        self._changed = self._changed if around <= self._seen else now
        self._seen = _with_lapses(self._seen, around)
        self._around = around
        # A robot whose neighbours are all placed has seen all that a group would.
        more = estimate.placed or estimate.reason == ADRIFT or len(footing) < len(around) - 1
        able = self.wanting and bool(footing) and more
        self._untried = able and not around <= self._tried
        # The placed robots at a group's edge join too: they are often its least certain grounds.
        callers = {n: b for n, b in beacons.items() if self.wanting or (still and b.wanting)}
        relay.join(callers, now)
        if (self._untried or (able and now > self._retry)) and not relay.engaged:
            self._call(now)
        if relay.call and relay.call.phase < Phase.DONE:
            self._await(bearings, base, estimate, now)
        if relay.call and relay.call.phase is Phase.DONE:
            relay.deliver(beacons, now)
            self._review(bearings, estimate, now)

    def believe(self, bearings: Bearings, verdict: Verdict | None, now: float) -> Belief | None:
        """The pose that its fix gives it, if it has one that holds."""
        if self._holding is None:
            return None
        belief = self._holding.believe(bearings, verdict)
        if not self._holding.objection:
            self._sound = now
        elif now - self._sound > self._config.link_timeout:
            self._holding = None
        return belief

    @property
    def holding(self) -> bool:
        """Whether it has a fix."""
        return self._holding is not None

    def _wants(self, bearings: Bearings, estimate: Estimate, now: float) -> bool:
        if self._holding and (estimate.placed or now - self._planned < self._config.link_timeout):
            return False
        return not estimate.placed or (bearings.view.gross > GROSS and not self._reviewed)

    def _call(self, now: float) -> None:
        if now - self._changed >= _CALM:
            self.relay.lead(key(repr(now)))
            self._leader.call(now)

    def _await(self, bearings: Bearings, base: list[str], estimate: Estimate, now: float) -> None:
        """Report, or lead, until the plan is there."""
        relay, beacons = self.relay, bearings.view.beacons
        call, plan = relay.call, None
        assert call is not None
        if call.hops:
            plan = relay.follow(beacons, now)
        elif call.phase is Phase.SEARCHING and (plan := self._leader.search()):
            relay.conclude(encode(plan), now)
        if plan is not None:
            self._adopt(plan, call, estimate, now)
        elif relay.call and relay.call.phase is Phase.GATHERING:
            report = relay.gather(self._own_report(bearings, base), beacons)
            if not call.hops and self._leader.gathered(report, now):
                relay.enter_phase(Phase.SEARCHING)

    def _own_report(self, bearings: Bearings, base: list[str]) -> Parcel:
        """Its links and the firm robots among them. Only a change of shape makes a new one."""
        view, call = bearings.view, self.relay.call
        assert call is not None
        witnesses = view.witnesses.intersection(base)
        outside = view.ranges.keys() - self.relay.fellows(view.beacons).keys()
        expecting = call.hops < MAX_HOPS and any(
            view.beacons[name].wanting or (self.wanting and view.beacons[name].awaiting)
            for name in outside
        )
        state = (call.group, call.hops, view.complete, expecting)
        shape = (state, view.heard, set(view.ranges), base, witnesses)
        if shape != self._reported:
            links = {
                key(name): view.ranges[name].range if name in view.ranges else -1.0
                for name in sorted(view.heard)
            }
            fixes = {
                key(name): Fix(view.places[name].position, s, 1.0, b.height, name in witnesses)
                for name in base
                if (s := (b := view.beacons[name]).sketch) is not None
            }
            member = Member(
                call.hops,
                view.complete,
                expecting,
                self._config.height,
                view.gross / CAUTION,
                links,
            )
            self._report = Parcel({self._key: member}, fixes, call.hops == MAX_HOPS)
            self._reported = shape
        return self._report

    def _adopt(self, plan: Parcel, call: Call, estimate: Estimate, now: float) -> None:
        self._planned = self._sound = self._founded = now
        if call.hops == 0 or self._key in plan.members:
            known = self._around <= self._tried
            self._interval = min(2 * self._interval, _RAREST) if known else _RETRY
            self._retry = now + self._interval
            placed = {(name, True) for name, _ in self._around if name in plan.fixes}
            lost = {(name, False) for name, _ in self._around}
            self._tried = _with_lapses(self._tried, self._around | placed | lost)
            self._reviewed = True
        fix = plan.fixes.get(self._key)
        # A pose of its own that the plan bears out is better: it follows the present evidence.
        if fix and not (self.wanting or self._holding) and bears_out(fix, estimate):
            return
        if fix and self._key in self._report.members:
            self._holding = Holding(
                fix, self._report, call.leader, self._evidence.model.noise, self._config.confidence
            )

    def _review(self, bearings: Bearings, estimate: Estimate, now: float) -> None:
        """Revoke the plan if its grounds have gone, here or at any other member."""
        holding, calls = self._holding, self.relay.fellows(bearings.view.beacons).values()
        if not (holding and estimate.placed and holding.undermined(bearings.view)):
            self._founded = now
        if now - self._founded > self._config.link_timeout or any(
            call.phase is Phase.REVOKED for call in calls
        ):
            self.relay.enter_phase(Phase.REVOKED)
            self._holding, self._tried = None, frozenset()


def _with_lapses(
    seen: frozenset[tuple[int, bool]], around: frozenset[tuple[int, bool]]
) -> frozenset[tuple[int, bool]]:
    """Both states of each neighbour that has shown both, so that one which flickers is no news."""
    names = {name for name, _ in around}
    return around | {entry for entry in seen if entry[0] in names}


def _is_firm(bearings: Bearings, name: str) -> bool:
    beacon = bearings.view.beacons[name]
    return not (beacon.wanting or beacon.awaiting or beacon.drift)
