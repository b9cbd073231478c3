"""From the solver's state to an estimate for every node."""

from dataclasses import replace

import numpy as np

from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.inference.posterior import Posterior, either
from shadow_localization.core.inference.shadow_edges import is_shadow_edge
from shadow_localization.core.inference.walls import freed
from shadow_localization.core.model.estimate import (
    Estimate,
    Method,
    Reason,
    ShadowEdge,
    Status,
    Via,
)
from shadow_localization.core.types import Array, Point, as_point, entries

_GROUNDS = {
    Via.TRILATERATION: "its ranges leave one place",
    Via.SHADOW: "a silent robot rules out its mirror position",
    Via.MAP: "the map rules out its mirror position",
    Via.JOINT: "its mirror position does not fit together with those of the robots around it",
}


def estimates(layout: Layout, covariances: Array, risks: list[float]) -> dict[str, Estimate]:
    """An estimate for every id, given each placed node's covariance (n, 2, 2) and whole risk."""
    graph = layout.graph
    links = graph.count(np.arange(graph.size), layout.placed)
    edges = _shadow_edges(layout)
    result = {}
    for node, name in enumerate(graph.ids):
        if layout.anchor[node]:
            result[name] = anchored(as_point(layout.position[node]))
        elif layout.placed[node]:
            pose = _localized(layout, node, covariances[node], edges.get(node, ()), risks[node])
            result[name] = _screened(layout, node, pose, covariances[node])
        elif node in layout.decisions.posteriors:
            left = layout, node, risks[node]
            result[name] = _pinned(*left) or _undecided(*left)
        else:
            result[name] = Estimate(reason=_lack(int(graph.degree[node]), int(links[node])))
    return result


def anchored(position: Point) -> Estimate:
    """The estimate of an anchor."""
    return Estimate(Status.ANCHOR, position, (0.0, 0.0, 0.0), Via.ANCHOR, 1.0)


def veto(layout: Layout, node: int, covariance: Array, probability: float) -> Reason | None:
    """Why a placed node gets no pose."""
    place = layout.evidence.walls, layout.position[node], covariance
    return layout.acceptance.veto(*place, layout.inliers(node), probability)


def _localized(
    layout: Layout, node: int, covariance: Array, edges: tuple[ShadowEdge, ...], risk: float
) -> Estimate:
    posterior = layout.decisions.posteriors[node]
    mirror = _mirror(layout, node)
    return Estimate(
        Status.LOCALIZED,
        as_point(freed(layout.evidence.walls, layout.position[node])),
        entries(covariance),
        posterior.via,
        1 - risk,
        _GROUNDS[posterior.via],
        () if mirror is None else (as_point(mirror),),
        edges,
    )


def _screened(layout: Layout, node: int, pose: Estimate, covariance: Array) -> Estimate:
    """The pose of a placed node, or what is left of it if it cannot be declared."""
    reason = veto(layout, node, covariance, pose.probability)
    if reason is Reason.INHERITED:
        own = layout.decisions.posteriors[node].risk > layout.acceptance.risk
        why = "withdrawn: later evidence puts its position in doubt" if own else reason
        return replace(pose, status=Status.AMBIGUOUS, via=Via.NONE, reason=why, shadow_edges=())
    return Estimate(reason=reason) if reason else pose


def _pinned(layout: Layout, node: int, inherited: float) -> Estimate | None:
    """The pose of a node that the walls pin down, though the nodes that hold it are undecided.

    Nothing is built on it: the small moves that their options give it can decide a later mirror.
    """
    posterior, walls = layout.decisions.posteriors[node], layout.evidence.walls
    if walls is None or posterior.via is not Via.JOINT or posterior.objection:
        return None
    spread = posterior.spread
    # Its ellipse is linear, and does not follow an arc as those of placed nodes do.
    if np.trace(spread) > layout.acceptance.loosest**2:
        return None
    position, probability = layout.options(node)[0], 1 - either(posterior.risk, inherited)
    if layout.acceptance.veto(walls, position, spread, np.zeros(0), probability):
        return None
    point, grounds = as_point(freed(walls, position)), _GROUNDS[Via.JOINT]
    return Estimate(Status.LOCALIZED, point, entries(spread), Via.JOINT, probability, grounds)


def _undecided(layout: Layout, node: int, inherited: float) -> Estimate:
    posterior = layout.decisions.posteriors[node]
    if posterior.objection in (Reason.CONTRADICTED, Reason.LOOSE):
        return Estimate(reason=posterior.objection)
    order = np.argsort(-posterior.chances, kind="stable")
    points, chances = layout.options(node)[order], posterior.chances[order]
    others = points[1:][
        (chances[1:] > layout.acceptance.risk / 10) | (np.arange(len(order) - 1) == 0)
    ]
    return Estimate(
        Status.AMBIGUOUS,
        as_point(points[0]),
        entries(posterior.spread),
        probability=float(chances[0]) * (1 - inherited),
        reason=_doubt(layout, posterior, 1 + len(others)),
        alternatives=tuple(map(as_point, others)),
    )


def _doubt(layout: Layout, posterior: Posterior, options: int) -> str:
    if posterior.objection or options == 1:
        return posterior.objection or "it rests on robots that are not placed"
    lacking = "range" if layout.acceptance.method is Method.TRILATERATION else "range or silence"
    return (
        f"{options} positions fit, the likeliest at {posterior.chances.max():.1%}: "
        f"it needs one more {lacking} that tells them apart"
    )


def _lack(ranges: int, placed: int) -> str:
    if ranges == 0:
        return "it has no usable range"
    if placed < 2:
        return f"{'only one' if placed else 'none'} of its neighbours is placed, and it needs two"
    return "its placed neighbours do not fix it"


def _mirror(layout: Layout, node: int) -> Array | None:
    """The option that something other than ranges ruled out."""
    way = layout.decisions.posteriors[node].mirror
    return None if way is None else np.asarray(layout.position[node] + way)


def _shadow_edges(layout: Layout) -> dict[int, tuple[ShadowEdge, ...]]:
    mirrors = {n: m for n in layout.free.tolist() if (m := _mirror(layout, n)) is not None}
    if not mirrors:
        return {}
    nodes = np.array(list(mirrors))
    points = np.array(list(mirrors.values()))
    silences = layout.witnesses.silences(points, layout.errors[nodes], nodes)
    owners, witnesses, noise = silences.nodes, silences.witnesses, layout.evidence.model.noise
    ends = np.array([layout.position[owners], silences.points])
    telling = is_shadow_edge(
        *layout.evidence.silence(ends, silences.others, noise, rise=silences.rise)
    )
    edges: dict[int, tuple[ShadowEdge, ...]] = {}
    for node, witness in sorted(
        zip(owners[telling].tolist(), witnesses[telling].tolist(), strict=True)
    ):
        edge = ShadowEdge(layout.graph.ids[witness], as_point(layout.position[witness]))
        edges[node] = (*edges.get(node, ()), edge)
    return edges
