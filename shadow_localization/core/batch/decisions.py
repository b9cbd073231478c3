"""On what grounds each node was placed, and so what risk it inherits."""

import numpy as np

from shadow_localization.core.batch.graph import Graph
from shadow_localization.core.inference.posterior import Posterior, either, inherited
from shadow_localization.core.model.estimate import Via
from shadow_localization.core.types import Array


class Decisions:
    """The decisions so far."""

    def __init__(self, graph: Graph) -> None:
        self._graph = graph
        #: Each node's last posterior: for a placed node, the one that it was placed on.
        self.posteriors: dict[int, Posterior] = {}
        #: The order in which the nodes were placed.
        self.rank = np.zeros(graph.size, dtype=int)
        #: The same for the nodes that one search decided together.
        self._decision = np.zeros(graph.size, dtype=int)
        #: For the first nodes of each patch, the placed nodes that it was fitted onto.
        self.ties: dict[int, Array] = {}

    def enter(self, nodes: Array) -> None:
        """Note that these nodes were placed, in this order."""
        self.rank[nodes] = self.rank.max() + 1 + np.arange(len(nodes))
        joint = [self.posteriors[node].via is Via.JOINT for node in nodes.tolist()]
        self._decision[nodes] = np.where(joint, self.rank[nodes[0]], self.rank[nodes])

    def risks(self, free: Array, placed: Array, sound: Array, given: Array) -> Array:
        """Each node's chance of being wrong, with that of all that it was built on.

        `sound` is the mask of the links that agree, and `given` holds the anchors' risks. A node
        that is not placed has only the part that it would inherit, with the nodes of its search.
        """
        graph, total, before, known = self._graph, given.copy(), given.copy(), placed.copy()
        known[free] = False
        for node in free[np.argsort(self.rank[free], kind="stable")].tolist():
            peers = graph.peers(node)
            peers = self.ties.get(node, peers[known[peers] & sound[graph.links(node)]])
            # Nodes that were decided together share that one risk.
            together = self._decision[peers] == self._decision[node]
            before[node] = inherited(np.where(together, before[peers], total[peers]).tolist())
            own = either(self.posteriors[node].risk, before[node])
            total[node] = max(own, inherited(total[peers].tolist()))
            known[node] = True
        unplaced = list(self.posteriors.keys() - set(free.tolist()))
        for node in unplaced:
            peers = graph.peers(node)
            total[node] = inherited(total[peers[placed[peers]]].tolist())
        total[unplaced] = [total[[node, *self.posteriors[node].company]].max() for node in unplaced]
        return total
