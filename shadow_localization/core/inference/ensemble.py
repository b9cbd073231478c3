"""Error sketches: how covariances stay honest although estimates feed each other in loops.

Every independent source of error (a link, a stretch of odometry) is a pseudo-random unit vector.
A robot applies to these vectors the very linear map that it applies to its measurements. The
result, its sketch, has a row per coordinate, and the product of two sketches estimates the
covariance of the two errors. A link has the same vector at both ends and at all times, so using
it again, directly or through a loop, shrinks nothing.
"""

import zlib
from functools import lru_cache

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.types import Array

SKETCH_WIDTH = 48


@lru_cache(maxsize=8192)
def lasting(*names: str) -> Array:
    """The unit vector of the lasting error that these names, in any order, stand for."""
    vector = generator(*names).standard_normal(SKETCH_WIDTH)
    return np.asarray(vector / np.linalg.norm(vector))


def generator(*names: str) -> np.random.Generator:
    """A generator seeded by names, so that a run can be repeated."""
    return np.random.default_rng([zlib.crc32(name.encode()) for name in sorted(names)])


def fresh(rng: np.random.Generator, count: int) -> Array:
    """Vectors of `count` new errors of unit variance."""
    return np.asarray(rng.standard_normal((count, SKETCH_WIDTH)) / np.sqrt(SKETCH_WIDTH))


def covariance(sketch: Array) -> Array:
    """The covariance of the error that a sketch describes."""
    return np.asarray(tuning.SKETCH_MARGIN * sketch @ sketch.T)


def samples(sketch: Array) -> Array:
    """Error samples whose plain product is the `covariance`."""
    return np.asarray(np.sqrt(tuning.SKETCH_MARGIN) * sketch)


def from_samples(errors: Array) -> Array:
    """The sketch of up to twice as many samples, the first of which came from `samples`."""
    sketch, rest = errors[..., :SKETCH_WIDTH].copy(), errors[..., SKETCH_WIDTH:]
    sketch[..., : rest.shape[-1]] += rest
    return np.asarray(sketch / np.sqrt(tuning.SKETCH_MARGIN))


def widened(sketch: Array, missing: Array, errors: Array) -> Array:
    """The sketch with the covariance `missing` added, as far as positive, along two `errors`."""
    values, axes = np.linalg.eigh(missing)
    return np.asarray(sketch + (axes * np.sqrt(np.maximum(values, 0))) @ axes.T @ errors)


def deformation(points: Array, errors: Array, shares: Array) -> Array:
    """The errors (..., n, 2, samples) of points, less the shift and the turn that they share.

    Those carry a robot along with its neighbours, and change none of its ranges.
    """
    arms = (points - shares[..., None, :] @ points)[..., ::-1] * (-1.0, 1.0)
    levers = arms * shares[..., None]
    inertia = (levers * arms).sum(axis=(-2, -1))[..., None] + 1e-30
    turn = np.einsum("...nd,...nds->...s", levers, errors) / inertia
    shift = np.einsum("...n,...nds->...ds", shares, errors)
    return np.asarray(errors - shift[..., None, :, :] - arms[..., None] * turn[..., None, None, :])


def deviation(errors: Array) -> Array:
    """The standard deviation of each point with these error samples (..., 2, samples)."""
    return np.asarray(np.sqrt(np.einsum("...cs,...cs->...", errors, errors)))
