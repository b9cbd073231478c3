"""Range and wall factors: the robust linearization that every fit of many nodes shares."""

from enum import Enum
from typing import Any, NamedTuple

import numpy as np
from scipy.special import log_ndtr

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.types import Array, lengths

#: Deviations from a wall beyond which its push is nil.
_FELT = 3.5


class Loss(Enum):
    """How readily a link that disagrees is let go.

    A fit passes through these in turn (graduated non-convexity).
    """

    #: New links pull however far off they are, so that loops close. So do those that read short.
    #: The others have about Cauchy's loss, with a flatter middle.
    HUBER = 0
    #: The evidence model's own mixture of noise and outliers.
    EXACT = 1


class RangeFactors(NamedTuple):
    """Links (..., m) linearized at the present positions."""

    unit: Array
    residual: Array
    #: The weight along each link.
    weight: Array
    #: The weight across it; 0 but at a node whose links all lie along one line.
    damping: Array

    @property
    def normal(self) -> Array:
        """The direction across each link."""
        return np.asarray(self.unit[..., ::-1] * (-1.0, 1.0))


def robust(residual: Array, variance: Array, fresh: Array, loss: Loss, evidence: Evidence) -> Array:
    """The share of its full weight that each link keeps."""
    if loss is Loss.EXACT:
        return evidence.inlier(residual, variance)
    deviations = np.abs(residual) / np.sqrt(variance)
    short = residual < 0
    pulling = (fresh | short) & (np.abs(residual) < evidence.model.radius / 2)
    bend = np.where(short, tuning.HUBER_SHORT, tuning.HUBER)
    return np.where(pulling, bend / np.maximum(deviations, bend), _cauchy(deviations))


def linearize(
    span: Array, ranges: Array, variance: Array, kept: Array, touches: Any, evidence: Evidence
) -> RangeFactors:
    """Factors for links with the given spans (..., m, 2).

    `touches` is a dense or sparse (nodes, m) matrix of ones at the ends that may move.
    """
    radius = evidence.model.radius + evidence.model.fade
    length = np.maximum(lengths(span), 1e-12 * radius)
    unit, residual = span / length[..., None], ranges - length
    weight = np.maximum(kept / variance, 1e-3 / (variance + residual**2))
    x, y = unit[..., 0], unit[..., 1]
    bend = weight * np.abs(residual) / np.maximum(length, radius / 5)
    parts = np.array([weight * x * x, weight * x * y, weight * y * y, bend, np.ones_like(x)])
    sums = (touches @ parts.reshape(-1, len(ranges)).T).T.reshape(*parts.shape[:-1], -1)
    xx, xy, yy, bends, degree = sums
    weakest = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)
    needed = np.maximum(tuning.DAMPING * bends, 0.5 / (radius * evidence.model.noise))
    lack = np.maximum(needed - weakest, 0) / np.maximum(degree, 1)
    return RangeFactors(unit, residual, weight, lack @ touches if lack.any() else 0 * weight)


class Barriers(NamedTuple):
    """The walls' push on points (..., n), linearized like a range from the nearest wall."""

    unit: Array
    residual: Array
    weight: Array
    #: The log chance of standing there.
    score: Array


def barriers(points: Array, fresh: Array | bool, loss: Loss, evidence: Evidence) -> Barriers:
    """Factors that keep points out of walls, and so stop a corridor's swarm from drifting."""
    assert evidence.walls is not None
    width = np.hypot(evidence.walls.resolution, evidence.model.noise)
    clearance, unit = evidence.walls.clearance(points), np.zeros(points.shape)
    near = clearance < _FELT * width + evidence.walls.resolution
    clearance[near], unit[near] = evidence.walls.slope(points[near])
    depth = np.minimum(np.maximum(clearance / width, -1e3), 8.0)
    free = log_ndtr(depth)
    score = np.logaddexp(free, np.log(tuning.IN_WALL))
    force = np.exp(-(depth**2) / 2 - free) / np.sqrt(2 * np.pi)
    kept = np.exp(free - score)
    if loss is Loss.HUBER:
        huber = tuning.YIELDING / np.maximum(-depth, tuning.YIELDING)
        kept = np.where(fresh, huber, _cauchy(np.minimum(depth, 0)))
    stiffness = np.minimum(force * np.maximum(force + depth, 0) + force, 1.0)
    weight = np.where(depth < _FELT, kept * stiffness / width**2, 0.0)
    return Barriers(unit, width * force / stiffness, weight, score)


def _cauchy(deviations: Array) -> Array:
    return np.asarray((1 + (deviations / tuning.YIELDING) ** 4) ** -0.5)


def next_loss(loss: Loss, steps: int, settled: bool) -> Loss | None:
    """The loss for the next step after so many with this one; None when the fit is done."""
    if not settled and steps < tuning.LOSS_STEPS:
        return loss
    return None if loss is Loss.EXACT else Loss.EXACT
