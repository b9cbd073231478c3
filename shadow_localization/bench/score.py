"""The one scorer, for still and moving robots, for our methods and for the peers.

A sample is one robot at one moment; anchors are never counted. Any one figure can be won by
declaring nothing or by drawing wide ellipses, so `Score.figures` gives them together.
"""

import math
from array import array
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from shadow_localization.bench.markdown import share
from shadow_localization.core.model.estimate import CHI2_95, CHI2_999, FAR, Status
from shadow_localization.core.model.frame import Frame
from shadow_localization.core.types import Array, Point

_NOWHERE = (math.nan, math.nan)
_BANDS = (0.0, 0.6, 0.9, 0.99, 0.999, 1.0)


class _Outcome(NamedTuple):
    #: Whether it counts towards the share usable, and towards the share localized.
    settled: bool
    linked: bool
    localized: bool
    #: Localized or bounded.
    bounded: bool
    wrong: bool
    #: Metres from the truth; NaN without a position or a truth.
    error: float
    best_fit_error: float
    mahalanobis2: float
    #: What a pose, or an ambiguous robot's likeliest option, claims; else NaN.
    probability: float


class Score:
    """Shares and errors, NaN where no sample counts. `sum(scores, Score())` pools scores."""

    def __init__(self, samples: Iterable[float] = ()) -> None:
        self._table = np.array(samples, dtype=float).reshape(-1, len(_Outcome._fields))
        settled, linked, localized, bounded, wrong = self._table.T[:5].astype(bool)
        error, best_fit_error, mahalanobis2, probability = self._table.T[5:]
        poses, regions = localized & ~np.isnan(error), bounded & ~np.isnan(error)
        self._claims = np.c_[probability, ~wrong][~np.isnan(probability + error)]

        #: How many samples there are, how many are `localized`, and how many of those not wrong.
        self.robots = len(error)
        self.declared = int(localized.sum())
        self.right = int((localized & ~wrong).sum())
        #: Of the settled samples, the share `localized` and within 1 m of the truth.
        self.usable = _of(np.mean, (localized & (error <= FAR))[settled])
        #: Of the samples with enough links, the share `localized`.
        self.localized = _of(np.mean, localized[linked])
        #: Of the poses, the share over 1 m off, and the share also outside their 99.9% ellipse.
        self.far = _of(np.mean, error[poses] > FAR)
        self.wrong = _of(np.mean, wrong[poses])
        #: Metres, of the poses, and of the least-squares fit that starts at their truth.
        self.median_error = _of(np.median, error[poses])
        self.worst_error = _of(np.max, error[poses])
        self.best_fit_error = _of(np.median, best_fit_error[poses])
        #: The honesty of the poses' ellipses: 0.95 and 1.39 when they are exact.
        self.inside_95 = _of(np.mean, mahalanobis2[poses] <= CHI2_95)
        self.median_mahalanobis2 = _of(np.median, mahalanobis2[poses])
        #: The share `localized` or `bounded`; their error, and the share in their 99.9% ellipse.
        self.bounded = _of(np.mean, bounded)
        self.bounded_median_error = _of(np.median, error[regions])
        self.inside_999 = _of(np.mean, mahalanobis2[regions] <= CHI2_999)

    def __add__(self, other: "Score") -> "Score":
        return Score(np.append(self._table, other._table))

    def __repr__(self) -> str:
        return ", ".join(f"{name} {value}" for name, value in self.figures().items())

    def figures(self) -> dict[str, str]:
        """The columns of every benchmark's table."""
        return {
            "Usable": share(self.usable, 1),
            "Far": share(self.far, 1, 2),
            "Wrong": share(self.wrong, 1, 2),
            "Median (m)": _number(self.median_error, 3),
            "Worst (m)": _number(self.worst_error, 2),
            "In 95% ellipse": share(self.inside_95, 1),
            "Median d²": _number(self.median_mahalanobis2, 2),
        }

    def reliability(self) -> list[dict[str, str]]:
        """For each band of `probability`, its mean beside the share that is not wrong."""
        rows = []
        for low, high in pairwise(_BANDS):
            within = self._claims[(low < self._claims[:, 0]) & (self._claims[:, 0] <= high)]
            if len(within):
                claimed, observed = within.mean(axis=0)
                rows.append(
                    {
                        "Probability": f"{low:g} to {high:g}",
                        "Robots": str(len(within)),
                        "Claimed": share(claimed, 1, 2),
                        "Observed": share(observed, 1, 2),
                    }
                )
        return rows


class Scorer:
    """Collects frames as they come. Errors count only where a frame holds the truth."""

    def __init__(self, min_links: int = 0, settled: float = -math.inf) -> None:
        self._min_links, self._settled = min_links, settled
        self._samples = array("d")

    def add(self, frame: Frame, best_fit: Mapping[str, Point] | None = None) -> None:
        """Count every robot of one frame."""
        links = Counter(id for link in frame.links for id in link)
        for id, estimate in frame.estimates.items():
            if estimate.status is not Status.ANCHOR:
                truth = frame.truth.get(id, _NOWHERE)
                ambiguous = estimate.status is Status.AMBIGUOUS
                claim = replace(estimate, status=Status.LOCALIZED) if ambiguous else estimate
                sample = _Outcome(
                    settled=frame.time >= self._settled and id in frame.truth,
                    linked=links[id] >= self._min_links,
                    localized=estimate.status is Status.LOCALIZED,
                    bounded=estimate.status in (Status.LOCALIZED, Status.BOUNDED),
                    wrong=claim.is_wrong(truth),
                    error=math.dist(estimate.position or _NOWHERE, truth),
                    best_fit_error=math.dist((best_fit or {}).get(id, _NOWHERE), truth),
                    mahalanobis2=estimate.mahalanobis2(truth),
                    probability=claim.probability if claim.placed else math.nan,
                )
                self._samples.extend(sample)

    def score(self) -> Score:
        """The score so far."""
        return Score(self._samples)


def score_frames(
    frames: Iterable[Frame],
    *,
    after: float = -math.inf,
    settled: float = -math.inf,
    min_links: int = 0,
) -> Score:
    """Score the frames from the time `after` on, and the share usable from `settled` on."""
    scorer = Scorer(min_links, settled)
    for frame in frames:
        if frame.time >= after:
            scorer.add(frame)
    return scorer.score()


def _of(statistic: Callable[[Array], float], values: Array) -> float:
    return float(statistic(values)) if len(values) else math.nan


def _number(value: float, digits: int) -> str:
    return "-" if math.isnan(value) else f"{value:.{digits}f}"
