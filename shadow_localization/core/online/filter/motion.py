"""The motion model: by odometry, by a velocity of the robot's own, or not at all."""

import math

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.online.config import RobotConfig
from shadow_localization.core.online.filter.mixture import (
    ANGLE,
    ANY_ANGLE,
    HEIGHT,
    LINKS,
    POSITION,
    STRETCH,
    TURNING,
    VAGUE_ANGLE,
    VEER,
    VELOCITY,
    VX,
    VY,
    Gait,
    LinkState,
    Mixture,
    X,
    Y,
)
from shadow_localization.core.online.odometry import Motion
from shadow_localization.core.types import Array


def predict(mixture: Mixture, motion: Motion | None, elapsed: float, config: RobotConfig) -> None:
    """Move every component on by `elapsed` seconds."""
    if motion and motion.shift:
        split_headings(mixture, mixture.gait == Gait.ODOMETRY.value)
    count, size = mixture.mean.shape
    jacobian, noise = np.zeros((count, size, size)), np.zeros((count, size))
    diagonal = np.einsum("hii->hi", jacobian)
    diagonal[:] = 1.0
    free = mixture.free
    distance = np.zeros(count)
    if motion and (motion.shift or motion.turn):
        distance += _drive(mixture, motion, config.odometry_drift, jacobian, noise)
    if free.any():
        distance += _coast(mixture, free, elapsed, config.max_speed, jacobian, noise)

    # A link's offset comes from its surroundings, and changes with them. Only a sound one fades.
    kept, offsets = np.exp(distance / -tuning.LASTING_METRES)[:, None], mixture.mean[:, LINKS:]
    sound = mixture.link_state == LinkState.SOUND.value
    changing = mixture.link_state >= LinkState.OFFSET.value
    renewed = np.where(changing, (tuning.OFFSET_CHANGE * offsets) ** 2, mixture.lasting)
    noise[:, LINKS:] = renewed * (1 - kept**2)
    diagonal[:, LINKS:] = np.where(sound, kept, 1.0)
    offsets *= diagonal[:, LINKS:]
    if not config.odometry_height:
        noise[:, HEIGHT] = tuning.CLIMB * elapsed * mixture.uncalibrated
    mixture.transform(jacobian)
    mixture.variances[:] += noise
    if free.any():
        cross = noise[free, VX] * elapsed / 2
        for place, speed in ((X, VX), (Y, VY)):
            mixture.covariance[free, place, speed] += cross
            mixture.covariance[free, speed, place] += cross


def _drive(mixture: Mixture, motion: Motion, drift: float, jacobian: Array, noise: Array) -> Array:
    """Follow the odometry. Returns the distance that each component has gone."""
    mean, driven = mixture.mean, mixture.gait == Gait.ODOMETRY.value
    distance, turn = abs(motion.shift) * driven, motion.turn * driven
    travel = motion.forward * driven
    veer = mean[:, VEER] * travel + mean[:, TURNING] * turn
    unit = np.exp(1j * (mean[:, ANGLE] + veer / 2)) * motion.shift * driven
    step = unit * (1 + mean[:, STRETCH])
    mean[:, X] += step.real
    mean[:, Y] += step.imag
    mean[:, ANGLE] += veer - motion.creep / 2
    jacobian[:, X, ANGLE], jacobian[:, Y, ANGLE] = -step.imag, step.real
    jacobian[:, X, STRETCH], jacobian[:, Y, STRETCH] = unit.real, unit.imag
    jacobian[:, ANGLE, VEER], jacobian[:, ANGLE, TURNING] = travel, turn
    variance = np.where(mixture.rough, (tuning.ROUGH * drift) ** 2, drift**2)
    noise[:, X] = noise[:, Y] = variance * tuning.SLIDE**2 * distance
    noise[:, ANGLE] = variance * tuning.WANDER**2 * (distance + np.abs(turn) / 2) + motion.doubt
    return np.asarray(distance)


def _coast(
    mixture: Mixture, free: Array, elapsed: float, max_speed: float, jacobian: Array, noise: Array
) -> Array:
    """Go on at a velocity that fades (an integrated Ornstein-Uhlenbeck process)."""
    cruising = mixture.gait == Gait.CRUISING.value
    momentum = np.where(cruising, tuning.CRUISE, tuning.MOMENTUM)
    kept = np.exp(-elapsed / momentum)
    reach = momentum * (1 - kept)
    velocity = mixture.mean[:, VELOCITY]
    mixture.mean[:, POSITION] += reach[:, None] * velocity
    distance = reach * np.hypot(velocity[:, 0], velocity[:, 1])
    velocity *= kept[:, None]
    jacobian[:, X, VX] = jacobian[:, Y, VY] = reach
    jacobian[:, VX, VX] = jacobian[:, VY, VY] = kept
    change = (max_speed / 2) ** 2 * (1 - kept**2) * free
    change *= np.where(cruising, 1.0, tuning.MOMENTUM / tuning.MANOEUVRE)
    noise[:, POSITION] += change[:, None] * elapsed**2 / 3
    noise[:, VELOCITY] = change[:, None]
    open_ = free & (mixture.covariance[:, ANGLE, ANGLE] < ANY_ANGLE)
    noise[open_, ANGLE] = tuning.FREE_TURN * elapsed
    return np.asarray(distance)


def set_gait(mixture: Mixture, gait: Gait, max_speed: float) -> None:
    """Let every component go on in this gait, with nothing known of its velocity."""
    mixture.gait[:] = gait
    for state in (VX, VY):
        mixture.reset(slice(None), state, (max_speed / 2) ** 2 * (gait is Gait.FREE))


def split_headings(mixture: Mixture, among: Array) -> None:
    """Replace components with a vague heading by one for each direction, weighed by what it was."""
    vague = among & (mixture.covariance[:, ANGLE, ANGLE] >= VAGUE_ANGLE)
    if not vague.any():
        return
    count = tuning.HEADINGS
    parts = mixture.copy_of(np.repeat(np.flatnonzero(vague), count))
    turns = np.tile((np.arange(count) - count // 2) * math.tau / count, np.count_nonzero(vague))
    variance, angles = parts.covariance[:, ANGLE, ANGLE], parts.mean[:, ANGLE] + turns
    shares = np.exp(-(turns**2) / (2 * variance)) + tuning.ANY_HEADING
    shares = np.where(variance < ANY_ANGLE, shares, 1.0).reshape(-1, count)
    parts.log_weight += np.log(shares / shares.sum(axis=1, keepdims=True)).ravel()
    parts.reset(slice(None), ANGLE, (tuning.OVERLAP * math.tau / count) ** 2)
    parts.mean[:, ANGLE] = angles
    mixture.keep(np.flatnonzero(~vague))
    mixture.extend(parts)
