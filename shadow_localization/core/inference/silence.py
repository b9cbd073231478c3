"""The likelihood of many silences together (negative information).

They would multiply if they were independent, but one cause can explain them all: an error in the
robot's position, a handicap of its radio or of a witness's, or a wall that is on no map.
"""

import math
from typing import NamedTuple

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.ensemble import deviation
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.shadow_edges import unheard
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.types import Array, lengths

#: One error in a position moves it away from many witnesses at once. So silences are summed for
#: each of these errors, in standard deviations, and only then `averaged`.
SHIFTS = np.arange(-2.0, 6.0)
_WEIGHTS = np.exp(-(SHIFTS**2) / 2) / np.exp(-(SHIFTS**2) / 2).sum()
_REACH, _LOSS, _COMMON = np.array(tuning.HANDICAPS).T
_NEVER = -700.0


class Silences(NamedTuple):
    """Silent pairs, each of a node at a supposed position and a witness."""

    #: The hypothesis that each pair belongs to, and the numbers of its two radios.
    rows: Array
    nodes: Array
    witnesses: Array
    #: Both ends' positions (n, 2) and error samples (n, 2, samples). The node may have more.
    points: Array
    errors: Array
    others: Array
    other_errors: Array
    #: The difference in height.
    rise: Array


class Causes(NamedTuple):
    """What is known, before any hypothesis, of the causes that silences may share."""

    #: Each radio's `handicap_odds`, and what its `record` as a placed witness adds to them.
    handicaps: Array
    records: Array
    wall_chance: float


def likelihood(evidence: Evidence, silences: Silences, causes: Causes, count: int) -> Array:
    """The log chance of all the silences in each of `count` rows, for each of `SHIFTS`."""
    model, rows = evidence.model, silences.rows
    if not len(rows):
        return np.zeros((count, len(SHIFTS)))
    heard, distance = _audible(evidence, silences)
    shifted, audible = summed(unheard(model, heard), rows, count), heard @ _WEIGHTS
    if not len(on := np.flatnonzero(audible > 1e-3)):
        return shifted
    rows, audible, radios = rows[on], audible[on], (silences.nodes[on], silences.witnesses[on])
    factor = np.maximum(_shared(model, rows, radios, audible, distance[on], causes, count), 1e-300)
    # A shared cause is an alternative to a shift: both explain the same silences.
    caused = np.bincount(rows, unheard(model, audible), count) + factor + np.log(-np.expm1(-factor))
    return np.asarray(np.logaddexp(shifted, caused[:, None]))


def averaged(shifted: Array) -> Array:
    """A `likelihood` (..., shifts), whatever the error."""
    most = shifted.max(axis=-1)
    return np.asarray(most + np.log(np.exp(shifted - most[..., None]) @ _WEIGHTS))


def handicap_odds(model: RadioModel, ranges: Array, owners: Array, count: int) -> Array:
    """The log odds (count, handicaps) of each handicap, given the lengths of each radio's links."""
    kept = np.maximum(_kept(model, ranges), tuning.FORBIDDEN_LINK)
    evidence = np.log(kept) * (ranges < model.radius)[:, None]
    prior = np.log(np.maximum(min(model.miss, tuning.MOST_MISS) * _COMMON, 1e-300))
    return np.asarray(prior + summed(evidence, owners, count))


def record(model: RadioModel, audible: Array, distance: Array, owners: Array, count: int) -> Array:
    """What each radio's silences between known positions add to its `handicap_odds`."""
    return summed(_excused(model, audible, _kept(model, distance)), owners, count)


def is_weak(odds: Array) -> Array:
    """Whether the log odds of its handicaps are enough to name a radio."""
    return np.asarray(_any(odds) > math.log(tuning.WEAK_ODDS))


def wall_chance(evidence: Evidence, triangles: Array) -> float:
    """The chance of an unmapped wall beside a robot, given the sides (n, 3) of linked triples.

    On an open floor many triangles are stout. Where hardly any is, walls keep the robots in line.
    """
    if evidence.walls is not None:
        return 0.0
    model, shares = evidence.model, np.array(tuning.STOUT)
    short, middle, long = np.sort(triangles, axis=1).T
    telling = long > tuning.TELLING_SIDE * (model.radius + model.fade)
    foot = (long**2 + middle**2 - short**2)[telling] / (2 * long[telling])
    stout = middle[telling] ** 2 - foot**2 > (long[telling] / 2) ** 2
    chances = np.where(stout[:, None], shares, 1 - shares)
    # Triangles share their corners, so n of them tell about as much as n ** (2 / 3) others would.
    open_, confined = np.log(chances).sum(axis=0) / max(len(stout), 1) ** (1 / 3)
    share = (1 + math.tanh((confined - open_ + math.log(tuning.CONFINED)) / 2)) / 2
    # One wall stands for all the silences of a hypothesis. A large group has many by chance, so
    # where the floor is plainly open, even a remote wall would come to explain them all.
    return min(model.miss, tuning.MOST_MISS) * tuning.HIDING_WALLS * share * (share > tuning.NEVER)


def summed(values: Array, groups: Array, count: int) -> Array:
    """The sum of the rows of `values` (n, k) in each of `count` groups."""
    width = values.shape[1]
    slots = groups[:, None] * width + np.arange(width)
    sums = np.bincount(slots.ravel(), values.ravel(), minlength=count * width)
    return sums.reshape(count, width).astype(float, copy=False)


def _audible(evidence: Evidence, silences: Silences) -> tuple[Array, Array]:
    """Each pair's chance of being in reach and sight, for each of `SHIFTS`, and its distance."""
    *_, points, errors, others, other_errors, rise = silences
    span = points - others
    distance = lengths(span)
    unit = (span / np.maximum(distance, 1e-300)[:, None])[:, None]
    along = (unit @ errors)[:, 0]
    along[:, : other_errors.shape[-1]] -= (unit @ other_errors)[:, 0]
    spread = lengths(along)[:, None]
    # Large errors are not linear, and their tails are heavier than a Gaussian's.
    tails = SHIFTS * np.abs(SHIFTS) * (tuning.HEAVY_TAILS / evidence.max_range)
    shift = spread * (SHIFTS + spread * tails)
    heard = evidence.reach(np.hypot(distance, rise)[:, None] + shift, spread / 3)
    if evidence.walls is not None:
        heard *= evidence.passage(points, others, deviation(errors))[:, None]
    return heard, distance


def _shared(
    model: RadioModel,
    rows: Array,
    radios: tuple[Array, Array],
    audible: Array,
    distance: Array,
    causes: Causes,
    count: int,
) -> Array:
    """The log factor by which each row's silences are likelier together than apart.

    A silence has three owners of a cause: its node, its witness, and the wall beside its row.
    `miss` already covers the causes of a lone silence, unless a record speaks against its owner.
    """
    size, handicapped = len(causes.handicaps), _excused(model, audible, _kept(model, distance))
    reach = tuning.NEAR_WALL * (model.radius + model.fade)
    walled = _excused(model, audible, np.maximum(1 - distance / reach, 0)[:, None])
    excused = np.concatenate([handicapped, handicapped, walled.repeat(len(_REACH), axis=1)])
    keys = [(kind * count + rows) * size + radio for kind, radio in enumerate((*radios, 0))]
    unique, owners = np.unique(np.concatenate(keys), return_inverse=True)
    slots, radio = np.divmod(unique, size)
    witnesses, walls = np.searchsorted(slots, (count, 2 * count))

    odds, known = causes.handicaps[radio], causes.records[radio]
    covered = max(min(causes.wall_chance, tuning.WALLED_MISS * model.miss), 1e-300)
    odds[walls:] = [math.log(covered)] + [_NEVER] * (len(_REACH) - 1)
    known[:witnesses], known[walls:] = 0.0, math.log(max(causes.wall_chance / covered, 1.0))
    known += odds
    together = _any(known + summed(excused, owners, len(odds))) - _any(known)
    apart = np.bincount(owners, _any(odds[owners] + excused) - _any(odds)[owners])
    factors = np.bincount(slots, together - apart, 3 * count).reshape(3, count)
    # The three kinds are alternatives, so their excesses over 1 add up.
    most = factors.max(axis=0)
    total = np.exp(factors - most).sum(axis=0) - 2 * np.exp(-np.maximum(most, 0))
    return np.asarray(most + np.log(np.maximum(total, 1.0)))


def _excused(model: RadioModel, audible: Array, kept: Array) -> Array:
    """By what log factor causes that leave shares `kept` (n, k) of links make silences likelier."""
    return np.asarray(unheard(model, audible[:, None] * kept) - unheard(model, audible)[:, None])


def _kept(model: RadioModel, distance: Array) -> Array:
    """The share of a sound radio's links of that length that each handicap leaves."""
    beyond = distance[:, None] / (model.radius + model.fade) - np.where(_REACH < 1, _REACH, np.inf)
    return np.asarray((1 - _LOSS) * np.minimum(np.maximum(0.5 - beyond / tuning.WEAK_FADE, 0), 1))


def _any(odds: Array) -> Array:
    """The log of 1 plus the sum of the odds."""
    return np.asarray(np.logaddexp.reduce(odds, axis=-1, initial=0.0))
