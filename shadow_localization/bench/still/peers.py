"""Other ways to localize a network, set up as well as we know how.

All work from each link's median range, know the distances between the anchors and end with a
least-squares fit of everything they placed. The global methods cannot tell what is unique, so they
are spared the nodes that hang on one link or are cut off from the anchors.
"""

import contextlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import combinations

import networkx as nx
import numpy as np
from scipy import sparse
from scipy.linalg import orthogonal_procrustes
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import eigsh

from shadow_localization.bench.still.best_fit import least_squares, median_ranges
from shadow_localization.bench.still.cases import Case
from shadow_localization.core.model.network import Network, Reading
from shadow_localization.core.paper import localize
from shadow_localization.core.types import Array, Point

#: What a violated silence costs the SDP, beside a range error of the same size.
_SILENCE_WEIGHT = 0.1
#: The reward for spreading out, which keeps the solution close to a plane.
_SPREAD_WEIGHT = 0.4
#: Metres of standard deviation in a direction that no range constrains.
_UNKNOWN = 1000.0


def trilateration(case: Case) -> dict[str, Point]:
    """Repeated multilateration on all placed neighbours, the best linked node first."""
    return _incremental(case, shadows=False)


def literal_rule(case: Case) -> dict[str, Point]:
    """The same with the paper's shadow edges taken as certain, and the map if there is one."""
    return _incremental(case, shadows=True)


def mds_gtsam(case: Case) -> dict[str, Point]:
    """Classical scaling of shortest-path lengths (MDS-MAP), refined by GTSAM with a Huber loss."""
    problem = _Arrays.of(case)
    size = len(problem.names)
    gram = dijkstra(sparse.csr_matrix((problem.ranges, problem.pairs.T), (size, size)), False)
    gram *= gram
    gram *= -0.5
    shape = _flattened(gram)
    del gram
    # Three close anchors would turn or mirror the rough map badly, so it is refined first.
    shape = _gtsam(problem, shape, case.model.noise, anchored=False)
    return problem.named(_gtsam(problem, problem.aligned(shape), case.model.noise, anchored=True))


def sdp(case: Case) -> dict[str, Point]:
    """Biswas and Ye's relaxation, with unlinked pairs softly held a radius apart.

    It is solved without anchors and aligned to them afterwards, as three close ones mislead it.
    """
    import cvxpy

    problem = _Arrays.of(case)
    size, radius = len(problem.names), case.model.radius
    gram = cvxpy.Variable((size, size), PSD=True)

    def squared(pairs: Array) -> "cvxpy.Expression":
        a, b = pairs.T
        return gram[a, a] + gram[b, b] - 2 * gram[a, b]

    ranges = problem.ranges / radius
    cost = cvxpy.norm1((squared(problem.pairs) - ranges**2) / np.maximum(ranges, 0.2))
    linked = {frozenset(pair) for pair in problem.pairs.tolist()}
    if silent := [pair for pair in combinations(range(size), 2) if frozenset(pair) not in linked]:
        cost += _SILENCE_WEIGHT * cvxpy.sum(cvxpy.pos(1 - squared(np.array(silent))))
    cost -= _SPREAD_WEIGHT * cvxpy.trace(gram) / size
    relaxation = cvxpy.Problem(cvxpy.Minimize(cost), [cvxpy.sum(gram) == 0])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")
        for solver in (cvxpy.CLARABEL, cvxpy.SCS):
            with contextlib.suppress(cvxpy.SolverError):
                relaxation.solve(solver)
                break
    if gram.value is None:
        return {}
    shape = _flattened(gram.value * radius**2)
    shape = problem.aligned(least_squares(shape, size, problem.pairs, problem.ranges.tolist()))
    return problem.refined(np.vstack([shape[: problem.free], problem.anchors]))


def covariances(case: Case, poses: Mapping[str, Point]) -> dict[str, tuple[float, float, float]]:
    """The marginals of a least-squares fit at these poses, as GTSAM would give them."""
    problem = _Arrays.of(case, set(poses))
    free = problem.names[: problem.free]
    points = np.array([*(poses[name] for name in free), *problem.anchors])
    spans = points[problem.pairs[:, 0]] - points[problem.pairs[:, 1]]
    units = spans / np.maximum(np.linalg.norm(spans, axis=1, keepdims=True), 1e-12)
    jacobian, links = np.zeros((len(units), len(points), 2)), np.arange(len(units))
    jacobian[links, problem.pairs[:, 0]], jacobian[links, problem.pairs[:, 1]] = units, -units
    jacobian = jacobian[:, : len(free)].reshape(len(units), -1) / case.model.noise
    joint = np.linalg.inv(jacobian.T @ jacobian + np.eye(2 * len(free)) / _UNKNOWN**2)
    x, xy, y = joint.diagonal()[::2], joint.diagonal(1)[::2], joint.diagonal()[1::2]
    return {name: (x[i], xy[i], y[i]) for i, name in enumerate(free)}


@dataclass(frozen=True)
class _Arrays:
    """Nodes by number, the `free` ones before the anchors, and the ranges among them."""

    names: list[str]
    anchors: Array
    pairs: Array
    ranges: Array

    @classmethod
    def of(cls, case: Case, nodes: set[str] | None = None) -> "_Arrays":
        anchors = case.network.anchors
        graph: nx.Graph[str] = nx.Graph()
        graph.add_weighted_edges_from((*pair, r) for pair, r in median_ranges(case.network).items())
        for a, b in combinations(anchors, 2):
            graph.add_edge(a, b, weight=np.linalg.norm(np.subtract(anchors[a], anchors[b])))
        if nodes is None:
            cores = nx.core_number(graph)
            connected = nx.node_connected_component(graph, next(iter(anchors)))
            nodes = {name for name in connected if cores[name] >= 2}
        names = [*sorted(nodes - anchors.keys()), *anchors]
        index = {name: number for number, name in enumerate(names)}
        links = [(a, b, r) for a, b, r in graph.edges(data="weight") if a in index and b in index]
        pairs = np.array([(index[a], index[b]) for a, b, _ in links])
        ranges = np.array([max(metres, 1e-9) for *_, metres in links])
        return cls(names, np.array(list(anchors.values())), pairs, ranges)

    @property
    def free(self) -> int:
        return len(self.names) - len(self.anchors)

    def aligned(self, shape: Array) -> Array:
        """A shape moved, turned and perhaps mirrored onto the anchors."""
        centre, target = shape[self.free :].mean(axis=0), self.anchors.mean(axis=0)
        turn = orthogonal_procrustes(shape[self.free :] - centre, self.anchors - target)[0]
        return np.asarray((shape - centre) @ turn + target)

    def refined(self, points: Array) -> dict[str, Point]:
        if self.free:
            points = least_squares(points, self.free, self.pairs, self.ranges.tolist())
        return self.named(points)

    def named(self, points: Array) -> dict[str, Point]:
        return {name: (x, y) for name, (x, y) in zip(self.names, points.tolist(), strict=True)}


def _incremental(case: Case, shadows: bool) -> dict[str, Point]:
    readings = [Reading(a, b, metres) for (a, b), metres in median_ranges(case.network).items()]
    network = Network(readings, case.network.anchors)
    positions = localize(network, case.model.radius, shadows=shadows, walls=case.walls).positions
    problem = _Arrays.of(case, set(positions))
    return problem.refined(np.array([positions[name] for name in problem.names]))


def _flattened(gram: Array) -> Array:
    """The points in the plane that best explain inner products, which are centred in place."""
    gram -= gram.mean(axis=0)
    gram -= gram.mean(axis=1, keepdims=True)
    values, vectors = eigsh(gram, 2, which="LA", v0=np.random.default_rng(0).random(len(gram)))
    return np.asarray(vectors * np.sqrt(np.maximum(values, 0)))


def _gtsam(problem: _Arrays, points: Array, sigma: float, anchored: bool) -> Array:
    import gtsam

    noise = gtsam.noiseModel
    robust = noise.Robust.Create(noise.mEstimator.Huber(1.345), noise.Isotropic.Sigma(1, sigma))
    factors, values = gtsam.NonlinearFactorGraph(), gtsam.Values()
    for (a, b), metres in zip(problem.pairs.tolist(), problem.ranges.tolist(), strict=True):
        factors.add(gtsam.RangeFactor2(a, b, metres, robust))
    for key, point in enumerate(problem.anchors if anchored else (), problem.free):
        factors.add(gtsam.PriorFactorPoint2(key, point, noise.Isotropic.Sigma(2, sigma / 1000)))
    # Nodes with the same neighbours can coincide in the rough map, where a range has no slope.
    points = points + np.random.default_rng(0).normal(0, sigma / 1000, points.shape)
    # GTSAM 4.2 takes a plain array for a vector; 4.3 has only the plain method.
    insert = getattr(values, "insert_point2", values.insert)
    for key, point in enumerate(points):
        insert(key, point)
    result = gtsam.LevenbergMarquardtOptimizer(factors, values).optimize()
    return np.array([result.atPoint2(key) for key in range(len(points))])
