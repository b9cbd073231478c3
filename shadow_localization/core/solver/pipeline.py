"""The steps of `solve`, in order."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from shadow_localization.core.anchors import check_anchors
from shadow_localization.core.errors import InputError
from shadow_localization.core.estimate import DEFAULT_CONFIDENCE, Estimate, Method
from shadow_localization.core.evidence import Evidence
from shadow_localization.core.links import condense
from shadow_localization.core.network import Link, Network, Solution
from shadow_localization.core.radio import RadioModel
from shadow_localization.core.solver.audit import doubtful
from shadow_localization.core.solver.caution import after_solving, before_solving
from shadow_localization.core.solver.graph import Graph
from shadow_localization.core.solver.growth import Growth
from shadow_localization.core.solver.layout import Layout
from shadow_localization.core.solver.refine import Fit
from shadow_localization.core.solver.report import estimates
from shadow_localization.core.solver.suspects import range_warnings
from shadow_localization.core.types import Array
from shadow_localization.core.walls import Walls

_REGROWTHS = 3
_REVISIONS = 2


def solve(
    network: Network,
    model: RadioModel,
    *,
    walls: Walls | None = None,
    method: Method = Method.JOINT,
    confidence: float = DEFAULT_CONFIDENCE,
) -> Solution:
    """Localize every robot whose position the evidence decides at `confidence`."""
    if not 0.5 <= confidence < 1:
        raise InputError(f"confidence must be from 0.5 to below 1, not {confidence}")
    method = Method(method)
    check_anchors(network.anchors)
    links = condense(network, model)
    graph = Graph(network.ids, links, network.heights)
    anchors = {graph.index[name]: point for name, point in network.anchors.items()}
    caution = before_solving(network, graph, model, 1 - confidence)
    for revision in range(_REVISIONS + 1):
        evidence = Evidence(caution.model, None if method is Method.TRILATERATION else walls)
        layout = Layout(graph, anchors, evidence, method, 1 - confidence, caution.hidden)
        covariances = _localize(layout)
        if (
            method is Method.TRILATERATION
            or revision == _REVISIONS
            or not (revised := after_solving(caution, layout))
        ):
            break
        caution = revised
    result = estimates(layout, covariances)
    return Solution(
        result, _with_residuals(links, result), (*caution.warnings, *range_warnings(layout))
    )


def _localize(layout: Layout) -> Array:
    """Grow, withdraw what fails the audit and grow again. Returns every node's covariance."""
    growth = Growth(layout)
    covariances = np.zeros((layout.graph.size, 2, 2))
    rounds = 0
    while True:
        growth.run(placing=rounds <= _REGROWTHS)
        if not len(nodes := layout.free):
            return covariances
        fit = Fit(layout, nodes)
        fit.settle(nodes[:0], thorough=True)
        if not len(failed := doubtful(layout)):
            blur = np.array([layout.verdicts[node].blur for node in nodes.tolist()])
            covariances[nodes] = fit.covariances() + layout.bending(nodes) + blur
            return covariances
        layout.withdraw(failed)
        if len(nodes := layout.free):
            Fit(layout, nodes).settle(nodes[:0])
        rounds += 1


def _with_residuals(links: Sequence[Link], result: Mapping[str, Estimate]) -> list[Link]:
    poses = {name: e.position for name, e in result.items() if e.placed and e.position is not None}
    return [
        Link(a, b, link.range, link.readings, link.range - math.dist(poses[a], poses[b]))
        if (a := link.source) in poses and (b := link.target) in poses and math.isfinite(link.range)
        else link
        for link in links
    ]
