"""From the filter's mixture to what a robot reports: its estimate, and its beacon's contents."""

import cmath
import math
from dataclasses import replace
from itertools import compress

from shadow_localization.core.inference import ensemble, tuning
from shadow_localization.core.inference.shadow_edges import is_shadow_edge
from shadow_localization.core.model.estimate import Estimate, Mode, ShadowEdge, Status, Via
from shadow_localization.core.online.belief import explain
from shadow_localization.core.online.filter.mixture import (
    ANGLE,
    POSITION,
    VELOCITY,
    Gait,
    Mixture,
    stretched,
)
from shadow_localization.core.online.filter.summary import Summary
from shadow_localization.core.online.odometry import Odometry, Sample
from shadow_localization.core.online.surroundings import Surroundings
from shadow_localization.core.types import Array, Point, as_point, entries

#: More modes than this are a region, not options; and so many are worth drawing.
_OPTIONS, _DRAWN = 4, 24

_Edges = tuple[ShadowEdge, ...]


def pose(
    summary: Summary, odometry: Sample | None, probability: float, grounds: list[str], edges: _Edges
) -> Estimate:
    """The main mode as a pose that rests on the neighbours `grounds`."""
    estimate = Estimate(
        Status.LOCALIZED,
        as_point(summary.position),
        entries(summary.spread),
        Via.SHADOW if edges else Via.MOTION,
        probability,
        "tracked by " + (explain(grounds, edges) if grounds else "odometry"),
        (as_point(summary.rivals[0].position),) if edges else (),
        edges,
    )
    if (variance := float(summary.covariance[ANGLE, ANGLE])) >= tuning.WIDEST_HEADING:
        return estimate
    yaw = math.remainder(summary.mean[ANGLE] + (odometry.yaw if odometry else 0.0), math.tau)
    return replace(estimate, yaw=yaw, var_yaw=variance)


def undecided(mixture: Mixture, summary: Summary, edges: _Edges, covered: float) -> Estimate:
    """A few options, or else a region that holds the robot with the probability `covered`."""
    rivals = [rival for rival in summary.rivals if rival.probability > tuning.SHOWN]
    modes = [Mode(summary.probability, as_point(summary.position), entries(summary.spread))]
    modes += [Mode(r.probability, as_point(r.position), entries(r.covariance)) for r in rivals]
    if 0 < len(rivals) < _OPTIONS:
        return Estimate(
            Status.AMBIGUOUS,
            modes[0].position,
            entries(summary.spread),
            Via.NONE,
            summary.probability,
            f"{len(modes)} options, the likeliest at {summary.probability:.1%}: "
            "a turn, a link or a shadow edge would decide",
            tuple(mode.position for mode in modes[1:]),
            edges,
            modes=tuple(modes),
        )
    middle, spread = mixture.position_moments()
    return Estimate(
        Status.BOUNDED,
        as_point(middle),
        entries(spread),
        Via.MOTION,
        covered,
        "it may be in many places: more ranges, walls or shadow edges would decide",
        shadow_edges=edges,
        modes=tuple(modes[:_DRAWN]),
    )


def shadow_edges(mixture: Mixture, summary: Summary, view: Surroundings) -> _Edges:
    """The silent robots that count against a rival more than against the best."""
    if not (summary.rivals and mixture.sightings):
        return ()
    rivals = [rival.lead for rival in summary.rivals]
    telling = is_shadow_edge(mixture.counted[mixture.lead], mixture.counted[rivals].min(axis=0))
    return tuple(
        ShadowEdge(name, view.places[name].position)
        for name, silent in compress(mixture.sightings, telling)
        if silent and name in view.places and name not in view.heard
    )


def sketch(mixture: Mixture, summary: Summary, own_errors: Array) -> Array:
    """The main mode's sketch, widened to its covariance along the robot's `own_errors`."""
    rows = summary.rows
    shared = mixture.sketch[rows[0], POSITION]
    if len(rows) > 1:
        errors = mixture.errors[rows, POSITION].reshape(len(rows), -1)
        mean = (summary.shares @ errors).reshape(2, -1)
        shared, within = mean[:, : ensemble.SKETCH_WIDTH], mean[:, ensemble.SKETCH_WIDTH :]
        shared = stretched(shared, within[:, POSITION], summary.spread)
    return ensemble.widened(shared, summary.spread - shared @ shared.T, own_errors)


def velocity(
    summary: Summary, pose: Sample | None, odometry: Odometry, antenna: complex
) -> tuple[Point, float]:
    """The antenna's velocity and its deviation, which is 0 only for a robot that stands."""
    mean = complex(*summary.mean[VELOCITY])
    variance = float(summary.covariance[VELOCITY, VELOCITY].trace()) / 2
    if pose is not None:
        rate = odometry.velocity(antenna, pose.yaw) * float(summary.gaits[Gait.ODOMETRY])
        mean += rate * cmath.exp(1j * summary.mean[ANGLE])
        variance += abs(rate) ** 2 * (summary.covariance[ANGLE, ANGLE] + tuning.ODOMETRY_SPEED**2)
    slow = max(abs(mean), math.sqrt(variance) / 2) < tuning.STANDING
    if slow and summary.gaits[Gait.FREE :].sum() < 0.5:
        return (0.0, 0.0), 0.0
    return (mean.real, mean.imag), math.sqrt(variance)
