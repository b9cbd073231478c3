"""The one evidence model: how likely a range, a link, a silence or a place is.

Every method returns natural logarithms and broadcasts over leading axes. Points are (..., 2).
`spread` is the standard deviation of the positions involved, relative to each other.
"""

import math

import numpy as np

from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.shadow_edges import IMPOSSIBLE, in_disk, normal, unheard
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.types import Array, lengths

_SHIFTS = np.array([(0.0, 0.0), (1.0, 0.0), (-1.0, 0.0), (0.0, 1.0), (0.0, -1.0)])[:, None]


class Evidence:
    """Likelihoods under a radio model and, optionally, a map."""

    def __init__(self, model: RadioModel, walls: Walls | None = None) -> None:
        self.model = model
        self.walls = walls
        #: The distance beyond which a silence says nothing.
        self.max_range = model.radius + 2.5 * model.fade + 3 * model.noise

    def range(self, residual: Array, variance: Array | float) -> Array:
        """Density of measured minus true distance: a Gaussian and a mostly positive tail."""
        return np.asarray(np.log(np.add(*self.densities(residual, variance))))

    def inlier(self, residual: Array, variance: Array | float) -> Array:
        """The chance (not its logarithm) that a residual is ordinary noise."""
        ordinary, gross = self.densities(residual, variance)
        return np.asarray(ordinary / (ordinary + gross))

    def densities(self, residual: Array, variance: Array | float) -> tuple[Array, Array]:
        """The two terms (not their logarithms) of `range`: ordinary noise, and a gross error."""
        share = min(max(self.model.outliers, IMPOSSIBLE), 0.5)
        peak = (1 - share) / math.sqrt(math.tau) / np.sqrt(variance)
        ordinary = peak * np.exp(np.maximum(-0.5 * residual**2 / variance, -600.0))
        return ordinary, share * self._gross(residual, variance)

    def gross(self, residual: Array, variance: Array | float) -> Array:
        """Density of a residual that is known to be gross: mostly positive, of mean `tail`."""
        return np.asarray(np.log(self._gross(residual, variance)))

    def silence(
        self,
        points: Array,
        witnesses: Array,
        spread: Array | float,
        drift: Array | float | None = None,
        rise: Array | float = 0.0,
    ) -> Array:
        """Chance that a robot at each point has no link to a live, asked witness.

        `drift` is the standard deviation relative to the map, where that differs from `spread`,
        and `rise` the difference in height. A line of sight in doubt counts as blocked.
        """
        return self.unheard(self.audible(points, witnesses, spread, drift, rise))

    def audible(
        self,
        points: Array,
        witnesses: Array,
        spread: Array | float,
        drift: Array | float | None = None,
        rise: Array | float = 0.0,
    ) -> Array:
        """The chance (not its logarithm) of being in reach and sight; arguments as in `silence`."""
        points, witnesses = np.broadcast_arrays(points, witnesses)
        heard = self.reach(np.hypot(lengths(points - witnesses), rise), spread)
        if self.walls is not None:
            near = heard > 1e-3
            doubt = np.broadcast_to(spread if drift is None else drift, near.shape)[near]
            heard[near] *= self.passage(points[near], witnesses[near], doubt)
        return heard

    def unheard(self, heard: Array) -> Array:
        """Chance of silence, given the chance (not its logarithm) of being in reach and sight."""
        return unheard(self.model, heard)

    def passage(self, points: Array, witnesses: Array, drift: Array | float) -> Array:
        """The chance (not its logarithm) that walls let a link through; in doubt they do not.

        A line that passes near a wall is shifted by the drift, to wherever both ends can stand.
        """
        points, witnesses = np.broadcast_arrays(points, witnesses)
        clear = np.ones(points.shape[:-1])
        if self.walls is None:
            return clear
        doubt = np.broadcast_to(
            tuning.SIGHT_SHIFT * np.hypot(drift, self.walls.resolution / 2), clear.shape
        )
        margin = self.walls.sight(points, witnesses)
        clear[margin < 0] = 0.0
        near = np.abs(margin) < doubt
        shifts = doubt[near, None] * _SHIFTS
        start, end = points[near] + shifts, witnesses[near] + shifts
        possible = (self.walls.clearance(start) > 0) & (self.walls.clearance(end) > 0)
        open_ = possible.copy()
        open_[possible] = ~self.walls.blocked(start[possible], end[possible])
        clear[near] = (open_.sum(axis=0) / np.maximum(possible.sum(axis=0), 1)) ** 2
        return np.asarray(clear + (1 - clear) * self.model.through_wall)

    def link(self, points: Array, peers: Array, spread: Array | float) -> Array:
        """Chance of a measured link given the walls, relative to clear sight.

        A blocked link is excused as far as moving it within `spread` clears it.
        """
        points, peers = np.broadcast_arrays(points, peers)
        passage = np.ones(points.shape[:-1])
        if self.walls is not None:
            blocked = self.walls.blocked(points, peers)
            doubt = np.hypot(np.broadcast_to(spread, passage.shape), self.walls.resolution / 2)
            clear = _cleared(self.walls, points[blocked], peers[blocked], doubt[blocked])
            passage[blocked] = clear + (1 - clear) * self.model.through_wall
        return np.asarray(np.log(np.maximum(passage, IMPOSSIBLE)))

    def place(self, points: Array, spread: Array | float) -> Array:
        """Chance that a robot stands at each point, relative to free space."""
        if self.walls is None:
            return np.zeros(points.shape[:-1])
        free = normal(self.walls.clearance(points) / np.hypot(spread, self.walls.resolution / 2))
        return np.asarray(np.log(free + tuning.IN_WALL))

    def reach(self, distance: Array, spread: Array | float = 0.0) -> Array:
        """The link curve (not its logarithm): 1 within the radius, falling to 0 beyond it."""
        return in_disk(self.model, distance, spread)

    def _gross(self, residual: Array, variance: Array | float) -> Array:
        tail = np.sqrt(self.model.tail**2 + 9 * variance)
        side = 0.5 + (tuning.LONG_SHARE - 0.5) * residual / np.sqrt(residual**2 + variance)
        # A Lomax tail: past a few metres, one gross error is much like another.
        return np.asarray(1.5 * side / tail / ((1 + np.abs(residual) / (2 * tail)) ** 2) ** 2)


def _cleared(walls: Walls, start: Array, end: Array, doubt: Array) -> Array:
    """The chance that blocked segments (n, 2) are clear after all, being `doubt` out of place."""
    span = end - start
    length = np.maximum(lengths(span)[:, None], 1e-12)
    chance = np.zeros(len(start))
    left = np.arange(len(start))
    for deviations, weight in tuning.CLEARED:
        share = deviations * doubt[left, None] / length[left]
        trim = np.minimum(share, 0.5) * span[left]
        shift = share * span[left, ::-1] * (-1.0, 1.0) * np.array([1.0, 0.0, -1.0])[:, None, None]
        clear = ~walls.blocked(start[left] + trim + shift, end[left] - trim + shift).all(axis=0)
        chance[left[clear]] = weight
        left = left[~clear]
    return chance
