"""Faults that many ranges share, weighed against each other by Bayesian model comparison.

Each explanation (sound radios, more noise than stated, a bias, a scale, a wrong height, two
exchanged anchors, a moved or a hidden one) is scored on the `Checks` that need no robot to be
placed.
"""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.checks import Checks, Trial
from shadow_localization.core.inference.links import horizontal
from shadow_localization.core.model.estimate import FAR
from shadow_localization.core.model.finding import Fault
from shadow_localization.core.types import Array

#: The anchors that misfit most are tried for being moved or exchanged, and for being hidden.
_MOST_SUSPECTS, _MOST_HIDDEN = 8, 3
UNANCHORED = "the ranges contradict the anchors' coordinates"
_GRID = np.arange(-6.0, 7.0)


class Cause(NamedTuple):
    """One explanation: the size that fits best, and how well it does."""

    fault: Fault | None
    trial: Trial
    #: The log of its prior times the likelihood.
    score: float
    #: Where it puts the robots that hear three anchors, (n, 2).
    places: Array
    #: For a fault with a size, the trials one standard deviation to either side.
    around: tuple[Trial, ...] = ()

    @property
    def anchors(self) -> tuple[int, ...]:
        """The anchors that it blames."""
        return self.trial.exchanged or self.trial.moved or self.trial.hidden


@dataclass(frozen=True)
class Diagnosis:
    """What the checks make of the faults. The default is a sound network."""

    #: The causes to name: each fault, the anchors that it concerns, and its size.
    named: tuple[tuple[Fault, tuple[int, ...], float], ...] = ()
    #: The anchors that are not where they are said to be.
    misplaced: frozenset[int] = frozenset()
    #: For other anchors, the chance that a fault left undecided misplaces what rests on them.
    risks: Mapping[int, float] = field(default_factory=dict)
    #: Weighted trials that stand for the error common to all ranges; none if there is no such.
    corrections: tuple[tuple[float, Trial], ...] = ()
    #: Every explanation with its probability, the likeliest first; none if the checks passed.
    causes: tuple[tuple[float, Cause], ...] = ()

    def corrected(
        self, slants: Array, rises: Array, lifted: Array, noise: float
    ) -> tuple[Array, Array]:
        """Horizontal ranges without the common error, and the variance that its doubt adds.

        `lifted` is how each rise changes with the robots' height: 1, -1 or 0.
        """
        weights = np.array([weight for weight, _ in self.corrections])
        ranges = np.array(
            [
                horizontal(trial.corrected(slants), rises + trial.lift * lifted, noise)[0]
                for _, trial in self.corrections
            ]
        )
        mean = weights @ ranges
        return mean, tuning.SHARED_ERROR * (weights @ (ranges - mean) ** 2)


def diagnose(checks: Checks) -> Diagnosis:
    """Weigh the explanations, if the checks fail by more than noise allows."""
    if checks.passed:
        return Diagnosis()
    causes = [*_discrete(checks), *_common(checks), *_hidden(checks)]
    scores = np.array([cause.score for cause in causes]) + _sharpness(checks, causes)
    weights = np.exp(scores - scores.max())
    weighed = sorted(
        zip((weights / weights.sum()).tolist(), causes, strict=True), key=lambda pair: -pair[0]
    )
    return replace(_conclusion(checks, causes[0], weighed), causes=tuple(weighed))


_UNCLEAR = (Fault.CONTRADICTED, (), 0.0)
_Weighed = list[tuple[float, Cause]]


def _sharpness(checks: Checks, causes: list[Cause]) -> Array:
    """What each cause gains from the chance that the radios are better than stated.

    Then one that fits closely is likelier than one that merely fits within the stated noise.
    """
    trials = [
        c.trial._replace(noise=c.trial.noise * level)
        for level in tuning.NOISE_LEVELS
        for c in causes
    ]
    scores = checks.score(trials)[0].reshape(len(tuning.NOISE_LEVELS), -1)
    # Less noise leaves a fault's size less room, too.
    scores += np.log(tuning.NOISE_LEVELS)[:, None] * [bool(cause.around) for cause in causes]
    gains = np.logaddexp.reduce(scores - scores[0], axis=0)
    return np.asarray(gains * [cause.trial.noise == 1 for cause in causes])


def _conclusion(checks: Checks, sound: Cause, weighed: _Weighed) -> Diagnosis:
    common = [(weight, cause) for weight, cause in weighed if cause.around and not cause.anchors]
    exchanges = [(weight, cause) for weight, cause in weighed if cause.fault is Fault.EXCHANGED]
    if sum(weight for weight, _ in common) > 0.5:
        return _corrected(checks, common, weighed)
    if (total := sum(weight for weight, _ in exchanges)) > 0.5:
        least = total * tuning.NAMED_PAIR
        likely = [(Fault.EXCHANGED, c.anchors, 0.0) for w, c in exchanges if w > least]
        blamed = frozenset(
            a for weight, cause in exchanges if weight > tuning.SUSPECTED for a in cause.anchors
        )
        return Diagnosis((*likely, *[_UNCLEAR] * (total < tuning.LIKELY_FAULT)), blamed)
    best = weighed[0][1]
    total = sum(weight for weight, cause in weighed if cause.anchors == best.anchors)
    if best.fault is Fault.MISPLACED and total > 0.5 and checks.uses(best.anchors[0]) > 1:
        errors = checks.misfits(best.anchors[0], best.places)
        named = Fault.MISPLACED, best.anchors, float(errors.max())
        # Where a good part of its ranges fit, the anchor stands, and the others are gross.
        small = np.quantile(errors, tuning.STANDING_ANCHOR)
        if small > tuning.NAMED_LINK / 2 * checks.evidence.model.noise:
            unclear = [_UNCLEAR] * (total < tuning.LIKELY_FAULT)
            return Diagnosis((named, *unclear), frozenset(best.anchors))
    risks = _risks(checks, sound, weighed)
    doubtful = max(risks.values(), default=0) > tuning.UNCLEAR_RISK
    return Diagnosis((_UNCLEAR,) * doubtful, risks=risks)


def _corrected(checks: Checks, common: _Weighed, weighed: _Weighed) -> Diagnosis:
    """The diagnosis of an error in all ranges. Bias, scale and height can be hard to tell apart."""
    total = sum(weight for weight, _ in common)
    corrections = [(w / 2, trial) for w, cause in common for trial in cause.around]
    risks = _risks(checks, common[0][1], weighed)
    named = [
        (cause.fault, (), checks.amount(cause.trial))
        for weight, cause in common
        if cause.fault and weight > common[0][0] * tuning.NAMED_RIVAL
    ]
    return Diagnosis(
        (*named, *[_UNCLEAR] * (total < tuning.LIKELY_FAULT)),
        risks=risks,
        corrections=(*corrections, (max(1 - total, 0.0), Trial())),
    )


def _risks(checks: Checks, adopted: Cause, weighed: _Weighed) -> dict[int, float]:
    """For each anchor, the weight of the explanations that blame it and move its robots."""
    risks: dict[int, float] = {}
    model, (radii, sigmas) = checks.evidence.model, tuning.DISPLACED
    for weight, cause in weighed:
        if cause.fault is None and adopted.fault is None:
            continue
        blamed = (adopted.fault is None and cause.anchors) or checks.anchors
        # Most of them, since a single robot may merely change to its mirror position.
        apart = np.linalg.norm(cause.places - adopted.places, axis=1)[checks.hearing(blamed)]
        near = max(min(radii * model.radius, FAR), sigmas * model.noise * cause.trial.noise)
        if np.median(apart) > near if len(apart) else cause.trial.exchanged:
            for anchor in blamed:
                risks[anchor] = risks.get(anchor, 0.0) + weight
    return risks


def _discrete(checks: Checks) -> Iterator[Cause]:
    """Sound radios first, then ever noisier ones, and faults of single anchors."""
    model, suspects = checks.evidence.model, checks.suspects[:_MOST_SUSPECTS]
    levels = range(1, math.ceil(math.log(max(model.radius / 10 / model.noise, 3), 3)) + 1)
    pairs = list(combinations(sorted(suspects), 2))
    tried: list[tuple[Fault | None, Trial, float]] = [(None, Trial(), 1.0)]
    tried += [(None, Trial(noise=3.0**level), tuning.NOISY) for level in levels]
    tried += [
        (Fault.EXCHANGED, Trial(exchanged=pair), tuning.EXCHANGED / len(pairs)) for pair in pairs
    ]
    moved = [anchor for anchor in suspects if not checks.is_confirmed(anchor)]
    tried += [(Fault.MISPLACED, Trial(moved=(a,)), tuning.MOVED / len(suspects)) for a in moved]
    scores, places = checks.score([trial for _, trial, _ in tried])
    for (fault, trial, prior), score, place in zip(tried, scores, places, strict=True):
        yield Cause(fault, trial, score + math.log(prior), place)


def _common(checks: Checks) -> Iterator[Cause]:
    """A bias and, where anchors can show them, a scale and a height. Sizes are in metres."""
    length, gap = checks.typical_range, checks.gap
    reach = min(length / 2, tuning.LARGEST_BIAS * checks.evidence.model.radius)
    yield _sized(
        checks, Fault.BIAS, lambda b: Trial(bias=b), (-reach, reach), tuning.BIAS, tuning.USUAL_BIAS
    )
    if checks.suspects:
        most = tuning.LARGEST_SCALE * length
        bounds, usual = (-most, most), tuning.USUAL_SCALE * length
        yield _sized(
            checks, Fault.SCALE, lambda b: Trial(scale=b / length), bounds, tuning.SCALE, usual
        )
    if checks.robots:
        # Ranges cannot tell above from below: the robots stay on their side of the anchors.
        bounds = (-tuning.CEILING, gap) if gap >= 0 else (gap, tuning.CEILING)
        prior = tuning.HEIGHT if gap else tuning.HEIGHT / tuning.LEVEL
        yield _sized(
            checks, Fault.HEIGHT, lambda b: Trial(lift=b), bounds, prior, tuning.CEILING / 2
        )


def _hidden(checks: Checks) -> Iterator[Cause]:
    """One anchor's ranges are all off: it is behind something, or its delay is set wrongly."""
    reach, usual = checks.typical_range / 2, checks.evidence.model.tail
    for anchor in checks.suspects[:_MOST_HIDDEN]:
        if not checks.is_confirmed(anchor):
            trial, prior = partial(_off_by, anchor), (tuning.HIDDEN, usual, tuning.LONG_SHARE)
            yield _sized(checks, Fault.MISPLACED, trial, (-reach, reach), *prior)


def _off_by(anchor: int, excess: float) -> Trial:
    return Trial(hidden=(anchor,), excess=excess)


def _sized(
    checks: Checks,
    fault: Fault,
    trial: Callable[[float], Trial],
    bounds: tuple[float, float],
    prior: float,
    usual: float,
    positive: float = 0.5,
) -> Cause:
    """Integrate over a fault's size, on a grid that closes in on the best.

    The size has a Cauchy prior of the scale `usual`, with the share `positive` above 0.
    """
    noise = checks.evidence.model.noise
    centre, step = sum(bounds) / 2, (bounds[1] - bounds[0]) / (len(_GRID) - 1)
    while True:
        sizes = np.unique(np.clip(centre + step * _GRID, *bounds))
        blurred = max(step / (3 * noise), 1.0)
        scores, places = checks.score([trial(s)._replace(noise=blurred) for s in sizes.tolist()])
        sides = 2 * np.where(sizes > 0, positive, 1 - positive)
        scores += np.log(sides * prior * step * usual / (math.pi * (usual**2 + sizes**2)))
        weights, best = np.exp(scores - scores.max()), int(scores.argmax())
        centre = float(sizes[best])
        if blurred == 1 and (weights.sum() > 2 or step < noise / 30):
            break
        step /= 3
    mean = float(weights @ sizes / weights.sum())
    spread = math.sqrt(weights @ (sizes - mean) ** 2 / weights.sum())
    score, around = scores[best] + math.log(weights.sum()), (mean - spread, mean + spread)
    return Cause(fault, trial(mean), score, places[best], tuple(map(trial, around)))
