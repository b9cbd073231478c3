"""Where components come from: a known pose, a first range, and doubts about the present ones."""

import math

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.faults import Cause
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.online.config import RobotConfig
from shadow_localization.core.online.filter.mirror import Mirror
from shadow_localization.core.online.filter.mixture import (
    ANGLE,
    ANY_ANGLE,
    BIAS,
    HEIGHT,
    LINKS,
    POSITION,
    RADIO,
    SCALE,
    TURNING,
    VAGUE_ANGLE,
    VELOCITY,
    WHEELS,
    Gait,
    LinkState,
    Mixture,
    X,
    Y,
)
from shadow_localization.core.online.filter.motion import set_gait
from shadow_localization.core.online.filter.update import Observation
from shadow_localization.core.types import Array


class Hypotheses:
    """Makes components for a mixture. Their log weights are relative to its own."""

    def __init__(self, model: RadioModel, config: RobotConfig) -> None:
        self._model = model
        self._calibrated = (np.array(tuning.CALIBRATED) * (model.noise, 1.0, 1.0)) ** 2
        self.configure(config)

    def configure(self, config: RobotConfig) -> None:
        """Go on under other settings."""
        self._speed = config.max_speed
        self._wheels = (config.odometry_drift * np.array([1.0, 1.0, tuning.VEER])) ** 2

    def at(self, mixture: Mixture, positions: Array, covariances: Array, gait: Gait) -> Mixture:
        """Components at these places, with every other state at its prior."""
        new = mixture.blank(len(positions))
        new.mean[:, POSITION], new.covariance[:, POSITION, POSITION] = positions, covariances
        variances = new.variances
        variances[:, ANGLE] = ANY_ANGLE
        variances[:, WHEELS] = new.priors[:] = self._wheels
        variances[:, RADIO] = self._calibrated
        variances[:, LINKS:] = mixture.lasting
        new.trial[:] = tuning.TRIAL_READINGS
        set_gait(new, gait, self._speed)
        return new

    def ring(self, mixture: Mixture, seen: Observation, gait: Gait) -> Mixture:
        """A robot that may be anywhere in reach, as far as this range will leave anything of it.

        The components sum to an even density along the circle, and are wide across it.
        """
        sigma = self._model.noise
        radius = math.sqrt(max(seen.range**2 - seen.rise**2, sigma**2))
        count = min(math.ceil(3 * math.sqrt(radius / sigma)) + 3, tuning.RING)
        arc, depth = math.tau * radius / count, self._model.radius
        angles = np.arange(count) * math.tau / count
        out = np.stack([np.cos(angles), np.sin(angles)], axis=1)
        radial = out[:, :, None] * out[:, None]
        covariances = depth**2 * radial + (tuning.OVERLAP * arc) ** 2 * (np.eye(2) - radial)
        positions = (seen.centre.real, seen.centre.imag) + radius * out
        new = self.at(mixture, positions, covariances, gait)
        area = math.pi * max(self._model.radius, radius) ** 2
        new.log_weight += math.log(arc * math.sqrt(math.tau) * depth / area)
        new.extend(self._uncalibrated(new, np.arange(count), tuning.MISCALIBRATION, 0.0))
        return new

    def _uncalibrated(self, mixture: Mixture, rows: Array, prior: float, reach: float) -> Mixture:
        """Copies whose radio has a bias, a scale or a height that was not stated.

        They were placed by ranges of up to `reach`, which are now in doubt, and so is any blame
        that they put on single links.
        """
        new = _copies(mixture, rows[~mixture.uncalibrated[rows]], prior)
        new.uncalibrated[:] = True
        new.variances[:, RADIO] += np.square(tuning.UNCALIBRATED)
        bias, scale, _ = tuning.UNCALIBRATED
        new.variances[:, POSITION] += bool(reach) * (bias**2 + (scale * reach) ** 2)
        for column in np.flatnonzero(new.link_state.any(axis=0)).tolist():
            new.reset(slice(None), LINKS + column, mixture.lasting)
        new.link_state[:] = LinkState.SOUND
        return new

    def diagnosed(
        self, mixture: Mixture, cause: Cause, hidden: str | None, doubt: float
    ) -> Mixture:
        """The best component with this bias, scale, height or `hidden` anchor.

        It may be `doubt` metres from where the cause puts it.
        """
        sizes = np.array([(t.bias, t.scale, t.lift) for t in (cause.trial, *cause.around)])
        new, place = _copies(mixture, np.array([mixture.lead]), 1.0), cause.places[-1]
        new.link_state[:] = LinkState.SOUND
        # A track that is so far off after a metre or more is turned by at most as many radians.
        miss = ((new.mean[:, POSITION] - place) ** 2).sum(axis=1)
        new.variances[:, ANGLE] = np.minimum(new.variances[:, ANGLE] + miss, ANY_ANGLE)
        new.variances[:, WHEELS] += new.mean[:, WHEELS] ** 2
        for column in range(len(new.links)):
            new.reset(slice(None), LINKS + column, new.lasting)
        variances = self._calibrated + (sizes[2] - sizes[1]) ** 2
        for state, variance in zip((BIAS, SCALE, HEIGHT), variances, strict=True):
            new.reset(slice(None), state, variance)
        for state in (X, Y):
            new.reset(slice(None), state, doubt**2)
        new.mean[:, POSITION], new.mean[:, RADIO], new.uncalibrated[:] = place, sizes[0], not hidden
        if hidden:
            column, (low, high) = new.links.index(hidden), (t.excess for t in cause.around)
            new.link_state[:, column], new.link_age[:, column] = LinkState.FIXED, tuning.FOUND_AGE
            new.mean[:, LINKS + column] = cause.trial.excess
            new.variances[:, LINKS + column] += (high - low) ** 2
        return new

    def doubts(self, mixture: Mixture, reach: float, turned: float) -> list[Mixture]:
        """Rivals of the best component, each with one more thing wrong, or one less."""
        lead = np.array([mixture.lead])
        blamed = bool(mixture.link_state[lead].any())
        prior = tuning.MISCALIBRATION * math.exp(tuning.GROSS_NATS * (blamed - 1))
        miscalibrated = self._uncalibrated(mixture, lead, prior, reach)
        if mixture.gait[lead[0]] != Gait.ODOMETRY:
            return [miscalibrated]
        other = _copies(mixture, lead, tuning.ROUGHNESS)
        other.rough = ~other.rough
        if other.rough[0]:
            other.variances[:, WHEELS] += tuning.ROUGH**2 * self._wheels
            other.priors[:] = 0.0
            other.variances[:, ANGLE] += tuning.ROUGH**2 * self._wheels[0]
            other.variances[:, POSITION] += self._model.noise**2
        slipping = _copies(mixture, lead[: self._speed > 0], tuning.SLIP)
        set_gait(slipping, Gait.FREE, self._speed)
        # By the time that a range shows it, the wheels have been slipping for a while.
        slipping.variances[:, POSITION] += (tuning.SURPRISE * self._model.noise) ** 2
        return [miscalibrated, other, slipping, self._mirrored(mixture, turned)]

    def _mirrored(self, mixture: Mixture, turned: float) -> Mixture:
        """The best component, had its last turn gone the other way, as with exchanged wheels."""
        lead = mixture.lead
        untried = mixture.variances[lead, TURNING] > self._wheels[1] / 2
        rows = [lead] * bool(untried and turned**2 > VAGUE_ANGLE / 4)
        new = _copies(mixture, np.array(rows, int), tuning.MIRRORED)
        rate = 1 + mixture.mean[lead, TURNING]
        new.reset(slice(None), TURNING, self._wheels[1])
        new.mean[:, TURNING] = -np.sign(rate) - 1
        new.mean[:, ANGLE] -= 2 * rate * turned
        new.variances[:, ANGLE] += VAGUE_ANGLE / 2
        new.variances[:, POSITION] += (tuning.SURPRISE * self._model.noise) ** 2
        new.priors[:, 1] = 0.0
        return new

    def changes_of_gait(self, mixture: Mixture, old: Gait, new: Gait, chance: float) -> Mixture:
        """Let a share of the heavy components in one gait go on in another."""
        rows = np.flatnonzero((mixture.gait == old.value) & mixture.heaviest())
        if new is Gait.PARKED:
            speed = mixture.mean[rows, VELOCITY] ** 2 / mixture.variances[rows, VELOCITY]
            rows = rows[speed.sum(axis=1) < tuning.SURPRISE**2]
        changed = _copies(mixture, rows, chance)
        mixture.log_weight[rows] += math.log1p(-chance)
        if min(old, new) >= Gait.FREE:
            changed.gait[:] = new
        else:
            set_gait(changed, new, self._speed)
        return changed

    def reflections(self, mixture: Mixture, mirror: Mirror, elapsed: float) -> Mixture:
        """Images of the components that move freely at the mirror, and may have turned back."""
        touched = mirror.touched(mixture, self._model.noise)
        rows = np.flatnonzero(touched & mixture.free & mixture.heaviest())
        chance = min(elapsed / tuning.MANOEUVRE, 0.5)
        new = _copies(mixture, rows, chance)
        mixture.log_weight[rows] += math.log1p(-chance)
        mirror.reflect(new)
        return new


def _copies(mixture: Mixture, rows: Array, prior: float) -> Mixture:
    new = mixture.copy_of(rows)
    new.log_weight += math.log(prior)
    new.trial[:] = tuning.TRIAL_READINGS
    return new
