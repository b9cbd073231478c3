"""Heavy tails for the priors of the odometry's scale errors and veer.

Most odometry is a few percent off, but a wrong wheel size makes it far more. Under a Gaussian
prior so large an error is learnt too slowly, and no single range is a surprise meanwhile.
"""

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.online.filter.mixture import STRETCH, WHEELS, Mixture


def widen_priors(mixture: Mixture) -> None:
    """Where the data contradict a prior, go on as if it had been wide enough from the start.

    These states are constant, so that is a Kalman update with a negative variance.
    """
    means, learnt = mixture.mean[:, WHEELS], mixture.priors - mixture.variances[:, WHEELS]
    strained = learnt > tuning.STRAIN_LEARNT * mixture.priors
    strained &= means**2 > tuning.STRAIN**2 * learnt
    for row in np.flatnonzero(strained.any(axis=1)).tolist():
        wheel = int(strained[row].argmax())
        state, prior = STRETCH + wheel, mixture.priors[row, wheel]
        mean, variance = mixture.mean[row, state], mixture.variances[row, state]
        wider = (mean * prior / (prior - variance)) ** 2
        gain = mixture.covariance[row, state] / (variance + 1 / (1 / wider - 1 / prior))
        mixture.mean[row] -= gain * mean
        mixture.errors[row] -= np.outer(gain, mixture.errors[row, state])
        mixture.priors[row, wheel] = wider
