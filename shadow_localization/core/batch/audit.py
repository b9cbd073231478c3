"""Testing every decision again, now that all the evidence is in."""

import numpy as np

from shadow_localization.core.batch.flips import flippable
from shadow_localization.core.batch.frontier import posteriors
from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.ensemble import deviation
from shadow_localization.core.inference.posterior import Posterior
from shadow_localization.core.model.estimate import Reason, Via
from shadow_localization.core.types import Array


def audit(layout: Layout) -> None:
    """Raise the risk of the placed nodes that the evidence now opposes, or leaves loose."""
    nodes, placed_on = layout.free, layout.decisions.posteriors
    plain = np.array([placed_on[node].via is Via.TRILATERATION for node in nodes.tolist()])
    rows, _, links = layout.graph.around(nodes, layout.placed)
    ample = np.bincount(rows, layout.inlier[links] > 0.5, len(nodes)) >= tuning.AMPLE_LINKS
    afresh = posteriors(layout, nodes[~(plain & ample)])
    for node, posterior in afresh.items():
        if (risk := _risk(layout, node, posterior)) > tuning.OPPOSED:
            placed_on[node].risk = risk
    for node in _loose(layout).tolist():
        placed_on[node].risk = 1.0
    for group, risk in flippable(layout):
        all_seen = layout.placed[list(placed_on[group[0]].company)].all()
        if risk > (layout.acceptance.risk if all_seen else tuning.OPPOSED):
            for node in group:
                placed_on[node].risk = max(placed_on[node].risk, risk)


def _loose(layout: Layout) -> Array:
    """The nodes that the final fit leaves free to swing about those that they were placed on."""
    nodes, rank = layout.free, layout.decisions.rank
    rows, peers, _ = layout.graph.around(nodes, layout.placed)
    earlier = rank[peers] < rank[nodes[rows]]
    rows, peers = rows[earlier], peers[earlier]
    sums, counts = np.zeros(layout.errors[nodes].shape), np.bincount(rows, minlength=len(nodes))
    np.add.at(sums, rows, layout.errors[nodes[rows]] - layout.errors[peers])
    return np.asarray(nodes[deviation(sums) > counts * tuning.LINEAR.metres(layout.evidence.model)])


def _risk(layout: Layout, node: int, afresh: Posterior) -> float:
    """The chance that a node is not where it is."""
    if afresh.objection not in (None, Reason.LOOSE):
        return 1.0
    place = layout.position[node] - layout.position[afresh.origin]
    return 1 - afresh.chance_at(place, afresh.sigma**2 / 2 * np.eye(2))
