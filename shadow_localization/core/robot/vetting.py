"""Which of a robot's links may hide a gross error, judged before anyone is placed.

Four mutually linked robots have one range too many. Where their ranges fit into the plane, none
is far off. Where they do not, the blame falls on the links that no other foursome clears.
"""

from collections.abc import Hashable, Mapping
from itertools import combinations
from typing import NamedTuple

import numpy as np

from shadow_localization.core.planarity import bulge
from shadow_localization.core.radio import RadioModel
from shadow_localization.core.robot.surroundings import Surroundings
from shadow_localization.core.types import Array

#: With more neighbours than this, the fit itself has redundancy enough.
_MOST_NEIGHBOURS = 20
_GROSS = 4.0
#: How much rarer a gross error is that reads short.
_SHORT = 0.1


class Vetted(NamedTuple):
    """The largest error that a link can hide, and the variance that suspicion adds to it."""

    hidden: float
    suspicion: float


class Vetting:
    """Vets the links of a robot at rest, again whenever they or its neighbours' have changed."""

    def __init__(self, model: RadioModel) -> None:
        self._model = model
        self._shape: Hashable = None
        self._ranges = np.zeros(0)
        self._result: dict[str, Vetted] = {}

    def vet(self, view: Surroundings) -> Mapping[str, Vetted]:
        """The verdict on each link that is part of a foursome."""
        names = sorted(view.ranges)
        if not 3 <= len(names) <= _MOST_NEIGHBOURS:
            return {}
        edges = {(0, i): view.ranges[name].range for i, name in enumerate(names, 1)}
        for (i, a), (j, b) in combinations(enumerate(names, 1), 2):
            link = view.beacons[a].links.get(b)
            if link is not None and link.range >= 0:
                edges[i, j] = link.range
        shape, ranges = (*names, *edges), np.array(list(edges.values()))
        if shape != self._shape or np.abs(ranges - self._ranges).max() > self._model.noise:
            hidden, suspicion = self._judge(list(edges), ranges, len(names))
            self._shape, self._ranges = shape, ranges
            self._result = {n: Vetted(hidden[i], suspicion[i]) for i, n in enumerate(names)}
        return self._result

    def _judge(
        self, pairs: list[tuple[int, int]], ranges: Array, count: int
    ) -> tuple[list[float], list[float]]:
        index = np.full((count + 1, count + 1), -1)
        index[tuple(np.array(pairs).T)] = np.arange(len(pairs))
        b, c, d = np.array(list(combinations(range(1, count + 1), 3))).T
        links = np.stack([b - 1, c - 1, d - 1, index[b, c], index[b, d], index[c, d]], axis=1)
        links = links[(links >= 0).all(axis=1)]
        volume, slopes = bulge(ranges[links])
        scatter = self._model.noise * np.linalg.norm(slopes, axis=1) + 1e-100
        slopes = np.where(np.abs(slopes) * 1e9 > scatter[:, None], slopes, 1e-9 * scatter[:, None])
        fits = np.abs(volume) < _GROSS * scatter

        # A foursome that fits bounds the error of each of its links.
        hidden, suspicion = np.full(len(pairs), np.inf), np.zeros(len(pairs))
        errors = volume[:, None] / slopes
        bounds = np.abs(errors) + 2 * scatter[:, None] / np.abs(slopes)
        np.minimum.at(hidden, links[fits], bounds[fits])

        # One that does not shares the blame among the links that could hide such an error.
        links, errors, slopes, tail = links[~fits], errors[~fits], slopes[~fits], self._model.tail
        sizes = np.minimum(np.abs(errors), 100 * tail)
        blame = np.exp(-sizes / tail) / np.abs(slopes) * np.where(errors > 0, 1.0, _SHORT)
        blame *= np.where(sizes < hidden[links], 1.0, 0.02)
        for _ in range(2):
            # A link that explains many foursomes at once is the likelier culprit.
            blame /= blame.sum(axis=1, keepdims=True)
            blame *= np.bincount(links.ravel(), blame.ravel(), len(pairs))[links]
        blame /= blame.sum(axis=1, keepdims=True)
        np.maximum.at(suspicion, links, np.where(blame > 0.1, blame, 0) * sizes**2)
        return hidden.tolist(), np.minimum(suspicion, 9 * tail**2).tolist()
