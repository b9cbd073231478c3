"""Makes a robot's own errors part of the swarm's sketches, so that no loop counts them twice."""

from collections.abc import Sequence

import numpy as np

from shadow_localization.core.geometry.ellipses import cholesky
from shadow_localization.core.inference.ensemble import SKETCH_WIDTH
from shadow_localization.core.online.filter.mixture import POSITION, Mixture
from shadow_localization.core.types import Array


def share(mixture: Mixture, rows: Array, others: Sequence[Array], rng: np.random.Generator) -> None:
    """Give the part of the position's error that is in no sketch yet two new directions.

    They are at right angles to the robot's own sketch and to its neighbours' (`others`). Merely
    random ones would show small false correlations, which a filter takes for information.
    """
    sketch, covariance = mixture.sketch[rows], mixture.covariance[rows, :, POSITION]
    private = covariance - sketch @ sketch[:, POSITION].transpose(0, 2, 1)
    root = cholesky(private[:, POSITION] + 1e-6 * covariance[:, POSITION])
    rest = np.concatenate([*others, rng.standard_normal((2, SKETCH_WIDTH))])
    # One at a time, as Humble's numpy 1.21 factors no stack of matrices.
    fresh = np.array([np.linalg.qr(np.vstack([own, rest]).T)[0][:, -2:] for own in sketch])
    loading = np.linalg.solve(root, private.transpose(0, 2, 1))
    mixture.sketch[rows] += (fresh @ loading).transpose(0, 2, 1)
