"""Growing the placed network outwards, always by the safest decisions left."""

from dataclasses import replace

import numpy as np

from shadow_localization.core.batch.frontier import Frontier, posteriors
from shadow_localization.core.batch.layout import Layout
from shadow_localization.core.batch.normal import DENSE_NODES
from shadow_localization.core.batch.refine import Refinement
from shadow_localization.core.batch.search import search
from shadow_localization.core.inference import tuning
from shadow_localization.core.inference.posterior import Posterior
from shadow_localization.core.model.estimate import Method
from shadow_localization.core.types import lengths
from shadow_localization.core.work import Work

Decided = dict[int, Posterior]


class Growth:
    """Places nodes until no more can be decided."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        #: Each frontier node's posterior when weighed alone.
        self._alone = posteriors(layout, np.flatnonzero(~layout.placed))
        #: For each node that a search could not decide, what that search left it with.
        self._searched: Decided = {}
        #: The nodes from which no gap could be bridged.
        self._bridged: set[int] = set()
        #: What the latest search of any kind said of each node.
        self._latest: Decided = {}
        self._refined = 0

    def run(self) -> Work[Refinement | None]:
        """Grow, and leave a posterior on each node that has options. Gives the free nodes' fit."""
        layout = self._layout
        while decided := (yield from self._decide()):
            self._place(decided)
            yield 5
        sure = {n: p for n, p in self._latest.items() if p.is_sure(layout.acceptance.risk)}
        searched = {n: p for n, p in (self._searched | sure).items() if not layout.placed[n]}
        layout.decisions.posteriors.update(self._alone | searched)
        if not len(layout.free):
            return None
        fit = Refinement(layout, layout.free)
        fit.settle(thorough=True)
        yield 15
        return fit

    def _decide(self) -> Work[Decided]:
        """The nodes to place next."""
        layout, open_, acceptance = self._layout, self._layout.open, self._layout.acceptance
        layout.decisions.posteriors.update(self._alone)
        seeds = {n: p for n, p in sorted(self._alone.items()) if open_[n] and not p.objection}
        joint = acceptance.method is Method.JOINT
        for risk in (tuning.SAFER * acceptance.risk, acceptance.risk):
            sure = {node: posterior for node, posterior in seeds.items() if posterior.risk <= risk}
            least = min((posterior.sigma for posterior in sure.values()), default=np.inf)
            if joint and least > acceptance.firm:
                if found := (yield from self._search(seeds, risk)):
                    return found
            elif sure:
                limit = max(acceptance.firm, tuning.SAME_ROUND * least)
                return {node: p for node, p in sure.items() if p.sigma <= limit}
        if joint and layout.evidence.walls is not None:
            return (yield from self._bridge(seeds))
        return {}

    def _search(self, seeds: Decided, risk: float) -> Work[Decided]:
        """Search from the seeds whose last search does not already rule out success.

        In a small network the first success is enough: what follows from it is cheaper to grow.
        """
        layout, searched = self._layout, self._searched
        frontier = Frontier(layout, list(seeds))
        found: Decided = {}
        for seed in sorted(seeds, key=lambda node: (seeds[node].sigma, node)):
            if seed in found or (seed in searched and searched[seed].risk > risk):
                continue
            results = yield from search(layout, seed, frontier, risk)
            self._latest.update(results)
            decided = _decided(layout, results, risk)
            if decided.keys() & found.keys():
                continue
            found.update(decided)
            for number, (node, posterior) in enumerate(results.items()):
                if node not in decided and (node not in searched or number < tuning.BEAM_NODES):
                    searched[node] = replace(posterior, risk=max(posterior.risk, 1.001 * risk))
            if found and layout.graph.size <= DENSE_NODES:
                break
        return found

    def _bridge(self, seeds: Decided) -> Work[Decided]:
        """Search across a gap into a well-linked part that too few links reach."""
        layout, graph = self._layout, self._layout.graph
        frontier, risk = Frontier(layout, list(seeds)), layout.acceptance.risk
        safer = tuning.SAFER * risk
        for part in graph.parts(layout.open, tuning.LEAST_PINNED):
            inner, outer = graph.count(part, layout.open), graph.count(part, layout.placed)
            if inner.mean() < 3:
                continue
            for seed in part[np.lexsort((-inner, -outer))[: np.count_nonzero(outer)]].tolist():
                if seed not in self._bridged:
                    results = yield from search(layout, seed, frontier, safer, bridging=True)
                    self._latest.update(results)
                    decided = _decided(layout, results, safer) or _decided(layout, results, risk)
                    if decided:
                        return decided
                    self._bridged.update([seed, *list(results)[: tuning.BEAM_NODES]])
        return {}

    def _place(self, decided: Decided) -> None:
        layout, graph, nodes = self._layout, self._layout.graph, np.array(list(decided))
        for node, posterior in decided.items():
            if (alone := self._alone.pop(node, posterior)) is not posterior:
                _recall(layout, posterior, alone)
        layout.decisions.posteriors.update(decided)
        layout.place(nodes, np.array([layout.options(node)[0] for node in decided]))
        free = layout.free
        due = tuning.REFIT_GROWTH * self._refined <= len(free) < graph.size / 2
        if everyone := len(free) <= DENSE_NODES or due:
            Refinement(layout, free).settle(nodes)
            self._refined = len(free)
        else:
            peers = graph.around(nodes, layout.placed & ~layout.anchor)[1]
            Refinement(layout, np.union1d(nodes, peers)).settle(nodes)
        affected = set(graph.around(nodes, ~layout.placed)[1].tolist())
        if self._searched or not everyone:
            near = Frontier(layout, list(self._alone)).near(layout.position[nodes])
            affected.update(near.tolist())
            # A search is void once one of its nodes has new evidence.
            void = {self._searched[node].origin for node in affected & self._searched.keys()}
            self._searched = {n: p for n, p in self._searched.items() if p.origin not in void}
        affected.update(self._alone if everyone else ())
        self._alone.update(posteriors(layout, np.array(sorted(affected), dtype=int)))


def _decided(layout: Layout, results: Decided, risk: float) -> Decided:
    """The safe results of a search that rest on no unsafe one, in the search's order.

    With a map the firm ones go first. A loose one may cover two mirrors, which the next search
    keeps apart until the walls decide. Without walls, that folded more networks than it saved.
    """
    sure = [node for node, p in results.items() if p.is_sure(risk)]
    walled = layout.evidence.walls is not None
    firm = [node for node in sure if walled and results[node].sigma <= layout.acceptance.firm]
    return _held(layout, results, firm) or _held(layout, results, sure)


def _held(layout: Layout, results: Decided, sure: list[int]) -> Decided:
    graph = layout.graph
    while sure:
        known, held = layout.placed.copy(), layout.placed.copy()
        for node in results:
            peers = graph.peers(node)
            held[node] = node in sure and held[peers].sum() >= min(known[peers].sum(), 2)
            known[node] = True
        kept = [node for node in sure if held[node] and held[graph.peers(node)].sum() >= 2]
        if kept == sure:
            break
        sure = kept
    return {node: results[node] for node in sure}


def _recall(layout: Layout, joint: Posterior, alone: Posterior) -> None:
    """Give a joint posterior what was known of the node alone: its grounds, its pruned mirror."""
    options = alone.options + layout.position[alone.origin] - layout.position[joint.origin]
    nearest = lengths(options - joint.options[0]).argmin()
    if nearest == 0 and alone.is_sure(layout.acceptance.risk):
        joint.via = alone.via
    if len(joint.options) == 1 < len(options):
        joint.options = np.vstack([joint.options, options[0 if nearest else 1]])
        joint.chances = np.append(joint.chances, 0.0)
