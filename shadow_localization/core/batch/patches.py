"""Parts that cannot be reached one node at a time, such as all of a swarm between far anchors.

Such a part is solved in a frame of its own, and then fitted onto the placed nodes at its edge.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.linalg import orthogonal_procrustes

from shadow_localization.core.batch.flips import likelihood
from shadow_localization.core.batch.frontier import posteriors
from shadow_localization.core.batch.growth import Growth
from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.batch.refine import Refinement
from shadow_localization.core.geometry.circles import intersect
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.acceptance import Acceptance
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.posterior import Posterior
from shadow_localization.core.model.anchors import off_line
from shadow_localization.core.model.estimate import Method, Via
from shadow_localization.core.types import Array
from shadow_localization.core.work import Work


def attach_patch(layout: Layout, tried: Array) -> Work[bool]:
    """Place one more part if any can be. `tried` marks the nodes that frames have covered."""
    for part, edge in _parts(layout):
        for _ in range(tuning.PATCH_TRIES):
            local = _frame(layout, part[~tried[part]], np.union1d(part, edge))
            if local is None:
                break
            yield from Growth(local).run()
            tried |= local.placed
            if _attach(layout, local):
                return True
    return False


def _parts(layout: Layout) -> Iterator[tuple[Array, Array]]:
    """Each connected set of unplaced nodes that can hold on to three placed ones, and its edge."""
    for part in layout.graph.parts(layout.open, 3):
        edge, links = np.unique(layout.graph.around(part, layout.placed)[1], return_counts=True)
        if np.count_nonzero(links >= 2) >= 3:
            yield part, edge


def _frame(layout: Layout, seeds: Array, members: Array) -> Layout | None:
    """A layout of `members` alone, anchored on the best triangle among `seeds`."""
    graph, evidence = layout.graph, layout.evidence
    best, corners = tuning.PATCH_HEIGHTS[0] * evidence.model.noise, None
    among = np.isin(np.arange(graph.size), seeds)
    for a in seeds[np.argsort(-graph.degree[seeds], kind="stable")[: tuning.PATCH_SEEDS]].tolist():
        _, peers, links = graph.around(np.array([a]), among)
        rows, thirds, closing = graph.around(peers, np.isin(np.arange(graph.size), peers))
        base, side = graph.ranges[links[rows]], graph.ranges[links[np.searchsorted(peers, thirds)]]
        ends = base[:, None] * (1.0, 0.0)
        apex = intersect(0 * ends, side, ends, graph.ranges[closing])[0]
        heights = (
            apex[:, 1] * base / np.maximum(np.maximum(base, side), graph.ranges[closing] + 1e-300)
        )
        if len(rows) and heights.max() > best:
            best, pick = heights.max(), heights.argmax()
            corners = {a: (0.0, 0.0), peers[rows[pick]]: ends[pick], thirds[pick]: apex[pick]}
    if corners is None:
        return None
    # Where the walls are in this frame is unknown, so with a map silence means nothing.
    method = layout.acceptance.method if evidence.walls is None else Method.TRILATERATION
    acceptance = Acceptance(evidence.model, method, 1 - layout.acceptance.risk / 2)
    problem = replace(layout.problem, evidence=Evidence(evidence.model), acceptance=acceptance)
    local = Layout(problem, corners)
    local.members = np.isin(np.arange(graph.size), members)
    return local


def _attach(layout: Layout, local: Layout) -> bool:
    """Move a solved part into the layout, if just one of its two mirror images fits."""
    ties = np.flatnonzero(local.placed & layout.placed)
    nodes = np.flatnonzero(local.placed & ~layout.placed)
    height = tuning.PATCH_HEIGHTS[1] * layout.evidence.model.noise
    if len(ties) < 3 or off_line(layout.position[ties]) < height:
        return False
    nodes = nodes[np.argsort(local.decisions.rank[nodes], kind="stable")]
    here, there = local.position[ties].mean(axis=0), layout.position[ties].mean(axis=0)
    turn = orthogonal_procrustes(local.position[ties] - here, layout.position[ties] - there)[0]
    across = np.linalg.svd(layout.position[ties] - there, full_matrices=False)[2][1]
    trials = []
    for matrix in (turn, turn @ (np.eye(2) - 2 * np.outer(across, across))):
        trial = layout.copy()
        trial.placed = layout.placed | local.placed
        trial.position[nodes] = (local.position[nodes] - here) @ matrix + there
        fit = Refinement(trial, trial.free)
        for _ in range(2):
            fit.settle(nodes)
        trials.append((likelihood(trial, nodes, fit.links), trial))
    (score, trial), (mirrored, _) = trials
    risk = math.exp(min(mirrored - score, 0.0))
    rows, _, links = layout.graph.around(ties, local.placed & ~layout.placed)
    held = np.bincount(rows, trial.inlier[links] > 0.5, len(ties))
    if (
        risk > layout.acceptance.risk * tuning.PATCH_RISK
        or (held >= 2).sum() < 3
        or held.sum() < tuning.PATCH_AGREEING * len(links)
    ):
        return False
    roots = np.flatnonzero(local.anchor)
    layout.position, layout.errors, layout.inlier = trial.position, trial.errors, trial.inlier
    own = posteriors(trial, roots)
    for node in nodes.tolist():
        posterior = own[node] if node in own else _turned(local.decisions.posteriors[node], turn)
        layout.decisions.posteriors[node] = replace(
            posterior, via=Via.JOINT, risk=max(posterior.risk, risk)
        )
    layout.decisions.ties.update(dict.fromkeys(roots.tolist(), ties))
    layout.place(nodes, trial.position[nodes])
    return True


def _turned(posterior: Posterior, turn: Array) -> Posterior:
    covariance, between = (turn.T @ m @ turn for m in (posterior.covariance, posterior.between))
    options, errors = posterior.options @ turn, turn.T @ posterior.errors
    return replace(
        posterior, options=options, covariance=covariance, errors=errors, between=between
    )
