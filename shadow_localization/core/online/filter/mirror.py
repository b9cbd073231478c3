"""The line through a robot's neighbours, whose two sides their ranges cannot tell apart."""

import math
from collections.abc import Sequence

import numpy as np

from shadow_localization.core.online.filter.mixture import ANGLE, POSITION, VELOCITY, Mixture
from shadow_localization.core.online.filter.update import Observation
from shadow_localization.core.types import Array


class Mirror:
    """The best line through two or more neighbours."""

    def __init__(self, links: Sequence[Observation]) -> None:
        centres = np.array([seen.centre for seen in links])
        self._middle = complex(centres.mean())
        self._bearing = float(np.angle(((centres - self._middle) ** 2).sum())) / 2
        self._centres = self._along_line(centres)

    def difference(self, mixture: Mixture) -> Array:
        """The most that a range differs between each component and its image."""
        places = self._places(mixture)
        return np.asarray(np.abs(self._ranges(places.conj()) - self._ranges(places)).max(axis=1))

    def touched(self, mixture: Mixture, sigma: float) -> Array:
        """Which components are so near the line that no range tells crossing from turning back."""
        places = self._places(mixture)
        ranges = self._ranges(places)
        change = np.abs(self._ranges(places.real) - ranges).max(axis=1) + self.difference(mixture)
        in_line = 4 * np.abs(self._centres.imag).max() ** 2 < sigma * ranges.min(axis=1)
        return np.asarray(in_line & (change < 2 * sigma))

    def reflect(self, mixture: Mixture, course: float | None = None) -> None:
        """Turn components into their images, with the heading if given the odometry's `course`."""
        cos, sin = math.cos(2 * self._bearing), math.sin(2 * self._bearing)
        flip, middle = np.eye(mixture.mean.shape[1]), (self._middle.real, self._middle.imag)
        flip[POSITION, POSITION] = flip[VELOCITY, VELOCITY] = (cos, sin), (sin, -cos)
        if course is not None:
            flip[ANGLE, ANGLE] = -1.0
            mixture.mean[:, ANGLE] -= 2 * (self._bearing - course)
        mixture.mean[:, POSITION] -= middle
        mixture.mean = mixture.mean @ flip
        mixture.mean[:, POSITION] += middle
        mixture.transform(flip[None])

    def _places(self, mixture: Mixture) -> Array:
        return self._along_line(mixture.mean[:, POSITION] @ (1, 1j))

    def _ranges(self, places: Array) -> Array:
        return np.asarray(np.abs(places[:, None] - self._centres))

    def _along_line(self, points: Array) -> Array:
        return np.asarray((points - self._middle) * np.exp(-1j * self._bearing))
