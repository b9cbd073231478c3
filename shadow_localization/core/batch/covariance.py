"""The final covariances: those of the fit, and what a linear fit cannot see."""

import numpy as np

from shadow_localization.core.batch.factors import Loss, barriers
from shadow_localization.core.batch.graph import SAMPLES
from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.batch.refine import Refinement
from shadow_localization.core.inference import tuning
from shadow_localization.core.model.estimate import CHI2_999
from shadow_localization.core.types import Array

_STRIDES = np.linspace(-8.0, 8.0, 33)
#: A branch swings along an arc, so k deviations take it k² bends off the tangent. With this many
#: squared bends, the 99.9% ellipse holds the arc out to three deviations.
_ARC = 3**4 / (CHI2_999 - 3**2)


def final_covariances(layout: Layout, fit: Refinement) -> Array:
    """The covariance (n, 2, 2) of each free node, given their settled fit."""
    nodes = layout.free
    between = np.array([layout.decisions.posteriors[node].between for node in nodes.tolist()])
    errors = layout.errors[nodes].reshape(-1, SAMPLES)
    modes = layout.errors @ np.linalg.eigh(errors.T @ errors)[1][:, -tuning.SOFT_MODES :]
    bends = fit.bends(modes)
    arcs = _ARC * bends @ bends.swapaxes(1, 2)
    return np.asarray(fit.covariances() + between + arcs + _slack(layout, modes[nodes]))


def _slack(layout: Layout, modes: Array) -> Array:
    """A wall holds from one side only: see how far the softest motions can really go."""
    extra, points = np.zeros((len(modes), 2, 2)), layout.position[layout.free]
    if layout.evidence.walls is None:
        return extra
    walls = barriers(points, False, Loss.EXACT, layout.evidence)
    for mode in np.moveaxis(modes, 2, 0):
        into = (walls.unit * mode).sum(axis=1)
        by_ranges = max(1 - tuning.WALL_STIFFNESS * walls.weight @ into**2, 0.0)
        pull = (walls.weight * walls.residual) @ into
        moved = barriers(
            points + _STRIDES[:, None, None] * mode, False, Loss.EXACT, layout.evidence
        )
        score = moved.score.sum(axis=1) - by_ranges * _STRIDES**2 / 2 - pull * _STRIDES
        weights = np.exp(score - score.max())
        moment = weights @ _STRIDES**2 / weights.sum()
        extra += max(moment - 1, 0.0) * mode[:, :, None] * mode[:, None]
    return extra
