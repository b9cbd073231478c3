"""Where ranges to uncertain neighbours put a node, and how much each such candidate weighs."""

import math
from typing import NamedTuple

import numpy as np

from shadow_localization.core.geometry.circles import intersect
from shadow_localization.core.geometry.ellipses import determinant, inverse
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.ensemble import deformation, deviation
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.fit import curved, fit
from shadow_localization.core.types import Array, lengths

#: The circles whose crossings are the starts. No one circle is in every pair.
_PAIRS = np.array([(0, 1), (0, 2), (1, 2), (2, 3), (0, 3), (1, 3), (4, 5)])


class Circles(NamedTuple):
    """For each of a batch of nodes, its k links. Rows are padded with links that are not `real`."""

    centres: Array
    #: The centres' error samples, (batch, k, 2, samples).
    errors: Array
    ranges: Array
    variance: Array
    real: Array


class Candidates(NamedTuple):
    """The local optima of a batch of nodes, one node after the other."""

    #: Which node of the batch each belongs to, and its number among that node's.
    row: Array
    slot: Array
    points: Array
    #: The likelihood of the ranges, integrated over the candidate's extent.
    score: Array
    #: How many links agree with it.
    agreeing: Array
    #: Its covariance, were the neighbours exact.
    covariance: Array
    #: Its error samples: those inherited, then two more for its own.
    errors: Array
    #: Its standard deviation relative to its neighbours.
    sigma: Array


def find_candidates(circles: Circles, evidence: Evidence) -> Candidates:
    """Every local optimum of the ranges' likelihood that is not hopeless."""
    shares = circles.real / circles.real.sum(axis=1, keepdims=True)
    flat = circles.errors.reshape(*shares.shape, -1)
    shared = (shares[:, None] @ flat).reshape(len(shares), 1, 2, -1)
    relative = circles.errors - shared
    loose = circles.variance + deviation(deformation(circles.centres, relative, shares)) ** 2 / 2
    row, slot, points = _optima(circles, loose, evidence)
    picked = Circles(*(part[row] for part in circles._replace(errors=relative)))
    points, score, agreeing, covariance, inherited = _laplace(points, picked, loose[row], evidence)
    errors = np.concatenate([shared[row, 0] + inherited, np.linalg.cholesky(covariance)], axis=-1)
    sigma = np.sqrt(deviation(inherited) ** 2 + covariance[:, 0, 0] + covariance[:, 1, 1])
    return Candidates(row, slot, points, score, agreeing, covariance, errors, sigma)


def along_circle(circles: Circles, spacing: float) -> Candidates:
    """Candidates all round each node's first circle, for when its links fix no more than that."""
    reach, sigma = float(circles.ranges[0, 0]), math.sqrt(circles.variance[0, 0])
    count = min(max(math.ceil(math.tau * reach / spacing), 6), 60)
    row, slot = np.divmod(np.arange(len(circles.ranges) * count), count)
    outward = np.stack([np.cos(math.tau * slot / count), np.sin(math.tau * slot / count)], axis=1)
    stride = max(math.pi * reach / count, sigma)
    own = np.stack([outward * sigma, outward[:, ::-1] * (-stride, stride)], axis=-1)
    points = circles.centres[row, 0] + reach * outward
    errors = np.concatenate([circles.errors[row, 0], own], axis=-1)
    ones = np.ones(len(row))
    return Candidates(
        row, slot, points, 0 * ones, ones, own @ own.swapaxes(1, 2), errors, stride * ones
    )


def _optima(circles: Circles, loose: Array, evidence: Evidence) -> tuple[Array, Array, Array]:
    """Descend from where pairs of circles meet, treating the neighbours as independent."""
    centres, _, ranges, _, real = circles
    pairs = _PAIRS[_PAIRS[:, 1] < ranges.shape[1]]
    row, pair = np.nonzero(real[:, pairs[:, 1]])
    a, b = pairs[pair].T
    crossings = intersect(centres[row, a], ranges[row, a], centres[row, b], ranges[row, b])[:2]
    row, start = np.concatenate([row, row]), np.concatenate([pair, pair + len(pairs)])
    steps, loose, real = 1 if len(pairs) == 1 else 4, loose[row], real[row]
    starts = np.concatenate(crossings)
    found = fit(starts, centres[row], ranges[row], loose, evidence, steps, used=real)

    table = np.zeros((6, len(ranges), 2 * len(pairs)))
    table[0] = np.inf
    cost = -(evidence.range(found.residuals, loose) * real).sum(axis=1)
    table[:, row, start] = cost, *found.position.T, *found.normal
    order = np.argsort(table[0], axis=1, kind="stable")
    table = table[:, np.arange(len(order))[:, None], order]
    cost, x, y, xx, xy, yy = table[..., None]
    dx, dy = x - x.swapaxes(1, 2), y - y.swapaxes(1, 2)
    covered = dx * (xx * dx + 2 * xy * dy) + yy * dy * dy < tuning.SAME_OPTIMUM
    better = np.arange(order.shape[1])[:, None] < np.arange(order.shape[1])
    keep = (cost < cost[:, :1] + tuning.HOPELESS_NATS)[..., 0] & ~(covered & better).any(axis=1)
    slots = keep.cumsum(axis=1) - 1
    row, start = np.nonzero(keep & (slots < tuning.MOST_OPTIONS))
    return row, slots[row, start], table[1:3, row, start].T


def _laplace(
    points: Array, circles: Circles, loose: Array, evidence: Evidence
) -> tuple[Array, Array, Array, Array, Array]:
    """One step of generalized least squares on the links that agree, and Laplace's integral."""
    span = points[:, None] - circles.centres
    distance = np.maximum(lengths(span), np.sqrt(circles.variance))
    residual = circles.ranges - distance
    ordinary, gross = evidence.densities(residual, loose)
    agrees = circles.real & (ordinary > gross)
    score = (np.log(ordinary + gross) * (circles.real & ~agrees)).sum(axis=1)
    unit, residual = span * (agrees / distance)[..., None], residual * agrees
    pushes = (unit[:, :, None] @ circles.errors)[:, :, 0]
    joint = pushes @ pushes.swapaxes(1, 2)
    diagonal = np.einsum("bkk->bk", joint)
    diagonal += 1e-9 * diagonal + np.where(agrees, circles.variance, 1 / (2 * math.pi))
    precision = np.linalg.inv(joint)
    pull = precision @ unit
    # The information among neighbours as uncertain as they are, and among exact ones.
    weights = agrees / np.array([loose, circles.variance])
    both = np.array([pull, unit * weights[1, ..., None]]).swapaxes(2, 3) @ unit
    (information, _), (_, covariance) = curved(both, unit, distance, weights, evidence)
    gain = inverse(information) @ pull.swapaxes(1, 2)
    remainder = precision - pull @ gain
    tension = (remainder @ residual[..., None])[..., 0]
    score -= (residual * tension).sum(axis=1) / 2 + np.linalg.slogdet(2 * math.pi * joint)[1] / 2
    # Each link against what the others predict; the worst may yet be an outlier.
    redundancy = np.maximum(np.einsum("bkk->bk", remainder), 1e-12 / circles.variance)
    tested = agrees & (redundancy * loose > tuning.TESTABLE)
    worst = np.where(tested, evidence.inlier(tension / redundancy, 1 / redundancy), 1.0).min(axis=1)
    score -= np.log(np.maximum(worst, 1e-300)) + np.log(determinant(information)) / 2
    points = points + (gain @ residual[..., None])[..., 0]
    agreeing = agrees.sum(axis=1) - (worst < tuning.DISAGREEING)
    return points, score, agreeing, covariance, gain @ pushes
