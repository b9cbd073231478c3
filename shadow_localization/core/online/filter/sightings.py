"""Shadow edges over time: whom a moving robot hears, and whom it does not."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.online.filter.mixture import POSITION, Mixture, X, Y
from shadow_localization.core.online.wire.beacon import Place
from shadow_localization.core.types import Array

_MOST_SIGHTINGS = 48


class Around(NamedTuple):
    """The placed robots that a robot does not hear, those that it does, and its own speed."""

    silent: Mapping[str, Place]
    heard: Mapping[str, Place]
    speed: float


def sightings(mixture: Mixture, around: Around, evidence: Evidence) -> Array:
    """Note these robots' silences and lines of sight. Returns what that adds to each log weight.

    A link that is missing, or passes a wall, does so for good. So each robot counts once, at
    the moment that was hardest to explain.
    """
    position, variances = mixture.mean[:, None, POSITION], mixture.variances
    own = (variances[:, X] + variances[:, Y])[:, None]
    silent, heard, speed = around
    keys, scores = [], []
    for places, is_silent in ((silent, True), (heard if evidence.walls else {}, False)):
        if not places:
            continue
        others = np.array([place.position for place in places.values()])
        spread = np.sqrt(own + [p.local[0] + p.local[2] for p in places.values()])
        if is_silent:
            lag = tuning.LINK_LAG * (speed + np.array([place.speed for place in places.values()]))
            scores.append(evidence.silence(position, others, np.hypot(spread, lag)))
        else:
            scores.append(evidence.link(position, others, spread))
        keys += [(name, is_silent) for name in places]
    if not keys:
        return np.zeros(len(mixture))
    old = [i for i, key in enumerate(mixture.sightings) if key not in keys][-_MOST_SIGHTINGS:]
    before = np.zeros((len(mixture), len(keys)))
    for column, key in enumerate(keys):
        if key in mixture.sightings:
            before[:, column] = mixture.counted[:, mixture.sightings.index(key)]
    worst = np.minimum(before, np.concatenate(scores, axis=1))
    mixture.counted = np.concatenate([mixture.counted[:, old], worst], axis=1)
    mixture.sightings = [mixture.sightings[i] for i in old] + keys
    return np.asarray((worst - before).sum(axis=1))
