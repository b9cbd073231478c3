"""Groups that hang on a hinge of two or more nodes in line, and could be flipped over it.

This is the flip ambiguity of a whole part, which no test of a single node shows.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import expit

from shadow_localization.core.batch.factors import Loss, barriers
from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.batch.refine import Refinement
from shadow_localization.core.geometry.hinges import Hinge, hinges
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.ensemble import deviation
from shadow_localization.core.inference.silence import averaged
from shadow_localization.core.model.estimate import Method
from shadow_localization.core.types import Array, lengths


def flippable(layout: Layout) -> Iterator[tuple[list[int], float]]:
    """Each such group, its first node first, and the chance that it belongs on the other side."""
    nodes, rank = layout.free, layout.decisions.rank
    width = tuning.HINGE_WIDTH * layout.evidence.model.noise
    rows, peers, links = layout.graph.around(nodes, layout.placed)
    earlier = (rank[peers] < rank[nodes[rows]]) & (layout.inlier[links] > 0.5)
    for row, hinge in hinges(layout.position[peers[earlier]], rows[earlier], width):
        group = _group(layout, int(nodes[row]), hinge, width)
        if len(group) > 1:
            yield group.tolist(), _risk(layout, group, hinge)


def _group(layout: Layout, first: int, hinge: Hinge, width: float) -> Array:
    """All that was built on `first`; nothing if it is also tied to a node off the line."""
    layers, unseen = [np.array([first])], layout.placed.copy()
    while len(layers[-1]):
        unseen[layers[-1]] = False
        _, peers, links = layout.graph.around(layers[-1], unseen)
        peers = np.unique(peers[layout.inlier[links] > 0.5])
        earlier = layout.decisions.rank[peers] < layout.decisions.rank[first]
        if (np.abs(hinge.offsets(layout.position[peers[earlier]])) > width).any():
            return np.zeros(0, dtype=int)
        layers.append(peers[~earlier])
    return np.concatenate(layers)


def _risk(layout: Layout, group: Array, hinge: Hinge) -> float:
    trial = layout.copy()
    trial.position[group] = hinge.flipped(layout.position[group])
    silence = _silence(layout, group)
    if _silence(trial, group) < silence - tuning.HOPELESS_NATS:
        return 0.0
    free = layout.placed & ~layout.anchor
    nodes = group
    for _ in range(2):
        nodes = np.union1d(nodes, layout.graph.around(nodes, free)[1])
    fit = Refinement(trial, nodes)
    fit.settle(group)
    moved = lengths(trial.position[group] - layout.position[group])
    if (moved <= 3 * np.minimum(deviation(layout.errors[group]), layout.acceptance.firm)).all():
        return 0.0
    odds = (
        _silence(trial, group)
        - silence
        + likelihood(trial, nodes, fit.links)
        - likelihood(layout, nodes, fit.links)
    )
    return float(expit(odds))


def _silence(layout: Layout, group: Array) -> float:
    """The log chance of the silences between a group and the other nodes."""
    if layout.acceptance.method is Method.TRILATERATION:
        return 0.0
    rest = layout.among(layout.placed & ~np.isin(np.arange(layout.graph.size), group))
    silences = rest.silences(layout.position[group], layout.errors[group], group)
    return float(averaged(rest.likelihood(silences._replace(rows=0 * silences.rows), 1))[0])


def likelihood(layout: Layout, nodes: Array, links: Array) -> float:
    """The log likelihood of some links, and of some nodes' places."""
    evidence, ends = layout.evidence, layout.graph.ends[links]
    a, b = layout.position[ends[:, 0]], layout.position[ends[:, 1]]
    residuals = layout.graph.ranges[links] - lengths(a - b)
    score = evidence.range(residuals, layout.variance[links]).sum()
    if evidence.walls is not None:
        score += barriers(layout.position[nodes], False, Loss.EXACT, evidence).score.sum()
        score += evidence.link(a, b, deviation(layout.errors[ends]).max(axis=1)).min()
    return float(score)
