"""How well a swarm was localized over time."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from shadow_localization.core.estimate import CHI2_95, CHI2_999, Status
from shadow_localization.core.frame import Frame
from shadow_localization.core.types import Array


@dataclass(frozen=True)
class TrackScore:
    """Shares and errors over every robot but the anchors, at every moment; NaN where none count."""

    #: Share of the time `localized`, among robots with enough links.
    localized: float
    #: Of the `localized` poses: their errors, the share wrong and the share in their 95% ellipse.
    median_error: float
    worst_error: float
    wrong: float
    inside_95: float
    #: Share of the time `localized` or `bounded`; of those, the error and the 99.9% coverage.
    bounded: float
    bounded_median_error: float
    inside_999: float


def score_frames(frames: Iterable[Frame], *, after: float = 0.0, min_links: int = 0) -> TrackScore:
    """Compare frames with their truth, from the time `after` on."""
    rows = []
    for frame in frames:
        if frame.time < after:
            continue
        links = Counter(id for link in frame.links for id in link)
        for id, truth in frame.truth.items():
            estimate = frame.estimates[id]
            if estimate.status is not Status.ANCHOR:
                rows.append(
                    (
                        links[id] >= min_links,
                        estimate.status is Status.LOCALIZED,
                        estimate.status in (Status.LOCALIZED, Status.BOUNDED),
                        estimate.is_wrong(truth),
                        math.dist(estimate.position or (math.nan, math.nan), truth),
                        estimate.mahalanobis2(truth),
                    )
                )
    table = np.reshape(rows, (-1, 6)).T
    (linked, localized, bounded, wrong), (error, spread) = table[:4].astype(bool), table[4:]
    return TrackScore(
        localized=_of(np.mean, localized[linked]),
        median_error=_of(np.median, error[localized]),
        worst_error=_of(np.max, error[localized]),
        wrong=_of(np.mean, wrong[localized]),
        inside_95=_of(np.mean, spread[localized] <= CHI2_95),
        bounded=_of(np.mean, bounded),
        bounded_median_error=_of(np.median, error[bounded]),
        inside_999=_of(np.mean, spread[bounded] <= CHI2_999),
    )


def _of(statistic: Callable[[Array], float], values: Array) -> float:
    return float(statistic(values)) if len(values) else math.nan
