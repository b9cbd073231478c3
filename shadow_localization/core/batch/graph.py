"""The links of a network as arrays, with nodes numbered in the order of their ids."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from shadow_localization.core.geometry.cliques import cliques
from shadow_localization.core.inference.links import steepness
from shadow_localization.core.inference.polling import Asking
from shadow_localization.core.model.network import Link
from shadow_localization.core.types import Array

#: How many simulated errors every link, and so every placed node, carries.
SAMPLES = 64
#: Up to so many nodes, the silence of every pair is worked out at once.
_TABULATED = 150


class Graph:
    """Who hears whom, and the usable ranges between them."""

    def __init__(
        self,
        ids: Sequence[str],
        links: Sequence[Link],
        heights: Mapping[str, float],
        asking: Asking | None = None,
    ) -> None:
        self.ids = list(ids)
        self.size = len(ids)
        self.index = {name: node for node, name in enumerate(ids)}
        self.heights = np.array([heights.get(name, 0.0) for name in ids])
        pairs = [(self.index[link.source], self.index[link.target]) for link in links]
        heard = np.array(pairs, dtype=np.int64).reshape(-1, 2)
        ranges = np.array([link.range for link in links], dtype=float)
        #: Only a radio that somebody heard is known to be alive, and so can be a witness.
        self.alive = np.bincount(heard.ravel(), minlength=self.size) > 0
        self.asking = asking or Asking(ids, heard)
        self._heard = np.append(np.sort(self._key(*heard.T)), self.size**2)
        usable = np.isfinite(ranges)
        self.ends, self.ranges = heard[usable], ranges[usable]
        owners, peers = self.ends.ravel(), self.ends[:, ::-1].ravel()
        order = np.lexsort((peers, owners))
        self._peers, self._links = peers[order], order // 2
        self.degree = np.bincount(owners, minlength=self.size)
        self._starts = np.concatenate([[0], np.cumsum(self.degree)])
        #: The links of a sample of three, and of four, mutually linked nodes.
        self.triangles, self.cliques = cliques(self.ends)
        shape = (len(self.ranges), SAMPLES)
        #: Each link's simulated noise, scaled so that the squares add up to 1.
        self.noise = np.random.default_rng(0).standard_normal(shape, dtype=np.float32)
        self.noise /= np.linalg.norm(self.noise, axis=1, keepdims=True)
        self._table: Array | None = None
        if self.size <= _TABULATED:
            self._table = self.silent(*np.indices((self.size, self.size)))

    def hears(self, a: Array, b: Array) -> Array:
        """Whether each pair has any reading, usable or not."""
        keys = self._key(a, b)
        return np.asarray(self._heard[np.searchsorted(self._heard, keys)] == keys)

    def silent(self, a: Array, b: Array) -> Array:
        """Whether each pair was asked for a range and has no reading."""
        if self._table is not None:
            return np.asarray(self._table[a, b])
        return np.asarray(~self.hears(a, b) & self.asking.asked(a, b) & (a != b))

    def is_silent(self, a: str, b: str) -> bool:
        """`silent` for one pair of ids, of which the second must be alive."""
        first, second = np.array([self.index[a], self.index[b]])
        return bool(self.silent(first, second) and self.alive[second])

    def peers(self, node: int) -> Array:
        """The nodes to which one node has a range."""
        return self._peers[self._starts[node] : self._starts[node + 1]]

    def links(self, node: int) -> Array:
        """The links of one node, in the order of `peers`."""
        return self._links[self._starts[node] : self._starts[node + 1]]

    def around(self, nodes: Array, among: Array | None = None) -> tuple[Array, Array, Array]:
        """Every link of `nodes` into the mask `among`: place in `nodes`, peer and link."""
        degree = self.degree[nodes]
        rows = np.repeat(np.arange(len(nodes)), degree)
        slots = np.arange(len(rows)) + (self._starts[nodes] - np.cumsum(degree) + degree)[rows]
        if among is not None:
            keep = among[self._peers[slots]]
            rows, slots = rows[keep], slots[keep]
        return rows, self._peers[slots], self._links[slots]

    def count(self, nodes: Array, among: Array) -> Array:
        """How many links each of `nodes` has into the mask `among`."""
        return np.bincount(self.around(nodes, among)[0], minlength=len(nodes))

    def parts(self, among: Array, least: int) -> list[Array]:
        """The connected sets of at least `least` (2 or more) nodes within the mask `among`."""
        a, b = self.ends[among[self.ends].all(axis=1)].T
        matrix = sparse.coo_matrix((np.ones(len(a)), (a, b)), (self.size, self.size))
        _, labels = connected_components(matrix, directed=False)
        return [np.flatnonzero(labels == k) for k in np.flatnonzero(np.bincount(labels) >= least)]

    def variances(self, noise: float) -> Array:
        """Each horizontal range's variance, which grows as a link gets steep."""
        rise = self.heights[self.ends[:, 0]] - self.heights[self.ends[:, 1]]
        return np.asarray((noise * steepness(self.ranges, rise, noise)) ** 2)

    def _key(self, a: Array, b: Array) -> Array:
        return np.asarray(np.minimum(a, b) * self.size + np.maximum(a, b))
