"""Points in one line. Ranges to them cannot tell its two sides apart."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shadow_localization.core.types import Array


class Hinge(NamedTuple):
    """A line, over which whatever hangs on its points can be flipped."""

    centre: Array
    normal: Array

    def offsets(self, points: Array) -> Array:
        """The signed distance of points (n, 2) from the line."""
        return np.asarray((points - self.centre) @ self.normal)

    def flipped(self, points: Array) -> Array:
        """The mirror images of points (n, 2)."""
        return np.asarray(points - 2 * np.outer(self.offsets(points), self.normal))


def hinges(points: Array, sets: Array, width: float) -> Iterator[tuple[int, Hinge]]:
    """Each set whose points are within `width` of one line, as a root sum of squares, and the line.

    `sets` numbers the set of each point (n, 2). A set needs two points.
    """
    counts = np.bincount(sets)
    centres, scatter = np.zeros((len(counts), 2)), np.zeros((len(counts), 2, 2))
    np.add.at(centres, sets, points / counts[sets, None])
    points = points - centres[sets]
    np.add.at(scatter, sets, points[:, :, None] * points[:, None])
    values, axes = np.linalg.eigh(scatter)
    for number in np.flatnonzero((counts >= 2) & (values[:, 0] <= width**2)).tolist():
        yield number, Hinge(centres[number], axes[number, :, 0])
