"""Deciding several mirrors together: a bounded search outwards from one ambiguous node."""

from collections import Counter
from itertools import islice

import numpy as np

from shadow_localization.core.batch.beam import Beam
from shadow_localization.core.batch.frontier import Frontier
from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.geometry.ellipses import inverse
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.posterior import Posterior, merge, places
from shadow_localization.core.model.estimate import Reason, Via
from shadow_localization.core.types import Array
from shadow_localization.core.work import Work


def search(
    layout: Layout, seed: int, frontier: Frontier, risk: float, bridging: bool = False
) -> Work[dict[int, Posterior]]:
    """Add nodes around `seed` until it is decided at `risk` or a bound is hit.

    With `bridging`, a few nodes may join on one link, for the walls to pin down what follows.
    Returns a posterior on every node that took part, in the order in which they were added.
    """
    beam = Beam.empty(layout, tuning.BRIDGE_TEMPERATURE if bridging else 1.0)
    queue = _Queue(layout, frontier, tuning.MOST_BRIDGES if bridging else 0)
    peers = layout.graph.peers(seed)
    origin = int(peers[layout.placed[peers]][0])
    node: int | None = seed
    refusals, patience = tuning.REFUSALS, tuning.PATIENCE
    widest = tuning.LINEAR.metres(layout.evidence.model) ** 2
    while node is not None and len(beam.nodes) < tuning.MOST_SEARCHED and refusals:
        loose = bridging and queue.is_loose(node)
        most = round(tuning.BEAM_WIDTH * min(tuning.BEAM_NODES / (len(beam.nodes) + 1), 1) ** 2)
        negligible = tuning.NEGLIGIBLE * (risk / 2 - beam.lost)
        grown = (yield from beam.extended(node, loose)).pruned(
            negligible / tuning.ROUGH_PRUNING, 2 * most + 8
        )
        if grown.lost <= risk / 2:
            grown = (yield from grown.refined()).pruned(negligible, most)
        if grown.lost > risk / 2 or (not bridging and np.trace(grown.covariances(0)[-1]) > widest):
            queue.refuse(node)
            refusals -= 1
        else:
            beam = grown
            queue.accept(node, beam.points[:, -1])
            risks, sigmas, _ = _summary(beam)
            patience -= bool(risks[0] <= risk)
            if _is_decided(beam, risks, sigmas, risk, patience):
                beam = (yield from beam.reviewed()) if len(beam.nodes) > 1 else beam
                if _is_decided(beam, *_summary(beam)[:2], risk, patience):
                    return _posteriors(beam, origin)
        node = queue.pop()
    return _posteriors((yield from beam.reviewed()), origin) if len(beam.nodes) else {}


class _Queue:
    """Which node to add next: the one most likely to tell the hypotheses apart."""

    def __init__(self, layout: Layout, frontier: Frontier, bridges: int) -> None:
        self._layout, self._frontier, self._bridges = layout, frontier, bridges
        self._open, self._known = layout.open.copy(), layout.placed.copy()
        #: Links to the beam's nodes; 0 for a node that is merely near them.
        self._ties: Counter[int] = Counter()

    def is_loose(self, node: int) -> bool:
        posterior = self._layout.decisions.posteriors.get(node)
        arc = posterior is not None and posterior.objection is Reason.LOOSE and not self._ties[node]
        loose = bool(arc or self._known[self._layout.graph.peers(node)].sum() < 2)
        self._bridges -= loose
        return loose

    def accept(self, node: int, points: Array) -> None:
        self._open[node], self._known[node] = False, True
        self._ties.update(self._layout.graph.peers(node).tolist())
        self._ties.update(dict.fromkeys(self._frontier.near(points).tolist(), 0))

    def refuse(self, node: int) -> None:
        self._open[node] = False

    def pop(self) -> int | None:
        graph = self._layout.graph
        nodes = np.array([node for node in self._ties if self._open[node]], dtype=int)
        links = graph.count(nodes, self._known)
        if not (links >= (1 if self._bridges > 0 else 2)).any():
            return None
        ties = np.array([self._ties[node] for node in nodes.tolist()])
        waiting = np.zeros(graph.size, dtype=bool)
        waiting[nodes[ties > 0]] = True
        promise = np.minimum(graph.count(nodes, waiting), 2)
        age = np.where(links >= 2, -np.arange(len(nodes)), graph.degree[nodes])
        return int(nodes[np.lexsort((age, promise, ties > 0, np.minimum(links, 4)))[-1]])


def _is_decided(beam: Beam, risks: Array, sigmas: Array, risk: float, patience: int) -> bool:
    """Whether the first node is safe, and firm enough to build on or unlikely to become so."""
    acceptance = beam.layout.acceptance
    widest = acceptance.firm if patience > 0 else acceptance.loosest
    return bool(risks[0] <= risk and sigmas[0] <= widest)


def _summary(beam: Beam) -> tuple[Array, Array, Array]:
    """For each node, the `risk`, the `sigma` and the `between` of the first hypothesis."""
    points, firm = beam.points.swapaxes(0, 1), beam.layout.acceptance.firm
    same, between = merge(points, beam.chances, beam.covariances(0), firm)
    sigmas = np.sqrt(beam.sigmas() ** 2 + between[:, 0, 0] + between[:, 1, 1])
    return ~same @ beam.chances + beam.lost, sigmas, between


def _posteriors(beam: Beam, origin: int) -> dict[int, Posterior]:
    layout, covariances, (risks, sigmas, between) = beam.layout, beam.covariances(0), _summary(beam)
    widths = np.maximum(sigmas, np.sqrt(np.trace(covariances, axis1=1, axis2=2)))
    results, company = {}, tuple(beam.nodes.tolist())
    for number, node in enumerate(beam.nodes.tolist()):
        points, rows = beam.points[:, number], np.arange(len(beam.points))
        information = np.broadcast_to(inverse(covariances[number]), (len(rows), 2, 2))
        found = places(points, information, rows, layout.acceptance.firm)
        options = list(islice(found, tuning.MOST_OPTIONS))
        results[node] = Posterior(
            origin,
            points[[members[0] for members in options]] - layout.position[origin],
            np.array([beam.chances[members].sum() for members in options]) * (1 - beam.lost),
            covariances[number],
            beam.errors[0, number].copy(),
            between[number],
            float(sigmas[number]),
            Via.JOINT,
            float(risks[number]),
            Reason.LOOSE if widths[number] > layout.acceptance.loosest else None,
            company,
        )
    return results
