"""The shadow edge: what a missing link says about where a robot is.

From G. Oliva, S. Panzieri, F. Pascucci and R. Setola, "Network Localization by Shadow Edges",
section III. Two ranges leave a node two *localization options*, each with a *sensing disk* of the
radio's radius. A localized node that lies in one of the disks and is not sensed forms a *shadow
edge*, which rules that option out.

Here the rule has odds, and is the paper's at `sigma = 0, miss = 0`:

1. `in_disk` is the chance that a witness lies in an option's sensing disk.
2. `unheard` is the chance of its silence: `miss` inside the disk, and 1 outside.
3. `is_shadow_edge` says that the silence tells two options apart.

A silence enters only if the pair was asked (see `polling`) and the witness is known to be alive.
`silence` combines several of them, which may have one cause.
"""

from dataclasses import replace

import numpy as np

from shadow_localization.core.inference import tuning
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.types import Array

IMPOSSIBLE = 1e-12


def in_disk(model: RadioModel, distance: Array, spread: Array | float = 0.0) -> Array:
    """The link curve: 1 within the radius, falling to 0 beyond it, blurred by `spread`."""
    width = np.maximum(np.hypot(spread, model.fade / 2), model.noise * 1e-3)
    return normal((model.radius + model.fade - distance) / width)


def unheard(model: RadioModel, audible: Array) -> Array:
    """The log chance of one silence, given the chance that the pair is in reach and in sight."""
    return np.asarray(np.log(np.maximum(1 - (1 - model.miss) * audible, IMPOSSIBLE)))


def is_shadow_edge(at_kept: Array, at_rejected: Array) -> Array:
    """Whether silences count against the rejected option, given their `unheard` at both."""
    return np.asarray(at_kept - at_rejected > tuning.TELLING_NATS)


def ignoring_silence(model: RadioModel) -> RadioModel:
    """A radio that is expected to miss every link, so that no silence says anything."""
    return replace(model, miss=1.0)


def normal(deviations: Array) -> Array:
    """The normal distribution function, to 0.0002. Loading scipy's would slow a node's start."""
    return np.asarray(0.5 + 0.5 * np.tanh(deviations * (0.7978846 + 0.0356774 * deviations**2)))
