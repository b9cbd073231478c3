"""The steps of `solve`, in order."""

import math
from dataclasses import replace

import numpy as np

from shadow_localization.core.anchors import check_anchors
from shadow_localization.core.errors import InputError
from shadow_localization.core.estimate import DEFAULT_CONFIDENCE, Method
from shadow_localization.core.evidence import Evidence
from shadow_localization.core.links import condense
from shadow_localization.core.network import Network, Solution
from shadow_localization.core.radio import RadioModel
from shadow_localization.core.solver.graph import Graph
from shadow_localization.core.solver.growth import Growth
from shadow_localization.core.solver.layout import Layout
from shadow_localization.core.solver.refine import Fit
from shadow_localization.core.solver.report import estimates
from shadow_localization.core.walls import Walls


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
    check_anchors(network.anchors)
    links = condense(network, model)
    graph = Graph(network.ids, links, network.heights)
    anchors = {graph.index[name]: point for name, point in network.anchors.items()}
    model = replace(model, miss=max(model.miss, 1e-6))
    if model.sigma == 0:
        model = replace(model, outliers=1e-6)
    layout = Layout(graph, anchors, Evidence(model, walls), Method(method), 1 - confidence)
    Growth(layout).run()
    covariances = np.zeros((graph.size, 2, 2))
    if len(layout.free):
        fit = Fit(layout, layout.free)
        fit.settle(0.02)
        covariances[layout.free] = fit.covariances()
        for n in layout.free.tolist():
            covariances[n] += layout.verdicts[n].blur
    result = estimates(layout, covariances)
    for number, link in enumerate(links):
        a, b = result[link.source], result[link.target]
        if a.placed and b.placed and a.position and b.position and math.isfinite(link.range):
            links[number] = replace(link, residual=link.range - math.dist(a.position, b.position))
    return Solution(result, links)
