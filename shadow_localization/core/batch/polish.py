"""A last fit that finds the gross errors which ordinary robust fitting leaves hidden.

A long range drags its neighbours along until it looks ordinary, the more easily the larger the
stated noise. So each link is judged by what the others predict, against the noise and the share
of gross errors that the links really show.
"""

import math
from dataclasses import replace

import numpy as np

from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.batch.refine import Refinement
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.work import Work


def polish(layout: Layout, fit: Refinement) -> Work[None]:
    """Refit a settled problem whose links are few enough to test one by one."""
    if not fit.is_small or len(fit.links) - 2 * len(layout.free) < tuning.ENOUGH_CHECKS:
        return
    model, stated = layout.evidence.model, layout.variance[fit.links]
    weights, scale, share = (
        layout.inlier[fit.links],
        1.0,
        max(model.outliers, layout.problem.outlier_rate),
    )
    for _ in range(tuning.POLISH_STEPS):
        fit.step(weights)
        yield 2
        predicted = fit.predicted()
        redundancy = np.maximum(1 - weights * predicted / stated, 1e-3)
        residual, variance = fit.residuals() / redundancy, stated + predicted / redundancy
        inlier = Evidence(replace(model, outliers=share)).inlier(residual, scale * variance)
        telling = inlier * stated / variance
        shown = float((telling * residual**2 / variance).sum() / telling.sum())
        shown = float(np.clip(shown, *tuning.POLISHED_NOISE))
        gross = float((1 - inlier).sum()) + tuning.POLISH_PRIOR * model.outliers
        share = gross / (len(inlier) + tuning.POLISH_PRIOR)
        change = max(np.abs(inlier - weights).max(), abs(math.log(shown / scale)) / 2)
        weights, scale = (weights + inlier) / 2, shown
        if change < tuning.POLISHED:
            break
    fit.step(weights)
    fit.finish(weights)
