"""The faults that a robot at rest can name."""

import math
from collections.abc import Iterator

import numpy as np

from shadow_localization.core.geometry.ellipses import along
from shadow_localization.core.inference import ensemble, tuning
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.links import steepness
from shadow_localization.core.inference.silence import handicap_odds, is_weak, record
from shadow_localization.core.model.estimate import Reason, Status
from shadow_localization.core.model.finding import Fault, Finding
from shadow_localization.core.online.belief import Belief
from shadow_localization.core.online.polling import is_anchor
from shadow_localization.core.online.surroundings import Surroundings
from shadow_localization.core.types import lengths


def findings(
    name: str, view: Surroundings, belief: Belief, evidence: Evidence
) -> tuple[Finding, ...]:
    """What the screening has found, and what the robot's belief leaves unexplained."""
    if belief.estimate.status is Status.ANCHOR:
        links = _gross_links(name, view, belief, evidence)
        return tuple(f for f in links if is_anchor(view.places[f.peers[0]]))
    found = [finding._replace(robot=name) for finding in view.findings]
    if belief.estimate.reason is Reason.CONTRADICTED and not found:
        found.append(Finding(Fault.CONTRADICTED, name))
    named = {peer for finding in found for peer in finding.peers}
    if belief.estimate.placed:
        found += [f for f in _gross_links(name, view, belief, evidence) if f.peers[0] not in named]
        if _lacks_links(view, belief, evidence):
            found.append(Finding(Fault.WEAK, name))
    return tuple(found)


def _gross_links(
    name: str, view: Surroundings, belief: Belief, evidence: Evidence
) -> Iterator[Finding]:
    position, model = belief.estimate.position, evidence.model
    if position is None or belief.sketch is None:
        return
    for peer in sorted(view.ranges.keys() & view.places.keys()):
        offset, metres = np.subtract(position, view.places[peer].position), view.ranges[peer].range
        noise = model.noise * steepness(metres, view.height_of(peer) - view.height, model.noise)
        # Two robots that were placed by different ways may be well apart in their errors.
        apart = ensemble.covariance(belief.sketch - view.beacons[peer].sketch)
        residual, variance = abs(metres - math.hypot(*offset)), along(apart, offset)
        spread = np.sqrt(variance / (offset @ offset + noise**2))
        if residual > tuning.NAMED_LINK * max(noise, spread):
            yield Finding(Fault.MISPLACED, name, (peer,), residual)


def _lacks_links(view: Surroundings, belief: Belief, evidence: Evidence) -> bool:
    silent = [view.places[n].position for n in view.witnesses - view.heard if view.asked(n)]
    if not silent or belief.estimate.covariance is None:
        return False
    model, here, there = evidence.model, np.array(belief.estimate.position), np.array(silent)
    spread = math.sqrt(belief.estimate.covariance[0] + belief.estimate.covariance[2])
    audible = evidence.audible(here, there, math.hypot(spread, 2 * model.noise))
    lacking = record(model, audible, lengths(there - here), np.zeros(len(there), dtype=int), 1)
    ranges = np.array([link.range for link in view.ranges.values()])
    odds = handicap_odds(model, ranges, np.zeros(len(ranges), dtype=int), 1)
    return bool(is_weak(odds + lacking)[0])
