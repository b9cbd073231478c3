"""Walls as a bound on a moving robot's belief."""

import math

import numpy as np

from shadow_localization.core.geometry.ellipses import cholesky
from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.ensemble import SKETCH_WIDTH
from shadow_localization.core.online.filter.mixture import POSITION, Mixture, X, Y
from shadow_localization.core.types import Array


def _sunflower(count: int) -> Array:
    """Evenly spread points with the mean and the covariance of a standard normal in the plane."""
    half = np.arange(count // 2)
    radii = np.sqrt(-2 * np.log((half + 0.5) / len(half)))
    points = radii * np.exp(1j * math.pi * (3 - math.sqrt(5)) * half)
    points = np.stack([points.real, points.imag], axis=1)
    points = np.concatenate([points, -points])
    return np.asarray(points @ np.linalg.inv(np.linalg.cholesky(points.T @ points / count)).T)


_POINTS = _sunflower(64)


def keep_out_of_walls(mixture: Mixture, walls: Walls) -> None:
    """Cut from each component what lies in a wall. The heading follows, by its correlation."""
    position, variances = mixture.mean[:, POSITION], mixture.variances
    rows = np.flatnonzero(
        walls.clearance(position) < 2 * np.sqrt(variances[:, X] + variances[:, Y])
    )
    if not len(rows):
        return
    root = cholesky(mixture.covariance[rows, POSITION, POSITION])
    points = position[rows, None] + _POINTS @ root.transpose(0, 2, 1)
    free = walls.clearance(points) > 0
    share = free.mean(axis=1)
    cut = share < 1 - tuning.WALL_TAILS
    mixture.log_weight[rows[cut]] += np.log(share[cut] + tuning.IN_WALL)
    if (partly := cut & (share > 0)).any():
        _truncate(mixture, rows[partly], root[partly], free[partly])


def _truncate(mixture: Mixture, rows: Array, root: Array, free: Array) -> None:
    """Give these components the moments of their `free` sample points."""
    weights = free / free.sum(axis=1, keepdims=True)
    shift = weights @ _POINTS
    spread = (_POINTS.T * weights[:, None]) @ _POINTS - shift[:, :, None] * shift[:, None]
    # Few points cannot show a spread finer than their spacing, and walls never widen a belief.
    values, axes = np.linalg.eigh(spread)
    # What a wall leaves has a long tail away from it, which a Gaussian cannot hold. Many slight
    # cuts in full would wear that tail away, so they are damped, as in expectation propagation.
    cut = 1 - free.mean(axis=1, keepdims=True)
    damping = np.minimum(tuning.WALL_DAMPING + 2 * (1 - tuning.WALL_DAMPING) * cut, 1.0)
    kept = 1 - (damping * (1 - np.clip(values, 0.1, 1.0)))[:, None]
    whitened = np.linalg.solve(root, mixture.errors[rows, POSITION])
    gain = whitened[:, :, SKETCH_WIDTH:].transpose(0, 2, 1)
    mixture.mean[rows] += (gain @ shift[:, :, None])[:, :, 0]
    gain, whitened = gain @ axes, axes.transpose(0, 2, 1) @ whitened
    mixture.sketch[rows] -= gain * (1 - np.sqrt(kept)) @ whitened[:, :, :SKETCH_WIDTH]
    mixture.covariance[rows] -= gain * (1 - kept) @ whitened[:, :, SKETCH_WIDTH:]
