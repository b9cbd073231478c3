"""Growing the placed network outwards, always by the safest decisions left."""

import numpy as np

from shadow_localization.core.estimate import Method
from shadow_localization.core.solver.layout import Layout, Verdict
from shadow_localization.core.solver.refine import Fit
from shadow_localization.core.solver.search import MAX_NODES, Frontier, search
from shadow_localization.core.solver.verdicts import weigh
from shadow_localization.core.types import Array

#: A node whose place was withdrawn so often is not placed again.
MAX_STRIKES = 2
#: Decisions this much safer than the confidence asks are all taken before the others.
_SAFER = 0.1
#: All nodes are refined together while they are few, and then whenever they have doubled.
_FEW = 150
_GROWTH = 2.0


class Growth:
    """Places nodes until no more can be decided."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        #: Each frontier node's verdict when weighed alone.
        self._alone: dict[int, Verdict] = {}
        #: For each node that a search could not decide, what that search left it with.
        self._searched: dict[int, Verdict] = {}
        self._refined = 0

    def run(self, placing: bool = True) -> None:
        """Grow from the placed nodes, and leave a verdict on each that has options."""
        layout = self._layout
        self._alone.clear()
        self._searched.clear()
        if len(nodes := layout.free):
            Fit(layout, nodes).settle(nodes[:0])
        self._reweigh(np.flatnonzero(~layout.placed))
        while placing and len(nodes := self._decide()):
            self._place(nodes)
        layout.verdicts.update(self._alone)
        layout.verdicts.update({n: v for n, v in self._searched.items() if not layout.placed[n]})

    def _decide(self) -> Array:
        layout = self._layout
        layout.verdicts.update(self._alone)
        sound = {
            node: verdict
            for node, verdict in self._alone.items()
            if not verdict.flaw and layout.strikes[node] < MAX_STRIKES
        }
        for risk in (_SAFER * layout.tolerance, layout.tolerance):
            sure = {node: verdict for node, verdict in sound.items() if verdict.risk <= risk}
            least = min((verdict.wobble for verdict in sure.values()), default=np.inf)
            if least > layout.firm and layout.method is Method.JOINT:
                if len(found := self._search(sound, risk)):
                    return found
            elif sure:
                nodes = [n for n in sorted(sure) if sure[n].wobble <= max(layout.firm, 1.2 * least)]
                return np.array([n for n in nodes if sure[n].via == "trilateration"] or nodes)
        return np.zeros(0, dtype=int)

    def _search(self, seeds: dict[int, Verdict], risk: float) -> Array:
        """Search from every seed whose last search does not already rule out success."""
        layout, searched = self._layout, self._searched
        frontier = Frontier(layout, list(seeds))
        barred = layout.strikes >= MAX_STRIKES
        decided = np.zeros(layout.graph.size, dtype=bool)
        winners: dict[int, Verdict] = {}
        for seed in sorted(seeds, key=lambda node: (seeds[node].wobble, node)):
            if decided[seed] or (seed in searched and searched[seed].risk > risk):
                continue
            verdicts = search(layout, seed, frontier, barred, risk)
            sure = np.zeros_like(decided)
            sure[[n for n, v in verdicts.items() if v.risk <= risk and not v.flaw]] = True
            sure = layout.graph.supported(layout.placed, sure) & ~layout.placed
            if (sure & decided).any():
                continue
            decided |= sure
            for number, (node, verdict) in enumerate(verdicts.items()):
                if sure[node]:
                    winners[node] = verdict
                elif node not in searched or number < MAX_NODES // 2:
                    verdict.risk = max(verdict.risk, risk * 1.001)
                    searched[node] = verdict
        for node, verdict in winners.items():
            if node in seeds and seeds[node].risk <= layout.tolerance:
                verdict.via = seeds[node].via
            if len(verdict.options) == 1 and node in seeds:
                _recall_mirror(layout, verdict, seeds[node])
        layout.verdicts.update(winners)
        return np.array(list(winners), dtype=int)

    def _place(self, nodes: Array) -> None:
        layout, graph = self._layout, self._layout.graph
        for node in nodes.tolist():
            self._alone.pop(node, None)
            verdict = layout.verdicts[node]
            if layout.method is Method.SHADOW or verdict.risk > 0:
                verdict.risk = max(verdict.risk, self._inherited_risk(node))
        layout.place(nodes)
        free = layout.free
        everyone = len(free) <= _FEW or len(free) >= _GROWTH * self._refined
        if everyone:
            Fit(layout, free).settle(nodes)
            self._refined = len(free)
        else:
            peers = graph.around(nodes, layout.placed & ~layout.anchor)[1]
            Fit(layout, np.union1d(nodes, peers)).settle(nodes)
        touched = graph.around(nodes, ~layout.placed)[1]
        near = Frontier(layout, list(self._alone)).near(layout.position[nodes])
        affected = np.union1d(touched, near)
        self._forget(affected)
        self._reweigh(np.union1d(affected, list(self._alone) if everyone else []).astype(int))

    def _forget(self, nodes: Array) -> None:
        """Drop the searches in which any of these nodes took part."""
        origins = {self._searched[n].origin for n in nodes.tolist() if n in self._searched}
        self._searched = {n: v for n, v in self._searched.items() if v.origin not in origins}

    def _inherited_risk(self, node: int) -> float:
        """The risk of the three safest placed neighbours, on which the node could rest alone."""
        layout = self._layout
        peers = layout.graph.peers(node)
        risks = [
            0.0 if layout.anchor[peer] else layout.verdicts[peer].risk
            for peer in peers[layout.placed[peers]].tolist()
        ]
        return max(sorted(risks)[:3], default=0.0)

    def _reweigh(self, nodes: Array) -> None:
        layout = self._layout
        nodes = nodes[layout.graph.count(nodes, layout.placed) >= 2]
        self._alone.update(zip(nodes.tolist(), weigh(layout, nodes), strict=True))


def _recall_mirror(layout: Layout, verdict: Verdict, alone: Verdict) -> None:
    """Give a joint verdict back the option that the search pruned, so that it can be shown."""
    if len(alone.options) > 1:
        options = alone.options + layout.position[alone.origin] - layout.position[verdict.origin]
        nearest = np.linalg.norm(options - verdict.options[0], axis=1).argmin()
        verdict.options = np.vstack([verdict.options, options[0 if nearest else 1]])
        verdict.chances = np.append(verdict.chances, 0.0)
