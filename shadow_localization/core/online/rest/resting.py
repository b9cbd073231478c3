"""The belief of a robot among robots that stand still.

It has no memory: every step follows from the present evidence alone, so a pose goes as soon as
its grounds do. Only the weighing is reused, while its inputs stay the same.
"""

import math
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from shadow_localization.core.geometry.ellipses import along
from shadow_localization.core.inference import ensemble, tuning
from shadow_localization.core.inference.acceptance import Acceptance
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.faults import UNANCHORED
from shadow_localization.core.inference.fit import Fit
from shadow_localization.core.inference.outliers import inflation
from shadow_localization.core.inference.posterior import is_elsewhere
from shadow_localization.core.inference.walls import freed
from shadow_localization.core.model.estimate import Estimate, Reason, Status, Via
from shadow_localization.core.online.belief import Belief, explain
from shadow_localization.core.online.neighbourhood import Neighbourhood
from shadow_localization.core.online.rest.alone import Alone, weigh_alone
from shadow_localization.core.types import Array, as_point, entries, lengths

#: The inputs of a computation: their shape, and their numbers.
_Inputs = tuple[Hashable, Array]


class Resting:
    """Weighs the options, and refines the likeliest against all placed neighbours."""

    def __init__(self, acceptance: Acceptance) -> None:
        self._acceptance = acceptance
        #: Since when it has been ready to declare, without a break.
        self._ready = math.inf
        self._alone: Alone | None = None
        #: The inputs of the last weighing, and of the last refinement if that had settled.
        self._weighed: _Inputs | None = None
        self._refined: _Inputs | None = None

    def alone(self, nearby: Neighbourhood) -> Alone | None:
        """The robot's options on the present evidence; None if it has too few links."""
        if len(nearby.parents) < 2:
            return None
        stale = tuning.REWEIGH * nearby.evidence.model.noise
        if _differ(self._weighed, self._evidence_used(nearby), stale):
            self._alone, self._refined = weigh_alone(nearby, self._acceptance), None
            self._weighed = self._evidence_used(nearby)
        return self._alone

    def believe(self, nearby: Neighbourhood, last: Belief, now: float) -> Belief | None:
        """The belief now; None if the links leave no options to choose from."""
        alone, placed, model = self.alone(nearby), last.estimate.placed, nearby.evidence.model
        ready, self._ready = min(self._ready, now), math.inf
        if nearby.risk(nearby.parents) == 1:
            return Belief(Estimate(reason=UNANCHORED))
        if alone is None:
            return None
        posterior = alone.posterior
        if posterior.objection is Reason.CONTRADICTED:
            return Belief(Estimate(reason=Reason.CONTRADICTED))
        if not self._acceptance.sure(1 - posterior.risk, placed):
            return _undecided(alone, nearby)
        widest = tuning.WIDEST_ALONE.metres(model) * (tuning.KEPT_WIDTH if placed else 1.0)
        if posterior.objection or posterior.sigma > widest:
            return _undecided(alone, nearby, posterior.objection or Reason.LOOSE)
        # The best placed robots go first, and help the rest.
        self._ready = ready
        dilution = posterior.sigma / model.noise + 2 * (len(nearby.parents) < 3)
        if not placed and now - ready < min(tuning.WAIT * dilution, tuning.LONGEST_WAIT):
            return _undecided(alone, nearby, "waits for its neighbours' positions to settle")
        if placed and not _differ(self._refined, _readings(nearby), tuning.CALM * model.noise):
            return last
        return self._refine(nearby, alone, last)

    def _refine(self, nearby: Neighbourhood, alone: Alone, last: Belief) -> Belief:
        posterior, before, evidence = alone.posterior, last.estimate, nearby.evidence
        start, extent = alone.options[0], posterior.covariance + posterior.between
        kept = before.placed and last.local is not None
        kept = kept and not is_elsewhere(start - before.position, extent + last.local)
        start = np.array(before.position) if kept else start
        slack = (
            along(extent, nearby.directions(start)) + (tuning.REWEIGH * evidence.model.noise) ** 2
        )
        found = nearby.fit(start, slack, 1 if kept else 3)
        grounds, disputed = nearby.split(found)
        dissent = disputed - nearby.safe.keys()
        outvoted = dissent and len(nearby.neighbours) - len(disputed) - len(dissent) < 2
        if outvoted or not self._acceptance.sure(_chance_among_all(alone, nearby), before.placed):
            return _undecided(alone, nearby, "a placed neighbour contradicts the best option")

        position, (sketch, local) = found.position[0], _errors(nearby, found)
        covariance = ensemble.covariance(sketch) + posterior.between
        probability = (1 - posterior.risk) * (1 - nearby.risk(grounds))
        place = evidence.walls, position, covariance
        if veto := self._acceptance.veto(*place, found.inliers[0], probability, before.placed):
            inherited = veto is Reason.INHERITED
            return _undecided(alone, nearby, veto) if inherited else Belief(Estimate(reason=veto))
        position = freed(evidence.walls, position)
        if self._acceptance.groups and _is_adrift(evidence, position, covariance, before.placed):
            region = as_point(position), entries(tuning.ADRIFT_MARGIN * covariance)
            vague = Estimate(Status.BOUNDED, *region)
            return Belief(replace(vague, probability=probability, reason=Reason.ADRIFT))
        settled = kept and math.dist(position, start) < tuning.CALM * evidence.model.noise
        self._refined = _readings(nearby) if settled else None
        reason = explain(sorted(grounds), alone.shadow_edges)
        estimate = Estimate(
            Status.LOCALIZED,
            as_point(position),
            entries(covariance),
            alone.via,
            probability,
            reason + "; walls rule out the mirror" * (posterior.via is Via.MAP),
            alone.mirror,
            alone.shadow_edges,
        )
        grounds |= {edge.witness for edge in alone.shadow_edges}
        return Belief(estimate, local, sketch, grounds=grounds, disputed=disputed)

    def _evidence_used(self, nearby: Neighbourhood) -> _Inputs:
        """What the last weighing needed: the witnesses only if its ranges left a doubt."""
        view, last, names = nearby.view, self._alone, nearby.parents
        if last is None or last.posterior.via is not Via.TRILATERATION:
            names = names + sorted(filter(nearby.is_silent, view.witnesses & nearby.safe.keys()))
        values = [value for name in names for value in nearby.safe[name].position]
        for link in (view.ranges[name] for name in nearby.parents):
            values += [link.range, math.sqrt(link.variance)]
        return (*names, len(values), round(view.outlier_rate, 2)), np.array(values)


def _differ(old: _Inputs | None, new: _Inputs, tolerance: float) -> bool:
    return old is None or old[0] != new[0] or bool(np.abs(new[1] - old[1]).max() > tolerance)


def _readings(nearby: Neighbourhood) -> _Inputs:
    (ranges, variances), risk = nearby.ranges, round(nearby.risk(nearby.parents), 4)
    values = np.concatenate([nearby.centres.ravel(), ranges, np.sqrt(variances) / 4])
    return (*nearby.neighbours, risk, *nearby.parents), values


def _errors(nearby: Neighbourhood, found: Fit) -> tuple[Array, Array]:
    """The sketch of a fit's error, and its covariance were the neighbours exact."""
    evidence, directions, sketches = nearby.evidence, found.directions[0], nearby.sketches
    information, (local,) = found.uncertainty(evidence)
    gain = np.linalg.solve(information[0], directions.T * found.weights[0])
    absorbed, variances = directions @ gain, nearby.ranges[1]
    residuals = found.residuals[0] - absorbed @ found.residuals[0]
    redundancy, rate = 1 - absorbed.diagonal(), nearby.view.outlier_rate
    added = inflation(evidence, residuals, found.variances[0], redundancy, rate)
    variances = variances + found.inliers[0] * added
    links = np.array([ensemble.lasting(nearby.name, name) for name in nearby.neighbours])
    errors = np.einsum("nd,ndk->nk", directions, sketches) + links * np.sqrt(variances)[:, None]
    # Along a direction that no range fixes, the circles' curvature says how far off it may be.
    unseen = np.eye(2) - gain @ directions
    own = np.array([ensemble.lasting(nearby.name, nearby.name, axis) for axis in "xy"])
    return gain @ errors + unseen @ (sketches.mean(axis=0) + np.linalg.cholesky(local) @ own), local


def _chance_among_all(alone: Alone, nearby: Neighbourhood) -> float:
    """The best option's chance once the neighbours that may rest on the robot are heard too.

    Their agreement may be an echo, so this can refuse a pose but never earn one.
    """
    on, (ranges, variances) = ~nearby.is_parent, nearby.ranges
    residuals = ranges[on] - lengths(alone.options[:, None] - nearby.centres[on])
    scores = nearby.evidence.range(residuals, variances[on] + alone.posterior.sigma**2).sum(axis=1)
    chances = alone.posterior.chances * np.exp(scores - scores.max()) + 1e-300
    return float(chances[0] / chances.sum())


def _is_adrift(evidence: Evidence, position: Array, covariance: Array, placed: bool) -> bool:
    """Between walls, small flips bend a branch by more than its covariances say.

    Only a group's fit against the map shows that.
    """
    walls, model = evidence.walls, evidence.model
    widest = tuning.ADRIFT.metres(model) * (tuning.KEPT_WIDTH if placed else 1.0)
    wide = np.trace(covariance) > widest**2
    return bool(wide and walls is not None and walls.clearance(position) < model.radius / 2)


def _undecided(alone: Alone, nearby: Neighbourhood, reason: str = "") -> Belief:
    """The belief of a robot whose likeliest option is no pose."""
    posterior, (best, *rest) = alone.posterior, map(as_point, alone.options)
    rivals = rest[: max(int((posterior.chances[1:] > tuning.SHOWN).sum()), 1)]
    odds = f"{1 + len(rivals)} options, the likeliest at {1 - posterior.risk:.1%}"
    estimate = Estimate(
        Status.AMBIGUOUS if rest or reason is Reason.INHERITED else Status.BOUNDED,
        best,
        entries(posterior.spread * (1 if rest else 2)),
        probability=(1 - posterior.risk) * (1 - nearby.risk(nearby.parents)),
        reason=reason or f"{odds}: it needs another placed neighbour or a shadow edge",
        alternatives=tuple(rivals),
    )
    return Belief(estimate)
