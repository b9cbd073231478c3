"""The final covariances: those of the fit, and what a linear fit cannot see."""

import numpy as np

from shadow_localization.core.batch.factors import Loss, barriers
from shadow_localization.core.batch.graph import SAMPLES
from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.batch.refine import Refinement
from shadow_localization.core.types import Array

_SOFT_MODES = 6
_STRIDES = np.linspace(-8.0, 8.0, 33)


def final_covariances(layout: Layout, fit: Refinement) -> Array:
    """The covariance (n, 2, 2) of each free node, given their settled fit."""
    nodes = layout.free
    between = np.array([layout.decisions.posteriors[node].between for node in nodes.tolist()])
    return np.asarray(fit.covariances() + between + _slack(layout, nodes))


def _slack(layout: Layout, nodes: Array) -> Array:
    """A wall holds from one side only: see how far the softest motions can really go."""
    extra = np.zeros((len(nodes), 2, 2))
    if layout.evidence.walls is None:
        return extra
    errors, points = layout.errors[nodes].reshape(-1, SAMPLES), layout.position[nodes]
    modes = errors @ np.linalg.eigh(errors.T @ errors)[1][:, -_SOFT_MODES:]
    walls = barriers(points, False, Loss.EXACT, layout.evidence)
    for mode in modes.T.reshape(_SOFT_MODES, -1, 2):
        into = (walls.unit * mode).sum(axis=1)
        by_ranges = max(1 - 1.5 * walls.weight @ into**2, 0.0)
        pull = (walls.weight * walls.residual) @ into
        moved = barriers(
            points + _STRIDES[:, None, None] * mode, False, Loss.EXACT, layout.evidence
        )
        score = moved.score.sum(axis=1) - by_ranges * _STRIDES**2 / 2 - pull * _STRIDES
        weights = np.exp(score - score.max())
        moment = weights @ _STRIDES**2 / weights.sum()
        extra += max(moment - 1, 0.0) * mode[:, :, None] * mode[:, None]
    return extra
