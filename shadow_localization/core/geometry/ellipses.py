"""Closed forms for stacks of 2 x 2 covariances."""

import math

import numpy as np

from shadow_localization.core.types import Array

_EYE = np.eye(2)


def determinant(matrix: Array) -> Array:
    """Of symmetric (..., 2, 2) matrices, kept positive against rounding."""
    diagonal = matrix[..., 0, 0] * matrix[..., 1, 1]
    return np.asarray(np.maximum(diagonal - matrix[..., 0, 1] ** 2, 1e-13 * diagonal + 1e-300))


def inverse(matrix: Array) -> Array:
    """Of symmetric positive (..., 2, 2) matrices."""
    trace = matrix[..., :1, :1] + matrix[..., 1:, 1:]
    return np.asarray((trace * _EYE - matrix) / determinant(matrix)[..., None, None])


def along(matrix: Array, vector: Array) -> Array:
    """The quadratic form of symmetric (..., 2, 2) matrices and (..., 2) vectors."""
    x, y = vector[..., 0], vector[..., 1]
    form = x * (matrix[..., 0, 0] * x + 2 * matrix[..., 0, 1] * y) + matrix[..., 1, 1] * y * y
    return np.asarray(np.maximum(form, 0.0))


def separations(positions: Array, covariances: Array) -> Array:
    """The squared Mahalanobis distances (n, n) from each of n Gaussians to every position."""
    positions, information = positions - positions[0], inverse(covariances)
    pulls = (information @ positions[:, :, None])[:, :, 0]
    squares = (positions[:, :, None] * positions[:, None]).reshape(-1, 4)
    own = (pulls * positions).sum(axis=1, keepdims=True)
    return np.asarray(information.reshape(-1, 4) @ squares.T - 2 * pulls @ positions.T + own)


def cholesky(matrix: Array) -> Array:
    """The lower factors of symmetric (..., 2, 2) matrices, kept regular against rounding."""
    root = np.zeros_like(matrix)
    root[..., 0, 0] = first = np.sqrt(np.maximum(matrix[..., 0, 0], 1e-14))
    root[..., 1, 0] = cross = matrix[..., 1, 0] / first
    root[..., 1, 1] = np.sqrt(np.maximum(matrix[..., 1, 1] - cross**2, 1e-14))
    return root


def widest(covariance: Array) -> float:
    """The larger eigenvalue of one covariance."""
    (var_x, cov_xy), (_, var_y) = covariance.tolist()
    return float((var_x + var_y) / 2 + math.hypot((var_x - var_y) / 2, cov_xy))
