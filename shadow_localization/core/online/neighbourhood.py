"""A robot's placed neighbours, those of them that it may build on, and its fit against them."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from shadow_localization.core.geometry.ellipses import along
from shadow_localization.core.inference.ensemble import deformation
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.fit import Fit, fit
from shadow_localization.core.inference.posterior import inherited
from shadow_localization.core.online.surroundings import Surroundings
from shadow_localization.core.online.wire.beacon import Place
from shadow_localization.core.types import Array, lengths


@dataclass
class Neighbourhood:
    """`safe` holds the places that the robot `name` may build on. Arrays follow `neighbours`."""

    name: str
    view: Surroundings
    safe: Mapping[str, Place]
    evidence: Evidence

    def __post_init__(self) -> None:
        view = self.view
        self.neighbours = sorted(name for name in view.ranges if name in view.places)
        self.parents = [name for name in self.neighbours if name in self.safe]

    @cached_property
    def is_parent(self) -> Array:
        """Which placed neighbours it may build on."""
        return np.array([name in self.safe for name in self.neighbours], dtype=bool)

    @cached_property
    def centres(self) -> Array:
        """The neighbours' positions."""
        return np.array([self.view.places[name].position for name in self.neighbours])

    @cached_property
    def sketches(self) -> Array:
        """The neighbours' error sketches, (n, 2, width)."""
        return np.array([self.view.beacons[name].sketch for name in self.neighbours])

    @cached_property
    def ranges(self) -> tuple[Array, Array]:
        """The ranges, and their variances were the neighbours exact."""
        ranges, passing, _ = np.array([self.view.ranges[name] for name in self.neighbours]).T
        return ranges, passing + self.evidence.model.noise**2

    def directions(self, position: Array) -> Array:
        """Unit vectors from the neighbours to a position."""
        offsets = position - self.centres
        return np.asarray(offsets / np.maximum(lengths(offsets), 1e-12)[:, None])

    def fit(self, start: Array, slack: Array, steps: int) -> Fit:
        """Fit the robot to all its placed neighbours. `slack` is what each range may be off by."""
        ranges, variances = self.ranges
        variances = variances + along(self._deformation(), self.directions(start))
        circles = self.centres[None], ranges[None], variances[None]
        return fit(start[None], *circles, self.evidence, steps, slack=slack)

    def split(self, found: Fit) -> tuple[frozenset[str], frozenset[str]]:
        """The parents that agree with a fit, and the neighbours that contradict it."""
        inliers = zip(self.neighbours, found.inliers[0].tolist(), strict=True)
        disputed = frozenset(name for name, inlier in inliers if inlier <= 0.5)
        return frozenset(self.parents) - disputed, disputed

    def risk(self, names: Iterable[str]) -> float:
        """The risk that a pose inherits from those of these neighbours that it may build on."""
        return inherited(self.safe[name].risk for name in names if name in self.safe)

    def is_silent(self, name: str) -> bool:
        """Whether the robot has asked that radio, and does not hear it."""
        return name not in self.view.heard and self.view.asked(name)

    def _deformation(self) -> Array:
        """The covariance of each neighbour's error, less the shift and turn that they all share."""
        local = [self.view.places[name].local for name in self.neighbours]
        weights = np.array([1 / (var_x + var_y + 1e-30) for var_x, _, var_y in local])
        weights = np.minimum(weights, sorted(weights)[len(weights) // 2])
        errors = deformation(self.centres, self.sketches, weights / weights.sum())
        return np.asarray(errors @ errors.swapaxes(1, 2))
