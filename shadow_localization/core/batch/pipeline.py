"""The steps of `solve`, in order, and the same steps for a group of robots."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from shadow_localization.core.batch.adaptation import Adapted, after_solving, before_solving
from shadow_localization.core.batch.audit import audit
from shadow_localization.core.batch.covariance import final_covariances
from shadow_localization.core.batch.graph import Graph
from shadow_localization.core.batch.growth import Growth
from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.batch.patches import attach_patch
from shadow_localization.core.batch.polish import polish
from shadow_localization.core.batch.prior import Prior
from shadow_localization.core.batch.problem import Problem
from shadow_localization.core.batch.report import anchored, estimates, veto
from shadow_localization.core.batch.screening import screen
from shadow_localization.core.batch.suspects import false_anchors, findings, gross_links
from shadow_localization.core.errors import InputError
from shadow_localization.core.geometry.occupancy import Walls
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.acceptance import Acceptance
from shadow_localization.core.inference.evidence import Evidence
from shadow_localization.core.inference.faults import UNANCHORED
from shadow_localization.core.inference.links import condense, rounding_noise, with_residuals
from shadow_localization.core.inference.polling import Asking
from shadow_localization.core.inference.region import bound_remaining
from shadow_localization.core.inference.walls import freed
from shadow_localization.core.model.anchors import check_anchors
from shadow_localization.core.model.estimate import (
    DEFAULT_CONFIDENCE,
    Estimate,
    Method,
    Status,
)
from shadow_localization.core.model.finding import listed, summarized
from shadow_localization.core.model.network import Link, Network, Solution
from shadow_localization.core.model.radio import RadioModel
from shadow_localization.core.types import Array, Point, as_point
from shadow_localization.core.work import Work, finish

_CHECK = "check for swapped ids, the survey and the heights"


class Placement(NamedTuple):
    """A robot that a group builds on, or one that it has placed."""

    position: Point
    #: Error samples (2, samples), and a covariance that also covers what they miss.
    errors: Array
    covariance: Array
    risk: float


def solve(
    network: Network,
    model: RadioModel,
    *,
    walls: Walls | None = None,
    method: Method = Method.JOINT,
    confidence: float = DEFAULT_CONFIDENCE,
) -> Solution:
    """Localize every robot whose position the evidence decides at `confidence`.

    The result does not depend on the order of the readings. Where they show that `model` is too
    optimistic, a more careful one is used and `Solution.warnings` says so.
    """
    if not 0.5 <= confidence < 1:
        raise InputError(f"confidence must be at least 0.5 and below 1, not {confidence}")
    method = Method(method)
    check_anchors(network.anchors)
    links, asking = condense(network, model), Asking.of(network, model)
    rounding = rounding_noise(network, model.radius)
    screened = screen(network, links, replace(model, sigma=max(model.sigma, rounding)))
    graph = Graph(network.ids, screened.links, network.heights, asking)
    least = math.hypot(model.sigma, screened.doubt) if screened.doubt else 0.0
    adapted = before_solving(graph, model, max(rounding, least), confidence)

    found, false = list(screened.findings), set(screened.misplaced)
    while _fix_a_frame(kept := {n: p for n, p in network.anchors.items() if n not in false}):
        anchors = {graph.index[name]: point for name, point in kept.items()}
        layout, covariances, final = finish(
            _lay_out(graph, anchors, adapted, walls, method, confidence)
        )
        if not (more := {graph.ids[node] for node in false_anchors(layout)}):
            break
        blamed = np.isin(graph.ids, list(more))
        found += [f for f in gross_links(layout, blamed) if f.peers[0] in more]
        false |= more
    else:
        result = dict.fromkeys(network.ids, Estimate(Status.UNLOCALIZED, reason=UNANCHORED))
        result.update({name: anchored(point) for name, point in network.anchors.items()})
        unfixed = f"the frame is not fixed without {listed(sorted(false))}: {_CHECK}"
        return Solution(result, with_residuals(links, result), (*summarized(found), unfixed))

    risks = layout.risks({graph.index[name]: screened.risks.get(name, 0.0) for name in kept})
    result = estimates(layout, covariances, risks.tolist())
    if method is Method.JOINT:
        result = bound_remaining(result, screened.links, layout.evidence, graph.is_silent)
    demoted = [f"not taken as anchors: {listed(sorted(false))}; {_CHECK}"] if false else []
    warnings = (*summarized(found), *demoted, *final.warnings, *summarized(findings(layout)))
    return Solution(
        result, with_residuals(links, result), tuple(dict.fromkeys(warnings)), asking.notes
    )


def solve_group(
    links: Sequence[Link],
    heights: Mapping[str, float],
    grounds: Mapping[str, Placement],
    evidence: Evidence,
    confidence: float,
    outlier_rate: float,
) -> Work[dict[str, Placement]]:
    """Place the robots in `heights` on their `grounds`, which give way as their errors allow.

    A small group has few cliques, so its members tell the `outlier_rate` that they see.
    """
    graph, walls = Graph(list(heights), links, heights), evidence.walls
    given = {graph.index[name]: ground for name, ground in grounds.items()}
    prior = None
    if unsure := [node for node, ground in given.items() if ground.errors.any()]:
        points, errors = (np.array([given[node][part] for node in unsure]) for part in (0, 1))
        prior = Prior.of(np.array(unsure), points, errors, tuning.PLAY * evidence.model.noise)
    adapted = before_solving(graph, evidence.model, 0.0, confidence).suspecting(outlier_rate)
    anchors = {node: ground.position for node, ground in given.items()}
    layout, covariances, _ = yield from _lay_out(
        graph, anchors, adapted, walls, Method.JOINT, confidence, prior
    )
    if not all(np.isfinite(a).all() for a in (layout.position, layout.errors, covariances)):
        raise ArithmeticError("the reports fit no position")
    if len(false_anchors(layout)):
        return {}
    risks = layout.risks({node: ground.risk for node, ground in given.items()}).tolist()
    return {
        graph.ids[node]: Placement(
            as_point(freed(walls, layout.position[node])),
            layout.errors[node],
            covariances[node],
            risks[node],
        )
        for node in layout.free.tolist()
        if not veto(layout, node, covariances[node], 1 - risks[node])
    }


def _lay_out(
    graph: Graph,
    anchors: Mapping[int, Point],
    adapted: Adapted,
    walls: Walls | None,
    method: Method,
    confidence: float,
    prior: Prior | None = None,
) -> Work[tuple[Layout, Array, Adapted]]:
    """Place the nodes, and again if the result calls for another model. Gives covariances too."""
    for revision in range(tuning.REVISIONS + 1):
        evidence = Evidence(adapted.model, None if method is Method.TRILATERATION else walls)
        acceptance = Acceptance(adapted.model, method, confidence)
        layout = Layout(Problem(graph, evidence, acceptance, adapted.outlier_rate), anchors, prior)
        result = yield from _localize(layout)
        if revision == tuning.REVISIONS or len(false_anchors(layout)):
            break
        if not (revised := after_solving(adapted, layout)):
            break
        adapted = revised
    return layout, result, adapted


def _localize(layout: Layout) -> Work[Array]:
    """Place what can be placed. Returns every node's covariance (n, 2, 2), 0 unless it is free."""
    fit = yield from Growth(layout).run()
    tried, result = np.zeros(layout.graph.size, dtype=bool), np.zeros((layout.graph.size, 2, 2))
    while layout.acceptance.method is Method.JOINT and (yield from attach_patch(layout, tried)):
        fit = yield from Growth(layout).run()
    if fit is not None:
        yield from polish(layout, fit)
        result[layout.free] = final_covariances(layout, fit)
        audit(layout)
    return result


def _fix_a_frame(anchors: Mapping[str, Point]) -> bool:
    try:
        check_anchors(anchors)
    except InputError:
        return False
    return True
