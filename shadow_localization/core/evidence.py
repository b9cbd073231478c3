"""The one evidence model: how likely a range, a link, a silence or a place is.

Every method returns natural logarithms and broadcasts over leading axes. Points are (..., 2).
`spread` is the standard deviation of the positions involved, relative to each other.
"""

import math

import numpy as np
from scipy.special import ndtr

from shadow_localization.core.radio import RadioModel
from shadow_localization.core.types import Array
from shadow_localization.core.walls import Walls

_IMPOSSIBLE = 1e-12
_IN_WALL = 1e-4
_LONG_SHARE = 0.9


class Evidence:
    """Likelihoods under a radio model and, optionally, a map."""

    def __init__(self, model: RadioModel, walls: Walls | None = None) -> None:
        self.model = model
        self.walls = walls

    def range(self, residual: Array, variance: Array | float) -> Array:
        """Density of measured minus true distance: a Gaussian and a mostly positive tail."""
        return np.asarray(np.logaddexp(*self._range_parts(residual, variance)))

    def inlier(self, residual: Array, variance: Array | float) -> Array:
        """The chance (not its logarithm) that a residual is ordinary noise."""
        core, tail = self._range_parts(residual, variance)
        return np.asarray(np.exp(core - np.logaddexp(core, tail)))

    def silence(self, points: Array, witnesses: Array, spread: Array | float) -> Array:
        """Chance that a robot at each point has no link to a live, asked witness."""
        points, witnesses = np.broadcast_arrays(points, witnesses)
        heard = self.reach(np.linalg.norm(points - witnesses, axis=-1), spread)
        if self.walls is not None:
            near = heard > 1e-3
            spreads = np.broadcast_to(spread, near.shape)[near]
            passage = np.ones(near.shape)
            passage[near] = self._passage(self.walls, points[near], witnesses[near], spreads)
            heard = heard * passage
        return np.asarray(np.log(np.maximum(1 - (1 - self.model.miss) * heard, _IMPOSSIBLE)))

    def link(self, points: Array, peers: Array, spread: Array | float) -> Array:
        """Chance of a measured link given the walls, relative to clear sight."""
        if self.walls is None:
            return np.zeros(np.broadcast_shapes(points.shape, peers.shape)[:-1])
        passage = self._passage(self.walls, points, peers, spread)
        return np.asarray(np.log(np.maximum(passage, _IMPOSSIBLE)))

    def place(self, points: Array, spread: Array | float) -> Array:
        """Chance that a robot stands at each point, relative to free space."""
        if self.walls is None:
            return np.zeros(points.shape[:-1])
        free = ndtr(self.walls.clearance(points) / np.hypot(spread, self.walls.resolution / 2))
        return np.asarray(np.log(free + _IN_WALL))

    def reach(self, distance: Array, spread: Array | float = 0.0) -> Array:
        """The link curve (not its logarithm): 1 within the radius, falling to 0 beyond it."""
        fade = self.model.fade
        width = np.maximum(np.hypot(spread, fade / 2), self.model.noise * 1e-3)
        return np.asarray(ndtr((self.model.radius + fade - distance) / width))

    def _passage(self, walls: Walls, start: Array, end: Array, spread: Array | float) -> Array:
        clear = ndtr(walls.sight(start, end) / np.hypot(spread, walls.resolution / 4))
        return np.asarray(clear + (1 - clear) * self.model.through_wall)

    def _range_parts(self, residual: Array, variance: Array | float) -> tuple[Array, Array]:
        share = min(max(self.model.outliers, _IMPOSSIBLE), 0.5)
        tail = max(self.model.tail, 3 * self.model.noise)
        core = math.log1p(-share) - 0.5 * (residual**2 / variance + np.log(2 * np.pi * variance))
        side = np.where(residual > 0, math.log(_LONG_SHARE), math.log(1 - _LONG_SHARE))
        return core, math.log(share / tail) + side - np.abs(residual) / tail
