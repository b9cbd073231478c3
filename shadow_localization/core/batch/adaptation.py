"""Where the data show that the stated radio model is too optimistic, a more careful one."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial import cKDTree
from scipy.special import bdtrc

from shadow_localization.core.batch.graph import Graph
from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.geometry.planarity import misfits
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.ensemble import deviation
from shadow_localization.core.inference.outliers import outlier_rate, with_outliers, with_reach
from shadow_localization.core.model.estimate import Method
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.types import Array, lengths


@dataclass(frozen=True)
class Adapted:
    """The model to solve with, and what the user should know about it."""

    model: RadioModel
    #: The share of links that the data show to be gross.
    outlier_rate: float = 0.0
    warnings: tuple[str, ...] = ()

    def changed(self, warning: str, **changes: float) -> "Adapted":
        """With other values in the model, and a warning that says why."""
        return Adapted(replace(self.model, **changes), self.outlier_rate, (*self.warnings, warning))

    def suspecting(self, rate: float) -> "Adapted":
        """Allowing for at least this share of gross links."""
        if rate < max(self.outlier_rate, tuning.LEAST_OUTLIERS):
            return self
        return replace(self, model=with_outliers(self.model, rate), outlier_rate=rate)


def before_solving(graph: Graph, model: RadioModel, rounding: float, confidence: float) -> Adapted:
    """Allow for rounding, and for the noise, gross errors and reach that the ranges show."""
    never = min(tuning.NEVER, (1 - confidence) / 1e4)
    outliers = never if model.sigma == 0 else max(model.outliers, never)
    sigma, miss = max(model.sigma, rounding), max(model.miss, never)
    adapted = Adapted(replace(model, sigma=sigma, miss=miss, outliers=outliers))
    if len(graph.cliques) < tuning.ENOUGH_CHECKS:
        return adapted
    gains = np.sqrt(graph.variances(adapted.model.noise)) / adapted.model.noise
    found = misfits(graph.ranges[graph.cliques], gains[graph.cliques])
    adapted = _allow_for_noise(adapted, found, model)
    return _allow_for_reach(adapted.suspecting(outlier_rate(found, adapted.model.noise)), graph)


def after_solving(adapted: Adapted, layout: Layout) -> Adapted | None:
    """A model that explains the silences among the placed nodes; None if this one does."""
    if layout.acceptance.method is Method.TRILATERATION:
        return None
    model = adapted.model
    silent = _silent_in_reach(layout)
    if len(silent) < tuning.ENOUGH_CHECKS or not (missing := int(silent.sum())):
        return None
    if bdtrc(missing - 1, len(silent), model.miss) > tuning.SIGNIFICANT:
        return None
    miss = min((missing + math.sqrt(missing)) / len(silent), 1.0)
    return adapted.changed(
        f"{silent.mean():.0%} of the placed pairs within {model.radius:.3g} m have no link, more "
        f"than miss allows: solved with miss {miss:.2g} instead. "
        "Check the radius, and give a map if there are walls",
        miss=miss,
    )


def _allow_for_noise(adapted: Adapted, found: Array, stated: RadioModel) -> Adapted:
    sigma = float(np.median(found)) / 0.6745
    for _ in range(5):
        sigma = float(np.median(found[found <= 3 * sigma])) / 0.6745
    if sigma > adapted.model.noise * (tuning.NOISIER + 4 / math.sqrt(len(found))):
        adapted = adapted.changed(
            f"the ranges disagree with each other by {sigma:.2g} m, more than sigma "
            f"{stated.sigma:g} allows: solved with sigma {sigma:.2g} instead",
            sigma=sigma,
            outliers=max(stated.outliers, adapted.model.outliers),
        )
    return adapted


def _allow_for_reach(adapted: Adapted, graph: Graph) -> Adapted:
    model, rise = adapted.model, np.diff(graph.heights[graph.ends], axis=1)[:, 0]
    slants = np.hypot(graph.ranges, rise)
    if (shorter := with_reach(model, slants)) is model:
        return adapted
    # Where nearly all pairs are linked, it is the site that is small, and nothing is amiss.
    pairs = math.comb(int(graph.alive.sum()), 2)
    if len(slants) >= (1 - 3 * min(model.miss, tuning.MOST_MISS)) * pairs:
        return replace(adapted, model=shorter)
    return adapted.changed(
        f"no link is longer than {slants.max():.3g} m, so silence counts only up to there, "
        f"not up to the radius of {model.radius:g} m",
        radius=shorter.radius,
        fade=shorter.fade,
    )


def _silent_in_reach(layout: Layout) -> Array:
    """For each pair of placed nodes that should have a link, whether it has none."""
    graph, evidence = layout.graph, layout.evidence
    nodes = np.flatnonzero(layout.placed & graph.alive)
    tree = cKDTree(layout.position[nodes])
    a, b = nodes[tree.query_pairs(evidence.model.radius, output_type="ndarray")].T
    start, end = layout.position[a], layout.position[b]
    distances = np.hypot(lengths(start - end), graph.heights[a] - graph.heights[b])
    expected = evidence.reach(distances + 2 * evidence.model.noise, evidence.model.noise)
    expected *= evidence.passage(start, end, deviation(layout.errors)[a])
    # Surveyed anchors often do not range to each other at all.
    expected[layout.anchor[a] & layout.anchor[b] | ~graph.asking.asked(a, b)] = 0.0
    return np.asarray(~graph.hears(a, b)[expected > tuning.EXPECTED_LINK])
