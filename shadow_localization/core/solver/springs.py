"""Links as springs: the robust linearization that every least-squares step shares."""

from enum import Enum
from typing import Any, NamedTuple

import numpy as np

from shadow_localization.core.evidence import Evidence
from shadow_localization.core.types import Array


class Loss(Enum):
    """How readily a link that disagrees is let go. A fit passes through these in turn."""

    #: New links pull however far off they are, so that loops close.
    PULLING = 0
    YIELDING = 1
    #: The evidence model's own mixture of noise and outliers.
    EXACT = 2


class Springs(NamedTuple):
    """Links (..., m) linearized at the present positions."""

    unit: Array
    residual: Array
    #: Stiffness along each link.
    weight: Array
    #: Stiffness across it; 0 but at a node whose links all lie along one line.
    brace: Array

    @property
    def normal(self) -> Array:
        """The direction across each link."""
        return np.asarray(self.unit[..., ::-1] * (-1.0, 1.0))


def linearize(
    span: Array,
    ranges: Array,
    variance: Array,
    touches: Any,
    fresh: Array,
    loss: Loss,
    evidence: Evidence,
) -> Springs:
    """Springs for links with the given spans (..., m, 2).

    `touches` is a dense or sparse (m, nodes) matrix of ones at the ends that may move.
    """
    radius = evidence.model.radius
    length = np.maximum(np.linalg.norm(span, axis=-1), 1e-12 * radius)
    unit, residual = span / length[..., None], ranges - length
    deviations = np.abs(residual) / np.sqrt(variance)
    if loss is Loss.EXACT:
        trust = evidence.inlier(residual, variance) + 1e-3 / (1 + deviations**2)
    else:
        trust = 1 / (1 + (deviations / 3) ** 4) ** 0.5
    if loss is Loss.PULLING:
        pulling = fresh & (np.abs(residual) < radius / 2)
        trust = np.where(pulling, 2 / np.maximum(deviations, 2), trust)
    weight = trust / variance
    x, y = unit[..., 0], unit[..., 1]
    bend = weight * np.abs(residual) / np.maximum(length, radius / 5)
    parts = np.stack([weight * x * x, weight * x * y, weight * y * y, bend, np.ones_like(x)])
    sums = (parts.reshape(-1, len(ranges)) @ touches).reshape(*parts.shape[:-1], -1)
    xx, xy, yy, bends, degree = sums
    weakest = (xx + yy) / 2 - np.hypot((xx - yy) / 2, xy)
    needed = np.maximum(1.5 * bends, 0.5 / (radius * evidence.model.noise))
    lack = np.maximum(needed - weakest, 0) / np.maximum(degree, 1)
    return Springs(unit, residual, weight, (touches @ lack.T).T)


def next_loss(loss: Loss, steps: int, settled: bool) -> Loss | None:
    """The loss for the next step after so many with this one; None when the fit is done."""
    if not settled and steps < 3:
        return loss
    return None if loss is Loss.EXACT else Loss(loss.value + 1)
