"""The measurement update: one range, and the hypotheses on its link.

It is a Schmidt-Kalman update: the neighbour's error is allowed for through its sketch, and not
estimated. Errors are kept right-invariant (Barrau and Bonnabel, arXiv:1410.1465), so that circling
one anchor, or driving in a group, never seems to tell the robot which way it is turned.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.ensemble import SKETCH_WIDTH
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.online.filter.mixture import (
    ANGLE,
    BIAS,
    HEIGHT,
    LINKS,
    POSITION,
    SCALE,
    VAGUE_ANGLE,
    VELOCITY,
    VX,
    VY,
    Gait,
    LinkState,
    Mixture,
    X,
    Y,
)
from shadow_localization.core.types import Array

_STAY, _ONSET, _RECOVER = range(3)
_EXACT = np.zeros((2, SKETCH_WIDTH))


class Observation(NamedTuple):
    """A range, with both of its ends as they were when it was measured."""

    peer: str
    #: Less the known bias, scale and offsets.
    range: float
    #: Of the part of its error that is new at each reading.
    variance: float
    #: The neighbour's position, the sketch of its error (None for an anchor) and its risk.
    centre: complex
    sketch: Array | None = None
    risk: float = 0.0
    #: The own antenna's height above the neighbour's.
    rise: float = 0.0
    #: Seconds since then, and the way back to then in the odometry frame.
    lag: float = 0.0
    back: complex = 0j
    #: From the main antenna to the one that measured, in the odometry frame.
    lever: complex = 0j
    #: Seconds since the link's last reading, and how fast its ends may move against each other.
    gap: float = math.inf
    speed: float = 0.0

    @property
    def width(self) -> float:
        """The variance of the neighbour's position, summed over x and y."""
        return 0.0 if self.sketch is None else float(np.vdot(self.sketch, self.sketch))


class Innovation(NamedTuple):
    """What each component makes of m observations."""

    residuals: Array  # (h, m)
    covariance: Array  # (h, m, m)
    #: Their covariances with the shared error sources and with the state, as rows of `errors`.
    rows: Array  # (h, m, SKETCH_WIDTH + n)
    #: The share of each reading's noise that does not come from the circle's curvature.
    straight: Array  # (h, m)
    #: The variance from that curvature, if a split along the circle's tangent would lessen it.
    bends: Array  # (h, m)
    tangents: Array  # (h, m, 2)

    @property
    def surprises(self) -> Array:
        """The squared residuals in units of their variances, (h, m)."""
        return np.asarray(self.residuals**2 / self.covariance.diagonal(0, 1, 2))

    @property
    def refund(self) -> Array:
        """What to add to each component's log-likelihood, (h,), so that bends cost it nothing.

        They stand for an error of the method that stays, not for noise. Charged at every
        reading, they would let a narrow component outweigh a wide one that fits as well. So a
        small residual is weighed as if there were no bend, which only excuses a large one.
        """
        misfit = np.minimum(self.surprises / self.straight, tuning.SURPRISE**2)
        return np.asarray(((self.straight - 1) * misfit - np.log(self.straight)).sum(axis=1) / 2)


def innovate(mixture: Mixture, observations: Sequence[Observation]) -> Innovation:
    """Linearize the ranges about each component."""
    mean, count = mixture.mean[:, :, None], len(observations)
    each, links = np.arange(count), [LINKS + mixture.links.index(o.peer) for o in observations]
    numbers = [(o.range, o.variance, o.rise, o.lag) for o in observations]
    ranges, noise, rise, lag = np.array(numbers).T
    offset = mean[:, X] + 1j * mean[:, Y] - np.array([o.centre for o in observations])
    if late := any(o.lag for o in observations):
        offset -= lag * (mean[:, VX] + 1j * mean[:, VY])
    if armed := any(o.back or o.lever for o in observations):
        lever, back = np.array([(o.lever, o.back) for o in observations]).T
        arm = lever + back * (mixture.gait == Gait.ODOMETRY.value)[:, None]
        known = mixture.covariance[:, ANGLE, ANGLE, None] < VAGUE_ANGLE
        noise = noise + np.abs(arm) ** 2 * ~known
        arm *= known * np.exp(1j * mean[:, ANGLE])
        offset += arm
    rise, level = rise + mean[:, HEIGHT], np.abs(offset) + 1e-9
    slant, scale = np.hypot(level, rise), 1 + mean[:, SCALE]
    pull, tangent = offset * (scale / slant), offset * (1j / level)

    # Each range, then each tangent, as a linear function of the shared sources and of the state.
    functions = np.zeros((len(mean), 2 * count, mixture.errors.shape[2]))
    shared, own = functions[:, :, :SKETCH_WIDTH], functions[:, :, SKETCH_WIDTH:]
    own[:, :, POSITION] = np.concatenate([pull, tangent], axis=1)[..., None].view(float)
    gradient = own[:, :count]
    gradient[:, :, BIAS] = gradient[:, each, links] = 1.0
    gradient[:, :, SCALE], gradient[:, :, HEIGHT] = slant, rise / slant
    if armed:
        gradient[:, :, ANGLE] = (pull * arm.conj()).imag
    if late:
        gradient[:, :, VELOCITY] = -lag[:, None] * gradient[:, :, POSITION]
    rows = own @ mixture.errors
    if any(o.sketch is not None for o in observations):
        sketches = np.array([_EXACT if o.sketch is None else o.sketch for o in observations] * 2)
        shared -= (own[:, :, None, POSITION] @ sketches)[:, :, 0]
        rows[:, :, :SKETCH_WIDTH] += shared
        rows[:, :, SKETCH_WIDTH:] += shared @ mixture.sketch.transpose(0, 2, 1)
    products = rows @ functions.transpose(0, 2, 1)

    # To second order a range grows by t (t / r - angle) / 2, for an error t along the tangent.
    across, steered = np.abs(products.diagonal(0, 1, 2)[:, count:]), mixture.steered[:, None]
    radius = np.maximum(slant, np.sqrt(across))
    coupling = rows[:, count:, SKETCH_WIDTH + ANGLE] * steered
    both = across / radius - coupling
    other = (both - coupling) / radius + mixture.covariance[:, ANGLE, ANGLE, None] * steered
    bends = (across * np.abs(other) + both**2) / 4
    covariance = products[:, :count, :count]
    covariance[:, each, each] += noise + bends
    residuals = ranges - slant * scale - mean[:, BIAS] - mixture.mean[:, links]
    straight, tangents = noise / (noise + bends), own[:, count:, POSITION]
    bends *= across > tuning.SPLIT_VAGUER * np.square(shared[:, count:]).sum(axis=2)
    return Innovation(residuals, covariance, rows[:, :count], straight, bends, tangents)


def is_ordinary(mixture: Mixture, found: Innovation, sigma: float) -> bool:
    """Whether these ranges need neither a branch nor a split, and so can be taken at once."""
    return bool(
        found.surprises.max() < tuning.SURPRISE**2
        and found.bends.max() < (tuning.BEND * sigma) ** 2
        and not mixture.link_state.any()
    )


def update_all(mixture: Mixture, found: Innovation) -> None:
    """Weigh and correct every component by ordinary ranges."""
    information = np.linalg.inv(found.covariance)
    if len(mixture) > 1:
        residuals = found.residuals[:, :, None]
        misfit = (residuals.transpose(0, 2, 1) @ information @ residuals)[:, 0, 0]
        mixture.log_weight -= (misfit + np.linalg.slogdet(math.tau * found.covariance)[1]) / 2
        mixture.log_weight += found.refund
    _correct(mixture, found, information)


def update(mixture: Mixture, seen: Observation, evidence: Evidence) -> None:
    """Weigh and correct every component by one range, whatever may be wrong with it."""
    found, limit = innovate(mixture, [seen]), (tuning.BEND * evidence.model.noise) ** 2
    for _ in range(2):
        if found.bends.max() < limit or len(mixture) > tuning.MOST_COMPONENTS // 8:
            break
        if len(rows := np.flatnonzero((found.bends[:, 0] > limit) & mixture.heaviest())):
            mixture.split(rows, found.tangents[rows, 0])
            found = innovate(mixture, [seen])
    found = _branch(mixture, seen, found, evidence)
    _correct(mixture, found, 1 / found.covariance)
    mixture.link_age[:, mixture.links.index(seen.peer)] += 1


def _branch(
    mixture: Mixture, seen: Observation, found: Innovation, evidence: Evidence
) -> Innovation:
    """Let each component's link stay as it is, go wrong or recover, and weigh these branches."""
    model, column = evidence.model, mixture.links.index(seen.peer)
    link, lasting = LINKS + column, mixture.lasting
    state, offset = mixture.link_state[:, column], mixture.mean[:, link]
    own, cross = mixture.covariance[:, link, link], found.rows[:, 0, SKETCH_WIDTH + link]
    residual, variance = found.residuals[:, 0], found.covariance[:, 0, 0]
    onset = min(model.outliers + seen.risk + tuning.LEAST_ONSET, 0.5)
    onset *= min(seen.gap / tuning.ONSET_SECONDS + tuning.ONSET_AT_ONCE, 1.0)
    way = seen.speed * min(seen.gap, tuning.LONGEST_PAUSE)
    wander = way**2 * (state == LinkState.ERRATIC.value)
    # The innovation as it would be with the link's state set aside.
    bare, spread = residual + offset, np.maximum(variance - 2 * cross + own, lasting)
    # The longer a fault has lasted, the longer it will.
    recovery = (state > 0) / (mixture.link_age[:, column] + 2.0)
    scores = np.stack(
        [
            np.log1p(-recovery) + _gaussian(residual, variance + wander),
            math.log(onset) + evidence.gross(bare, spread),
            np.log(recovery + 1e-300) + _gaussian(bare, spread + lasting),
        ],
        axis=1,
    )
    scores[:, [_STAY, _RECOVER]] += found.refund[:, None]
    best = scores.max(axis=1, keepdims=True)
    shares = np.exp(scores - best)
    kept = (shares == 1) | (shares > tuning.BRANCH_SHARE) & mixture.heaviest()[:, None]
    best += np.log(shares.sum(axis=1) / (shares * kept).sum(axis=1))[:, None]
    rows, branch = np.nonzero(kept)
    if len(rows) > len(mixture):
        mixture.keep(rows)
    mixture.log_weight += best[rows, 0] + np.log(shares[kept])
    state = mixture.link_state[:, column]
    if not (branch.any() or wander.any()):
        return found
    mixture.covariance[:, link, link] += wander[rows]
    changed = np.flatnonzero(branch)
    gross = branch[changed] == _ONSET
    mixture.reset(changed, link, np.where(gross, 100 * spread[rows[changed]], lasting))
    mixture.mean[changed, link] = bare[rows[changed]] * gross
    state[changed] = np.clip(state[changed] + 1, LinkState.OFFSET, LinkState.ERRATIC) * gross
    mixture.link_age[changed, column] = gross * (seen.gap == math.inf) * tuning.FOUND_AGE
    return innovate(mixture, [seen])


def _correct(mixture: Mixture, found: Innovation, information: Array) -> None:
    steered = mixture.steered
    gain = found.rows[:, :, SKETCH_WIDTH:].transpose(0, 2, 1) @ information
    step = (gain @ found.residuals[:, :, None])[:, :, 0]
    mixture.errors -= gain @ found.rows
    mixture.trial -= gain.shape[2]
    if steered.any():
        # The correction is a rigid motion, and the errors move with the estimate.
        shift = (step[:, X] + 1j * step[:, Y]) * np.exp(0.5j * step[:, ANGLE] * steered)
        step[:, X], step[:, Y] = shift.real, shift.imag
        arm = (step[:, Y::-1] * (-1.0, 1.0) * steered[:, None])[:, :, None]
        mixture.errors[:, POSITION] += arm * mixture.errors[:, None, ANGLE]
        covariance = mixture.covariance
        covariance[:, :, POSITION] += covariance[:, :, ANGLE, None] * arm.transpose(0, 2, 1)
    mixture.mean += step
    # Rounding leaves the covariance a little lopsided, and each update would amplify that.
    mixture.covariance[:] = (mixture.covariance + mixture.covariance.transpose(0, 2, 1)) / 2


def settle_links(mixture: Mixture, sigma: float) -> None:
    """Call an offset link sound again once its offset has proved to be about nothing."""
    if mixture.link_state.any():
        size = mixture.mean[:, LINKS:] ** 2 + mixture.variances[:, LINKS:]
        harmless = (size < 2 * sigma**2) & (mixture.link_state != LinkState.ERRATIC.value)
        mixture.link_state[harmless] = LinkState.SOUND


def _gaussian(residual: Array, variance: Array) -> Array:
    return np.asarray(-(residual**2 / variance + np.log(math.tau * variance)) / 2)
