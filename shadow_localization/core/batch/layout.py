"""The solver's state: who is placed where, and how uncertainly."""

import copy
from collections.abc import Mapping

import numpy as np

from shadow_localization.core.batch.decisions import Decisions
from shadow_localization.core.batch.graph import SAMPLES
from shadow_localization.core.batch.prior import Prior
from shadow_localization.core.batch.problem import Problem
from shadow_localization.core.batch.witnesses import Witnesses
from shadow_localization.core.types import Array, Point, lengths


class Layout:
    """Positions, with samples of their joint error.

    `errors[node] @ errors[other].T` is the covariance of two nodes. Samples give that for any
    pair in constant time, and the error that neighbours share drops out of their difference.
    """

    def __init__(
        self, problem: Problem, anchors: Mapping[int, Point], prior: Prior | None = None
    ) -> None:
        self.problem, self.graph, self.evidence = problem, problem.graph, problem.evidence
        self.acceptance, size = problem.acceptance, problem.graph.size
        self.anchor = np.zeros(size, dtype=bool)
        self.position, self.errors = np.zeros((size, 2)), np.zeros((size, 2, SAMPLES))
        self.anchor[list(anchors)], self.position[list(anchors)] = True, list(anchors.values())
        #: The masks of the nodes that are placed, and of those that this layout is for.
        self.placed, self.members = self.anchor.copy(), np.ones(size, dtype=bool)
        #: The anchors that are uncertain, if any are.
        self.prior = prior
        if prior is not None:
            self.errors[prior.nodes] = prior.errors
        #: Each link's variance, and its chance of being ordinary if both its ends are placed.
        self.variance, self.inlier = problem.variance.copy(), np.ones(len(problem.variance))
        self.decisions = Decisions(self.graph)
        self._witnesses: Witnesses | None = None

    @property
    def free(self) -> Array:
        """The placed nodes that are not anchors."""
        return np.flatnonzero(self.placed & ~self.anchor)

    @property
    def open(self) -> Array:
        """The mask of the nodes that may yet be placed."""
        return np.asarray(self.members & ~self.placed)

    @property
    def witnesses(self) -> Witnesses:
        """The placed nodes as witnesses."""
        self._witnesses = self._witnesses or self.among(self.placed)
        return self._witnesses

    def among(self, placed: Array) -> Witnesses:
        """The witnesses in a mask."""
        return Witnesses(self.problem, self.position, self.errors, placed, self.anchor)

    def moved(self) -> None:
        """Note that positions have changed."""
        self._witnesses = None

    def copy(self) -> "Layout":
        """A layout whose nodes can be moved without disturbing these. It shares the decisions."""
        other = copy.copy(self)
        for name in ("position", "errors", "placed", "variance", "inlier"):
            setattr(other, name, getattr(self, name).copy())
        other.moved()
        return other

    def options(self, node: int) -> Array:
        """The options of a node's posterior, in the map frame."""
        posterior = self.decisions.posteriors[node]
        return np.asarray(self.position[posterior.origin] + posterior.options)

    def place(self, nodes: Array, points: Array) -> None:
        """Put nodes at points. They have no errors until they are refined."""
        self.position[nodes], self.placed[nodes] = points, True
        self.decisions.enter(nodes)
        self.moved()

    def risks(self, of_anchors: Mapping[int, float]) -> Array:
        """Each node's whole risk, given the chances that anchors are not where they are said."""
        given = np.zeros(self.graph.size)
        given[list(of_anchors)] = list(of_anchors.values())
        return self.decisions.risks(self.free, self.placed, self.inlier > 0.5, given)

    def inliers(self, node: int) -> Array:
        """For each link of a placed node to another, the chance that it is ordinary."""
        return np.asarray(self.inlier[self.graph.links(node)[self.placed[self.graph.peers(node)]]])

    def residuals(self) -> tuple[Array, Array]:
        """The links between placed nodes, and each one's range less the solved distance."""
        links = np.flatnonzero(self.placed[self.graph.ends].all(axis=1))
        a, b = self.position[self.graph.ends[links].T]
        return links, self.graph.ranges[links] - lengths(a - b)
