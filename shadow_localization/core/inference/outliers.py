"""What the ranges show of the stated radio model: more gross errors, or a shorter reach."""

import math
from dataclasses import replace

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.posterior import covering
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.types import Array


def outlier_rate(misfits: Array, noise: float) -> float:
    """The share of links that are gross, given the `misfits` of 4-cliques."""
    failing = np.count_nonzero(misfits > tuning.GROSS_MISFIT * noise) / max(len(misfits), 1)
    return min(float(1 - (1 - failing) ** (1 / tuning.SHOWING)), tuning.MOST_OUTLIERS)


def with_outliers(model: RadioModel, rate: float) -> RadioModel:
    """The model, with at least that share of gross links."""
    return replace(model, outliers=rate) if rate > model.outliers else model


def with_reach(model: RadioModel, slants: Array) -> RadioModel:
    """The model, or one of a shorter radius if many links are all well short of the stated one."""
    longest = float(slants.max(initial=0.0))
    if longest <= 0 or len(slants) * math.log(model.radius / longest) < tuning.SHORT_REACH_NATS:
        return model
    return replace(model, radius=max(longest - 2 * model.noise, longest / 2), fade=0.0)


def inflation(
    evidence: Evidence, residual: Array, variance: Array, redundancy: Array, rate: float
) -> Array:
    """The variance to add to each fitted link, to cover a gross error that the fit has absorbed.

    `redundancy` is the share of a link's error that shows in its residual. Where none would, the
    link is gross at the `rate` that the other links show.
    """
    redundancy, most = np.clip(redundancy, 1e-6, 1.0), 2 * evidence.model.tail**2
    square = np.minimum((variance + residual**2 / redundancy) / redundancy, most)
    chance = 1 - evidence.inlier(residual / redundancy, variance / redundancy)
    chance = np.maximum(chance + rate - evidence.model.outliers, rate * (square == most))
    return np.asarray(square * covering(chance))
